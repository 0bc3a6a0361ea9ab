// Values that several of the binding files pass between Python and the core.
#pragma once

#include <nanobind/nanobind.h>

#include "container/fields.hpp"

namespace nb = nanobind;

inline frac::ByteView view_of(const nb::bytes& bytes) {
  return {static_cast<const uint8_t*>(bytes.data()), bytes.size()};
}

inline nb::bytes to_python(const frac::Bytes& bytes) {
  return nb::bytes(bytes.data(), bytes.size());
}

nb::object to_python(const frac::Packed& value);
nb::dict to_python(const frac::Fields& fields);

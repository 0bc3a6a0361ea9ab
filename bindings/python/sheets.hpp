// NumPy arrays as the grid code takes them.
#pragma once

#include <nanobind/ndarray.h>

#include <algorithm>

#include "convert.hpp"
#include "grid/samples.hpp"

template <class T>
using Matrix = nb::ndarray<T, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Samples = nb::ndarray<nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using ConstSamples = nb::ndarray<nb::ro, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

inline void require(bool holds) {
  if (!holds) throw nb::value_error("the arguments of a grid kernel do not match");
}

template <class Array>
bool has_shape(const Array& array, int64_t height, int64_t width) {
  return array.shape(0) == size_t(height) && array.shape(1) == size_t(width);
}

template <class Array>
frac::grid::SampleType type_of(const Array& array) {
  const nb::dlpack::dtype types[] = {
      nb::dtype<int8_t>(),  nb::dtype<uint8_t>(),  nb::dtype<int16_t>(), nb::dtype<uint16_t>(),
      nb::dtype<int32_t>(), nb::dtype<uint32_t>(), nb::dtype<float>(),   nb::dtype<double>()};
  const auto found = std::find(std::begin(types), std::end(types), array.dtype());
  require(found != std::end(types));
  return frac::grid::SampleType(found - types);
}

template <class Array>
frac::grid::Sheet sheet_of(const Array& array) {
  return {type_of(array), const_cast<void*>(array.data()),
          ptrdiff_t(array.shape(1) * array.itemsize())};
}

// The part of rows_body.hpp that turns work values into samples.
#pragma once

#include <type_traits>

#include "grid/rows.hpp"
#include "grid/stencil.hpp"

namespace frac::grid {
namespace {

template <class T>
FRAC_INLINE T sample_of(double value, const Lattice& lattice) {
  value = at_most(at_least(value, lattice.low), lattice.high);
  if constexpr (std::is_floating_point_v<T>) {
    return T(value);
  } else {
    // The sum is rounded to a whole number, which its low bits then hold.
    value += 6755399441055744.;
    uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return T(uint32_t(bits));
  }
}

template <class T>
void to_samples(size_t count, const float* __restrict work, const Lattice& given,
                const double* __restrict guide, void* to) {
  const Lattice l = given;
  T* __restrict const out = static_cast<T*>(to);
  if (guide) {
    for (size_t j = 0; j < count; ++j) out[j] = sample_of<T>(guide[j] + (l.base + work[j] * l.step) / l.divisor, l);
  } else if (l.divisor != 1) {
    for (size_t j = 0; j < count; ++j) out[j] = sample_of<T>((l.base + work[j] * l.step) / l.divisor, l);
  } else {
    for (size_t j = 0; j < count; ++j) out[j] = sample_of<T>(l.base + work[j] * l.step, l);
  }
}

}  // namespace
}  // namespace frac::grid

// The part of rows_body.hpp that turns work values into samples, and measures them.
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

template <class T>
Misses measure(size_t count, const void* decoded, const void* source, const bool* holes, double nodata) {
  const T *const a = static_cast<const T*>(decoded), *const b = static_cast<const T*>(source);
  constexpr size_t kRun = 128;
  double worst[kRun] = {}, squares[kRun] = {}, voided[kRun] = {};
  const uint8_t none[kRun] = {};
  for (size_t start = 0; start < count; start += kRun) {
    const uint8_t* const skip = holes ? reinterpret_cast<const uint8_t*>(holes) + start : none;
    for (size_t j = 0, n = at_most(kRun, count - start); j < n; ++j) {
      const double value = double(a[start + j]), miss = value - double(b[start + j]);
      const double size = skip[j] ? 0. : at_least(miss, -miss);
      worst[j] = at_least(size, worst[j]);
      squares[j] += size * size;
      voided[j] += (value == nodata) & !skip[j] ? 1. : 0.;
    }
  }
  Misses misses{0, 0, false};
  for (size_t j = 0; j < kRun; ++j) {
    misses = {at_least(worst[j], misses.worst), misses.squares + squares[j], misses.voided || voided[j] > 0};
  }
  return misses;
}

template <class T>
constexpr SampleKernels kSampleKernels = {to_samples<T>, measure<T>};

}  // namespace
}  // namespace frac::grid

#include "grid/samples.hpp"

#include <cmath>

namespace frac::grid {
namespace {

template <size_t Size>
void copy_row(const void* from, ptrdiff_t step, int count, void* to) {
  if (step == 1) return void(std::memcpy(to, from, size_t(count) * Size));
  for (ptrdiff_t x = 0; x < count; ++x) {
    std::memcpy(static_cast<char*>(to) + x * ptrdiff_t(Size),
                static_cast<const char*>(from) + x * step * ptrdiff_t(Size), Size);
  }
}

template <class T>
void convert(const T* __restrict samples, ptrdiff_t spacing, int count, double void_value,
             double* __restrict out) {
  const auto height = [&](double value) {
    return ((value != void_value) & (std::abs(value) < INFINITY)) ? value : NAN;
  };
  if (spacing == 1) {
    for (int x = 0; x < count; ++x) out[x] = height(samples[x]);
  } else {
    for (int x = 0; x < count; ++x) out[x] = height(samples[x * spacing]);
  }
}

}  // namespace

void to_heights(const Sheet& samples, ptrdiff_t y, int spacing, int count, double void_value,
                double* out) {
  with_type(samples.type, [&](auto zero) {
    convert(samples.row<decltype(zero)>(y), spacing, count, void_value, out);
  });
  const uint8_t* const mask = samples.mask ? samples.mask_row(y) : nullptr;
  for (int x = 0; mask && x < count; ++x) out[x] = mask[x * spacing] ? NAN : out[x];
}

void copy_samples(const Sheet& from, ptrdiff_t down, ptrdiff_t across, int rows, int columns,
                  const Sheet& to) {
  const auto copy = with_type(from.type, [](auto zero) { return &copy_row<sizeof zero>; });
  for (ptrdiff_t y = 0; y < rows; ++y) {
    copy(from.row(y * down), across, columns, to.row(y));
    if (to.mask && from.mask) copy_row<1>(from.mask_row(y * down), across, columns, to.mask_row(y));
    if (to.mask && !from.mask) std::memset(to.mask_row(y), 0, size_t(columns));
  }
}

}  // namespace frac::grid

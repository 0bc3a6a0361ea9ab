#include "grid/samples.hpp"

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

}  // namespace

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

// The coordinates of knots that are kept exactly. See "Exact knots" in spec/curve-knots.md.
#pragma once

#include "curve/lattice.hpp"
#include "curve/numbers.hpp"

namespace frac::curve {

class ExactModel {
 public:
  explicit ExactModel(const Sheet& sheet)
      : is_cut_(sheet.is_cut()),
        sides_{{sheet.cuts.west, sheet.cuts.east}, {sheet.cuts.south, sheet.cuts.north}},
        power_(power_of_ten(sheet.decimals)) {}

  template <class Coder>
  Point code(Coder& coder, Point value, Point last, bool varying_z) {
    on_side_ = false;
    const double x = coordinate(coder, 0, value.x, last.x);
    const double y = coordinate(coder, 1, value.y, last.y);
    return {x, y, varying_z ? coordinate(coder, 2, value.z, last.z) : 0};
  }

 private:
  static constexpr double kLargestDecimal = 0x1p52;
  static constexpr uint64_t kLargestStep = uint64_t(1) << 57;

  static bool same(double a, double b) { return bits_of(a) == bits_of(b); }

  template <class Coder>
  double coordinate(Coder& coder, unsigned axis, double value, double last) {
    if (coder.bit(repeats_, same(value, last))) return last;
    if (!is_cut_) return double_of(code_raw(coder, 64, bits_of(value)));
    if (axis < 2) {
      const bool high = same(value, sides_[axis][1]);
      if (coder.bit(is_side_[axis + on_side_], high || same(value, sides_[axis][0]))) {
        on_side_ = true;
        return sides_[axis][coder.bit(is_high_[axis], high)];
      }
    }
    const double from = std::floor(last * power_ + 0.5), to = std::floor(value * power_ + 0.5);
    const bool fits = std::max(std::abs(from), std::abs(to)) <= kLargestDecimal;
    if (coder.bit(is_decimal_, fits && same(to / power_, value))) {
      const int64_t step = decimal_steps_.code_signed(coder, fits ? int64_t(to - from) : 0);
      return (from + double(step)) / power_;
    }
    const auto step = int64_t(bits_of(value) - bits_of(last));
    if (coder.bit(is_near_, magnitude(step) < kLargestStep)) {
      return double_of(bits_of(last) + uint64_t(binary_steps_.code_signed(coder, step)));
    }
    return double_of(code_raw(coder, 64, bits_of(value)));
  }

  const bool is_cut_;
  const double sides_[2][2], power_;
  bool on_side_ = false;
  Bit repeats_, is_side_[3], is_high_[2], is_decimal_, is_near_;
  Gamma decimal_steps_, binary_steps_;
};

}  // namespace frac::curve

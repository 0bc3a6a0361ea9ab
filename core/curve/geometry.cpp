#include "curve/geometry.hpp"

namespace frac::curve {
namespace {

// A sum of doubles without rounding, as parts that do not overlap, the smallest first.
class ExactSum {
 public:
  void add_product(double a, double b) {
    const double product = a * b;
    add(std::fma(a, b, -product));
    add(product);
  }

  int sign() const {
    for (int i = size_; i--;) {
      if (parts_[i] != 0) return parts_[i] > 0 ? 1 : -1;
    }
    return 0;
  }

 private:
  void add(double value) {
    for (int i = 0; i < size_; ++i) {
      const double sum = value + parts_[i], taken = sum - value;
      parts_[i] = (value - (sum - taken)) + (parts_[i] - taken);
      value = sum;
    }
    parts_[size_++] = value;
  }

  double parts_[12];
  int size_ = 0;
};

}  // namespace

int close_orientation(Point a, Point b, Point c) {
  ExactSum sum;
  const Point corners[] = {a, b, c, a};
  for (int i = 0; i < 3; ++i) {
    sum.add_product(corners[i].x, corners[i + 1].y);
    sum.add_product(-corners[i].y, corners[i + 1].x);
  }
  return sum.sign();
}

}  // namespace frac::curve

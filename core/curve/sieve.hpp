// A table of the shapes that pass near each point beside a chord. It spares the knot search most
// of its exact checks, and decides nothing about the bound.
#pragma once

#include "curve/domains.hpp"

namespace frac::curve {

// Lengths are in lattice steps. Bit `shape` of a mask is set if that shape may pass.
class Sieve {
 public:
  static constexpr unsigned kLengths = 16, kColumns = 32, kRows = 96;
  static constexpr double kRowsInStep = 8;
  using Sheet = uint64_t[kColumns][kRows];

  explicit Sieve(double radius);

  class Chordwise {
   public:
    Chordwise(const Sieve& sieve, double length)
        : sheet_(sieve.sheets_[sheet_of(length)]),
          radius_(sieve.radius_),
          columns_(kColumns / (length + 2 * radius_)) {}

    uint64_t passing(double along, double across) const {
      const double column = (along + radius_) * columns_, row = across * kRowsInStep + kRows / 2;
      if (!(column >= 0 && column < kColumns && row >= 0 && row < kRows)) return 0;
      return sheet_[int(column)][int(row)];
    }

   private:
    const Sheet& sheet_;
    double radius_, columns_;
  };

 private:
  static unsigned sheet_of(double length) {
    return unsigned(kLengths * length / (length + 6.01)) % kLengths;
  }

  double radius_;
  Sheet sheets_[kLengths] = {};
};

}  // namespace frac::curve

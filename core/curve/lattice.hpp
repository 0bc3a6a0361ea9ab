// The lattices that knots lie on. See "Lattices" in spec/curve-knots.md.
#pragma once

#include "curve/geometry.hpp"

namespace frac::curve {

// Each step of precision halves the lattice's spacing. A knot of the last is any three doubles.
constexpr unsigned kExactPrecision = 31;

constexpr double kRadiansInDegree = 0.017453292519943295;

// At least the cosine of a latitude from 0 to 90 degrees, and never below 0.019.
inline double cosine_above(double degrees) {
  const double t = square(degrees * kRadiansInDegree);
  return 1 - t * (0.5 - t / 24);
}

// A segment over more than half the longitudes. Some readers take it the short way round, so the
// source's are kept as they are, and no new ones are made.
inline bool is_leap(Point a, Point b) { return std::abs(b.x - a.x) > 180; }

struct Knot {
  Point at;
  uint32_t position = 0;  // In the source, as for Run::at; only the encoder knows it.
  uint16_t round = 0;     // The round of repair that made the interval which ends here.
  uint8_t precision = 0;
  uint8_t shape = 0;  // Of the interval that ends here.
};

// The way from one knot to the next, in steps of the second one's lattice.
struct Chord {
  int64_t x = 0, y = 0, z = 0;
};

// The rectangle that a layer was cut to, on which its knots are exact.
struct Sheet {
  static constexpr unsigned kMostDecimals = 22;

  Box cuts = kEverywhere;  // A side that is not cut is infinite.
  unsigned decimals = 0;   // Of most of the source's coordinates.

  bool is_cut() const {
    return std::min({-cuts.west, -cuts.south, cuts.east, cuts.north}) < kInfinity;
  }
};

struct KnotLattice {
  double step = 1;
  double z_step = 1;
  bool geodesic = false;
  Sheet sheet{};

  static double shrink(unsigned precision) { return double_of(uint64_t(1023 - precision) << 52); }
  static double index(double value, double spacing) { return std::floor(value / spacing + 0.5); }

  // The length of a unit of x in units of y. It is constant over each whole degree of latitude.
  double aspect(double y) const {
    return geodesic ? cosine_above(std::min(std::floor(std::abs(y)), 90.0)) : 1;
  }

  // At least the aspect anywhere within `reach` of the latitudes from a to b.
  double widest(double a, double b, double reach) const {
    if (!geodesic) return 1;
    const double nearest = a * b <= 0 ? 0 : std::min(std::abs(a), std::abs(b));
    return cosine_above(std::clamp(nearest - reach, 0.0, 90.0));
  }

  Point advance(Point from, Chord chord, unsigned precision) const {
    const double dy = step * shrink(precision), dz = z_step * shrink(precision);
    const double y = (index(from.y, dy) + double(chord.y)) * dy;
    const double dx = dy / aspect(y);
    const double z = from.z == 0 && chord.z == 0 ? 0 : (index(from.z, dz) + double(chord.z)) * dz;
    return {(index(from.x, dx) + double(chord.x)) * dx, y, z};
  }

  Chord chord(Point from, Point to, unsigned precision) const {
    const double dy = step * shrink(precision);
    const auto steps = [](double a, double b, double spacing) {
      return int64_t(std::clamp(index(b, spacing) - index(a, spacing), -0x1p56, 0x1p56));
    };
    return {steps(from.x, to.x, dy / aspect(to.y)), steps(from.y, to.y, dy),
            steps(from.z, to.z, z_step * shrink(precision))};
  }
};

}  // namespace frac::curve

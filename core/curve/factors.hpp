// How well each factor fits a domain to the data of an interval.
#pragma once

#include "curve/domains.hpp"

namespace frac::curve {

enum class FactorMethod { kHull, kLeastSquares, kMinimax };

// Points beside a chord: x runs from 0 to 1 along it, and y is in lattice steps across it.
class Misfit {
 public:
  // `points` includes the ends of the chord, and may be reordered.
  Misfit(FactorMethod method, std::vector<Point>& points, unsigned domain);

  // For hulls, this over kSamples is the area that only one of the two covers.
  double operator()(double factor) const;

  static constexpr unsigned kSamples = 16;

 private:
  // A convex hull, as the heights of its lower and upper edges at evenly spaced places.
  struct Hull {
    explicit Hull(std::vector<Point>& points);
    Hull() = default;

    double edges[2][kSamples] = {};
  };

  static const Hull& domain_hull(unsigned domain);

  FactorMethod method_;
  const std::vector<Point>& points_;
  unsigned domain_;
  Hull hull_;
};

}  // namespace frac::curve

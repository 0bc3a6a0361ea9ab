#include "curve/factors.hpp"

#include <array>

namespace frac::curve {

Misfit::Hull::Hull(std::vector<Point>& points) {
  std::sort(points.begin(), points.end(),
            [](Point a, Point b) { return std::pair(a.x, a.y) < std::pair(b.x, b.y); });
  std::vector<Point> chain;
  chain.reserve(points.size());
  for (unsigned upper = 0; upper < 2; ++upper) {
    chain.clear();
    for (Point p : points) {
      while (chain.size() > 1) {
        const Point base = chain[chain.size() - 2];
        const double turn = cross(chain.back() - base, p - base);
        if (upper ? turn < 0 : turn > 0) break;
        chain.pop_back();
      }
      chain.push_back(p);
    }
    const Point* edge = chain.data();
    for (unsigned i = 0; i < kSamples; ++i) {
      const double x = (i + 0.5) / kSamples;
      while (edge[1].x < x) ++edge;
      edges[upper][i] =
          edge[0].y + (edge[1].y - edge[0].y) * (x - edge[0].x) / (edge[1].x - edge[0].x);
    }
  }
}

const Misfit::Hull& Misfit::domain_hull(unsigned domain) {
  static const auto hulls = [] {
    std::array<Hull, kDomains> all;
    for (unsigned d = 0; d < kDomains; ++d) {
      std::vector<Point> points;
      for (unsigned k = 0; k <= 4; ++k) points.push_back({k * 0.25, kDomainHeights[d][k], 0});
      all[d] = Hull(points);
    }
    return all;
  }();
  return hulls[domain];
}

Misfit::Misfit(FactorMethod method, std::vector<Point>& points, unsigned domain)
    : method_(method), points_(points), domain_(domain) {
  if (method == FactorMethod::kHull) hull_ = Hull(points);
}

double Misfit::operator()(double factor) const {
  double total = 0;
  if (method_ == FactorMethod::kHull) {
    // Both hulls hold the chord, so their symmetric difference is the area between like edges.
    const Hull& domain = domain_hull(domain_);
    for (unsigned upper = 0; upper < 2; ++upper) {
      const double* mapped = domain.edges[upper != (factor < 0)];
      for (unsigned i = 0; i < kSamples; ++i) {
        total += std::abs(hull_.edges[upper][i] - factor * mapped[i]);
      }
    }
    return total;
  }
  for (Point p : points_) {
    const double quarters = std::clamp(p.x, 0.0, 1.0) * 4;
    const int k = std::min(int(quarters), 3);
    const double* h = kDomainHeights[domain_] + k;
    const double error = square(p.y - factor * (h[0] + (h[1] - h[0]) * (quarters - k)));
    total = method_ == FactorMethod::kMinimax ? std::max(total, error) : total + error;
  }
  return total;
}

}  // namespace frac::curve

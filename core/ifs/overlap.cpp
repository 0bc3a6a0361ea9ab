#include "ifs/overlap.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace frac::ifs {
namespace {

// Whether the middle of three points in order lies on or under the line through the others.
bool sags(double u0, double z0, double u1, double z1, double u2, double z2) {
  return (z1 - z0) * (u2 - u0) <= (z2 - z0) * (u1 - u0);
}

// The mean of |a + t (b - a)| for t in [0, 1].
double mean_size(double a, double b) {
  if ((a < 0) == (b < 0)) return std::abs(a + b) / 2;
  return (a * a + b * b) / (2 * std::abs(a - b));
}

double total_gap(const std::vector<double>& cell, const std::vector<double>& domain,
                 double factor) {
  // Four sums, so that the additions need not wait for each other.
  double sums[4] = {};
  const size_t count = cell.size(), whole = count / 4 * 4;
  for (size_t i = 0; i < whole; i += 4) {
    for (size_t k = 0; k < 4; ++k) sums[k] += std::abs(cell[i + k] - factor * domain[i + k]);
  }
  for (size_t i = whole; i < count; ++i) sums[0] += std::abs(cell[i] - factor * domain[i]);
  return sums[0] + sums[1] + sums[2] + sums[3];
}

double total_thickness(const Envelopes& hull) {
  return std::accumulate(hull.upper.begin(), hull.upper.end(), 0.0) -
         std::accumulate(hull.lower.begin(), hull.lower.end(), 0.0);
}

}  // namespace

void AreaOverlap::set(const double* at, const double* cell, const double* domain, size_t count,
                      size_t stride) {
  const double* details[4] = {cell, cell, domain, domain};
  std::vector<double>* envelopes[4] = {&cell_.upper, &cell_.lower, &domain_.upper, &domain_.lower};
  breaks_.clear();
  for (size_t k = 0; k < 4; ++k) {
    const auto z = [&](size_t i) { return (k % 2 ? -1 : 1) * details[k][i * stride]; };
    std::vector<size_t>& chain = chains_[k];
    chain.assign(1, 0);
    for (size_t i = 1; i < count; ++i) {
      while (chain.size() > 1) {
        const size_t a = chain[chain.size() - 2], b = chain.back();
        if (!sags(at[a], z(a), at[b], z(b), at[i], z(i))) break;
        chain.pop_back();
      }
      chain.push_back(i);
    }
    for (size_t i : chain) breaks_.push_back(at[i]);
  }
  std::sort(breaks_.begin(), breaks_.end());
  breaks_.erase(std::unique(breaks_.begin(), breaks_.end()), breaks_.end());
  for (size_t k = 0; k < 4; ++k) {
    const std::vector<size_t>& chain = chains_[k];
    envelopes[k]->clear();
    size_t edge = 0;
    for (double u : breaks_) {
      // An upright edge at either end is no part of the envelope.
      while (edge + 2 < chain.size() && at[chain[edge + 1]] <= u && at[chain[edge + 1]] < 1) ++edge;
      const size_t a = chain[edge], b = chain[edge + 1];
      const double t = at[b] > at[a] ? (u - at[a]) / (at[b] - at[a]) : 0;
      envelopes[k]->push_back((1 - t) * details[k][a * stride] + t * details[k][b * stride]);
    }
  }
}

double AreaOverlap::difference(double factor) const {
  const std::vector<double>& upper = factor < 0 ? domain_.lower : domain_.upper;
  const std::vector<double>& lower = factor < 0 ? domain_.upper : domain_.lower;
  const auto top = [&](size_t i) { return cell_.upper[i] - factor * upper[i]; };
  const auto bottom = [&](size_t i) { return cell_.lower[i] - factor * lower[i]; };
  double area = 0;
  for (size_t i = 1; i < breaks_.size(); ++i) {
    area += (breaks_[i] - breaks_[i - 1]) *
            (mean_size(top(i - 1), top(i)) + mean_size(bottom(i - 1), bottom(i)));
  }
  return area;
}

double AreaOverlap::equal_size_factor() const {
  const auto area = [&](const Envelopes& hull) {
    double twice = 0;
    for (size_t i = 1; i < breaks_.size(); ++i) {
      twice += (breaks_[i] - breaks_[i - 1]) *
               (hull.upper[i - 1] + hull.upper[i] - hull.lower[i - 1] - hull.lower[i]);
    }
    return twice;
  };
  const double domain = area(domain_);
  return domain > 0 ? area(cell_) / domain : 0;
}

VolumeOverlap::VolumeOverlap(const double* at, size_t count, bool triangle, size_t nodes)
    : at_(at), count_(count), triangle_(triangle) {
  // A Fibonacci lattice integrates better than a square one, and avoids the lines between samples.
  size_t stride = 1, size = 2;
  while (size < nodes) stride = (size += stride) - stride;
  for (size_t i = 0; i < size; ++i) {
    const double u = (double(i) + 0.5) / double(size);
    const double v = (double((i * stride + size / 3) % size) + 0.5) / double(size);
    nodes_.push_back(triangle ? Point{std::sqrt(u) * (1 - v), std::sqrt(u) * v, 0}
                              : Point{u, v, 0});
  }
}

void VolumeOverlap::add(const double* detail, Envelopes& envelopes) {
  append_envelope(detail, 1, envelopes.upper);
  append_envelope(detail, -1, envelopes.lower);
}

// The corners, and the samples above them that are on the hull of their own row.
void VolumeOverlap::find_candidates(const double* detail, double sign) {
  candidates_.assign({{0, 0, 0}, {1, 0, 0}, {0, 1, 0}});
  if (!triangle_) candidates_.push_back({1, 1, 0});
  size_t row = candidates_.size();
  for (size_t i = 0; i < count_; ++i) {
    const Point p{at_[2 * i], at_[2 * i + 1], sign * detail[i]};
    if (!(p.z > 0)) continue;
    if (p.v != candidates_.back().v || p.u <= candidates_.back().u) row = candidates_.size();
    while (candidates_.size() >= row + 2) {
      const Point &a = candidates_[candidates_.size() - 2], &b = candidates_.back();
      if (!sags(a.u, a.z, b.u, b.z, p.u, p.z)) break;
      candidates_.pop_back();
    }
    candidates_.push_back(p);
  }
}

// The facet over a node comes from the simplex method: the highest sample above the triangle's
// plane replaces the corner that keeps the node inside. Each facet settles every node under it.
void VolumeOverlap::append_envelope(const double* detail, double sign,
                                    std::vector<double>& heights) {
  find_candidates(detail, sign);
  double highest = 0;
  for (const Point& p : candidates_) highest = std::max(highest, p.z);
  open_ = nodes_;
  open_numbers_.resize(nodes_.size());
  std::iota(open_numbers_.begin(), open_numbers_.end(), heights.size());
  heights.resize(heights.size() + nodes_.size());
  while (!open_.empty()) {
    const Point node = open_.back();
    Point t[3] = {candidates_[!triangle_ && node.u + node.v > 1 ? 3 : 0], candidates_[1],
                  candidates_[2]};
    double by_u[2], by_v[2];
    const auto weights = [&](const Point& p) {
      const double u = p.u - t[0].u, v = p.v - t[0].v;
      const double second = by_u[0] * u + by_v[0] * v, third = by_u[1] * u + by_v[1] * v;
      return std::array<double, 3>{1 - second - third, second, third};
    };
    for (int pivots = 0;; ++pivots) {
      const double u1 = t[1].u - t[0].u, v1 = t[1].v - t[0].v, z1 = t[1].z - t[0].z;
      const double u2 = t[2].u - t[0].u, v2 = t[2].v - t[0].v, z2 = t[2].z - t[0].z;
      const double inverse = 1 / (u1 * v2 - u2 * v1);
      by_u[0] = v2 * inverse, by_v[0] = -u2 * inverse;
      by_u[1] = -v1 * inverse, by_v[1] = u1 * inverse;
      const double slope_u = by_u[0] * z1 + by_u[1] * z2, slope_v = by_v[0] * z1 + by_v[1] * z2;
      double most = t[0].z - slope_u * t[0].u - slope_v * t[0].v + 1e-9 * highest;
      const Point* above = nullptr;
      for (const Point& p : candidates_) {
        const double height = p.z - slope_u * p.u - slope_v * p.v;
        if (height > most) most = height, above = &p;
      }
      // The cap ends the rare cycle among facets of equal height over the node.
      if (!above || pivots == 64) break;
      const auto has = weights(node), takes = weights(*above);
      size_t leaving = 0;
      double least = HUGE_VAL;
      for (size_t k = 0; k < 3; ++k) {
        if (takes[k] > 1e-9 && has[k] < least * takes[k]) least = has[k] / takes[k], leaving = k;
      }
      t[leaving] = *above;
    }
    size_t kept = 0;
    for (size_t i = 0, count = open_.size(); i < count; ++i) {
      const auto w = weights(open_[i]);
      heights[open_numbers_[i]] = sign * (w[0] * t[0].z + w[1] * t[1].z + w[2] * t[2].z);
      open_[kept] = open_[i], open_numbers_[kept] = open_numbers_[i];
      kept += size_t(i + 1 < count) & size_t(std::min({w[0], w[1], w[2]}) < 0);
    }
    open_.resize(kept);
  }
}

double VolumeOverlap::difference(double factor) const {
  const double gaps = total_gap(cell_.upper, factor < 0 ? domain_.lower : domain_.upper, factor) +
                      total_gap(cell_.lower, factor < 0 ? domain_.upper : domain_.lower, factor);
  return gaps / double(nodes_.size()) * (triangle_ ? 0.5 : 1);
}

double VolumeOverlap::equal_size_factor() const {
  const double domain = total_thickness(domain_);
  return domain > 0 ? total_thickness(cell_) / domain : 0;
}

}  // namespace frac::ifs

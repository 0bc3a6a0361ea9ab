#include "grid/factors.hpp"

#include <algorithm>
#include <cmath>

#include "grid/pyramid.hpp"

namespace frac::grid {
namespace {

// A cell's detail is taken at up to this many centres a side.
constexpr int kSide = 16, kPoints = kSide * kSide;
constexpr int kPlaces = 4;

// Detail over the unit square.
struct Cloud {
  int count;
  alignas(32) float x[kPoints], y[kPoints], z[kPoints];
};

// What the centre at (y, x) adds to the smooth interpolant of the samples `reach` away.
float detail_at(const float* values, int width, int y, int x, int reach) {
  const float* const centre = values + y * width + x;
  const auto ring = [&](ptrdiff_t down, ptrdiff_t right) {
    const float *above = centre - down * reach * width, *below = centre + down * reach * width;
    right *= reach;
    return (above[-right] + above[right]) + (below[-right] + below[right]);
  };
  return *centre - (81 * ring(1, 1) - 9 * (ring(1, 3) + ring(3, 1)) + ring(3, 3)) / 256;
}

// The height of the cloud's convex hull over each place of a 2 x 2 Gauss quadrature, by the simplex
// method: a triangle over the place takes in the point highest above its plane until none is left.
void upper_envelope(const Cloud& c, int side, double* heights) {
  const auto highest = row_kernels().highest;
  for (int place = 0; place < kPlaces; ++place) {
    // The places are a little off centre, so that none lies on a line between two points.
    const double x = place % 2 ? 0.7893 : 0.2119, y = place / 2 ? 0.7841 : 0.2161;
    int v[3] = {0, c.count - 1, x > y ? side - 1 : c.count - side};
    for (int round = 0;; ++round) {
      const double x1 = c.x[v[1]] - c.x[v[0]], y1 = c.y[v[1]] - c.y[v[0]],
                   z1 = c.z[v[1]] - c.z[v[0]];
      const double x2 = c.x[v[2]] - c.x[v[0]], y2 = c.y[v[2]] - c.y[v[0]],
                   z2 = c.z[v[2]] - c.z[v[0]];
      const double inverse = 1 / (x1 * y2 - x2 * y1);
      const double east = (z1 * y2 - z2 * y1) * inverse, south = (z2 * x1 - z1 * x2) * inverse;
      const auto plane = [&](double px, double py) {
        return c.z[v[0]] + east * (px - c.x[v[0]]) + south * (py - c.y[v[0]]);
      };
      const int next =
          highest(c.count, c.x, c.y, c.z, float(east), float(south), float(plane(0, 0)));
      heights[place] = plane(x, y);
      if (!(c.z[next] - plane(c.x[next], c.y[next]) > 1e-4 * std::abs(c.z[next])) ||
          round == kPoints)
        break;
      // The vertex to leave is the one whose weight at the place runs out first.
      double at[3], towards[3];
      const auto weigh = [&](double px, double py, double* w) {
        w[1] = ((px - c.x[v[0]]) * y2 - (py - c.y[v[0]]) * x2) * inverse;
        w[2] = ((py - c.y[v[0]]) * x1 - (px - c.x[v[0]]) * y1) * inverse;
        w[0] = 1 - w[1] - w[2];
      };
      weigh(x, y, at);
      weigh(c.x[next], c.y[next], towards);
      int leaving = 0;
      for (int k = 1; k < 3; ++k)
        leaving = towards[k] * at[leaving] > towards[leaving] * at[k] ? k : leaving;
      v[leaving] = next;
    }
  }
}

struct Hull {
  Hull() = default;
  Hull(Cloud cloud, int side) {
    upper_envelope(cloud, side, upper);
    for (int k = 0; k < cloud.count; ++k) cloud.z[k] = -cloud.z[k];
    upper_envelope(cloud, side, lower);
    for (double& height : lower) height = -height;
  }
  double lower[kPlaces] = {}, upper[kPlaces] = {};
};

// The mean of the hulls of several thinnings of a cloud. A single hull hangs on a few extremes.
Hull mean_hull(const Cloud& cloud, int side) {
  constexpr int kThinSide = 4;
  const int spacing = side / kThinSide, count = spacing * spacing;
  Hull mean;
  Cloud thin;
  thin.count = kThinSide * kThinSide;
  for (int first = 0; first < count; ++first) {
    for (int k = 0; k < thin.count; ++k) {
      const int y = k / kThinSide, x = k % kThinSide;
      thin.x[k] = float(x) / (kThinSide - 1);
      thin.y[k] = float(y) / (kThinSide - 1);
      thin.z[k] = cloud.z[(y * spacing + first / spacing) * side + x * spacing + first % spacing];
    }
    const Hull own(thin, kThinSide);
    for (int k = 0; k < kPlaces; ++k) {
      mean.lower[k] += own.lower[k] / count;
      mean.upper[k] += own.upper[k] / count;
    }
  }
  return mean;
}

// The volume that lies in only one of the cell's hull and the mapped hull of its domain.
double symmetric_difference(const Hull& cell, const Hull& domain, double s) {
  double sum = 0;
  for (int k = 0; k < kPlaces; ++k) {
    const double a = s * domain.lower[k], b = s * domain.upper[k], low = std::min(a, b),
                 high = std::max(a, b);
    const double shared =
        std::max(0., std::min(high, cell.upper[k]) - std::max(low, cell.lower[k]));
    sum += (high - low) + (cell.upper[k] - cell.lower[k]) - 2 * shared;
  }
  return sum;
}

template <class Cost>
int cheapest_factor(Cost cost) {
  int best = 0;
  double least = cost(0.);
  for (int size = 1; size < kFactorParts; ++size) {
    for (const int factor : {size, -size}) {
      if (const double found = cost(double(factor) / kFactorParts); found < least) {
        least = found;
        best = factor;
      }
    }
  }
  return best;
}

int choose_factor(const Cloud& cell, const Cloud& domain, int side, FactorMethod method) {
  if (method == kHull) {
    const Hull cell_hull(cell, side), domain_hull(domain, side);
    return cheapest_factor(
        [&](double s) { return symmetric_difference(cell_hull, domain_hull, s); });
  }
  return cheapest_factor([&](double s) {
    double worst = 0, squares = 0;
    for (int k = 0; k < cell.count; ++k) {
      const double miss = std::abs(cell.z[k] - s * domain.z[k]);
      worst = std::max(worst, miss);
      squares += miss * miss;
    }
    return method == kMinimax ? worst : squares;
  });
}

// Calls `visit` for each cell with its finest detail in `values`, and its domain's in `domains`.
template <class Visit>
void each_cell(const float* values, const float* domains, int height, int width, int cell,
               Visit visit) {
  const int side = std::min(kSide, cell / 2), spacing = cell / side;
  Cloud own, domain;
  own.count = side * side;
  for (int k = 0; k < own.count; ++k) {
    own.x[k] = float(k % side) / float(side - 1);
    own.y[k] = float(k / side) / float(side - 1);
    own.z[k] = 0;
  }
  domain = own;
  // Where each centre along an axis has its domain point; -1 if either lacks neighbours.
  const auto images = [&](int length) {
    std::vector<int> found;
    for (int at = 1; at < samples_at(length, cell) * cell; at += spacing) {
      const int image = into_domain(at, length, cell);
      found.push_back(at >= 3 && at + 3 < length && image >= 6 && image + 6 < length ? image : -1);
    }
    return found;
  };
  const std::vector<int> down = images(height), across = images(width);
  for (size_t top = 0; top < down.size(); top += size_t(side)) {
    for (size_t left = 0; left < across.size(); left += size_t(side)) {
      for (size_t i = top, k = 0; i < top + size_t(side); ++i) {
        for (size_t j = left; j < left + size_t(side); ++j, ++k) {
          own.z[k] = domain.z[k] = 0;
          if (down[i] < 0 || across[j] < 0) continue;
          const float fine =
              detail_at(values, width, 1 + int(i) * spacing, 1 + int(j) * spacing, 1);
          const float coarse = detail_at(domains, width, down[i], across[j], 2);
          if (std::isnan(fine + coarse)) continue;
          own.z[k] = fine;
          domain.z[k] = coarse;
        }
      }
      visit(own, domain, side);
    }
  }
}

}  // namespace

void choose_factors(const float* values, int height, int width, int cell, FactorMethod method,
                    int32_t* factors, bool* predicts) {
  each_cell(values, values, height, width, cell,
            [&](const Cloud& own, const Cloud& domain, int side) {
              const int factor = *factors++ = choose_factor(own, domain, side, method);
              float plain = 0, mapped = 0;
              for (int k = 0; k < own.count; ++k) {
                plain += std::abs(own.z[k]);
                mapped += std::abs(own.z[k] - float(factor) / kFactorParts * domain.z[k]);
              }
              // On a few points a map can fit by chance.
              *predicts++ = side == kSide && mapped < 0.5f * plain;
            });
}

void match_factors(const float* values, const float* drawn, int height, int width, int cell,
                   FactorMethod method, int32_t* factors) {
  each_cell(values, drawn, height, width, cell,
            [&](const Cloud& own, const Cloud& domain, int side) {
              if (method != kHull)
                return void(*factors++ = choose_factor(own, domain, side, method));
              const Hull cell_hull = mean_hull(own, side), domain_hull = mean_hull(domain, side);
              *factors++ = cheapest_factor(
                  [&](double s) { return symmetric_difference(cell_hull, domain_hull, s); });
            });
}

}  // namespace frac::grid

#include "ifs/attractor.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace frac::ifs {
namespace {

double mix(double a, double b, double t) { return a + t * (b - a); }

// The interval that holds `at`, which becomes the position within that interval.
size_t descend(const double* places, size_t intervals, double& at) {
  const size_t i = size_t(std::upper_bound(places + 1, places + intervals, at) - places) - 1;
  at = (at - places[i]) / (places[i + 1] - places[i]);
  return i;
}

double polygon(const Function& function, size_t column, size_t i, double within) {
  const double* values = function.values + i * function.columns + column;
  return mix(values[0], values[function.columns], within);
}

// The polygon through the knots minus the base, at `at`, which is `within` interval `i`.
double gap(const Function& function, size_t column, double at, size_t i, double within) {
  return polygon(function, column, i, within) -
         bernstein(function.control + column, function.degree, function.columns, at);
}

// Calls `height` with the orbits of each row and column. Strips keep the orbits in the cache.
template <class Step, class Down, class Across, class Height>
void over_orbits(const double* rows, size_t row_count, const double* cols, size_t col_count,
                 size_t terms, const Down& step_down, const Across& step_across,
                 const Height& height, double* out) {
  const size_t strip = std::min<size_t>(col_count, 512);
  std::vector<Step> down(terms), across(terms * strip);
  for (size_t first = 0; first < col_count; first += strip) {
    const size_t count = std::min(strip, col_count - first);
    for (size_t j = 0; j < count; ++j) {
      double at = cols[first + j];
      for (size_t k = 0; k < terms; ++k) across[j * terms + k] = step_across(at);
    }
    for (size_t i = 0; i < row_count; ++i) {
      double at = rows[i];
      for (Step& step : down) step = step_down(at);
      for (size_t j = 0; j < count; ++j) {
        out[i * col_count + first + j] = height(down.data(), &across[j * terms]);
      }
    }
  }
}

struct CellStep {
  double outer;
  size_t cell;
  double within;
};

CellStep cell_step(const double* places, size_t cells, double& at) {
  const double outer = at;
  const size_t cell = descend(places, cells, at);
  return {outer, cell, at};
}

double bilinear(const double* corner, size_t below, size_t beside, double down, double across) {
  return mix(mix(corner[0], corner[beside], across),
             mix(corner[below], corner[below + beside], across), down);
}

// The even and the odd knot on either side of a position, and how far it is from the even one.
struct Span {
  size_t even, odd;
  double along;
};

struct MeshStep {
  Span cell, block;
};

MeshStep lattice_step(size_t cells, double& at) {
  at = at > 0 ? std::min(at, double(cells)) : 0;
  const size_t cell = std::min(size_t(at), cells - 1), block = cell / 3;
  const size_t even = cell + cell % 2, block_even = 3 * (block + block % 2);
  const MeshStep step{
      {even, 2 * cell + 1 - even, std::abs(at - double(even))},
      {block_even, 6 * block + 3 - block_even, std::abs(at - double(block_even)) / 3}};
  at = mix(double(step.block.even), double(step.block.odd), step.cell.along);
  return step;
}

// A square is cut along the diagonal from its even-even corner to its odd-odd corner.
double plane(const Mesh& lattice, const Span& down, const Span& across) {
  const double* even_row = lattice.heights + down.even * (lattice.cols + 1);
  const double* odd_row = lattice.heights + down.odd * (lattice.cols + 1);
  const double* side = down.along < across.along ? even_row + across.odd : odd_row + across.even;
  return mix(even_row[across.even], *side, std::max(down.along, across.along)) +
         std::min(down.along, across.along) * (odd_row[across.odd] - *side);
}

}  // namespace

// `share` is the weight of term k among terms 0 to k.
double bernstein(const double* control, size_t degree, size_t stride, double at) {
  if (degree == 1) return mix(control[0], control[stride], at);
  double value = control[0], share = 1;
  for (size_t k = 1; k <= degree; ++k) {
    share = share * at * double(degree + 1 - k);
    share = share / (double(k) * (1 - at) + share);
    value = mix(value, control[k * stride], share);
  }
  return value;
}

double column_value(const Function& function, size_t column, double at, const Cutoff& cutoff) {
  size_t i = descend(function.places, function.intervals, at);
  double sum = polygon(function, column, i, at), weight = 1;
  for (size_t k = 0; k < cutoff.terms && at > 0 && at < 1; ++k) {
    weight *= function.factors[i * function.columns + column];
    if (std::abs(weight) <= cutoff.weight) break;
    const double outer = at;
    i = descend(function.places, function.intervals, at);
    sum += weight * gap(function, column, outer, i, at);
  }
  return sum;
}

void matrix_values(const Function& function, const double* positions, size_t count,
                   const Cutoff& cutoff, double* out) {
  const size_t n = function.columns;
  std::vector<double> weight(n * n), next(n * n);
  for (size_t point = 0; point < count; ++point, out += n) {
    double at = positions[point];
    size_t i = descend(function.places, function.intervals, at);
    for (size_t c = 0; c < n; ++c) out[c] = polygon(function, c, i, at);
    for (size_t e = 0; e < n * n; ++e) weight[e] = e % (n + 1) == 0;
    for (size_t k = 0; k < cutoff.terms && at > 0 && at < 1; ++k) {
      const double* matrix = function.factors + i * n * n;
      double largest = 0;
      for (size_t r = 0; r < n; ++r) {
        for (size_t c = 0; c < n; ++c) {
          double entry = 0;
          for (size_t m = 0; m < n; ++m) entry += weight[r * n + m] * matrix[m * n + c];
          next[r * n + c] = entry;
          largest = std::max(largest, std::abs(entry));
        }
      }
      if (largest <= cutoff.weight) break;
      weight.swap(next);
      const double outer = at;
      i = descend(function.places, function.intervals, at);
      for (size_t c = 0; c < n; ++c) {
        const double term = gap(function, c, outer, i, at);
        for (size_t r = 0; r < n; ++r) out[r] += weight[r * n + c] * term;
      }
    }
  }
}

void bivariate_heights(const Bivariate& surface, const double* rows, size_t row_count,
                       const double* cols, size_t col_count, const Cutoff& cutoff, double* out) {
  const size_t width = surface.cols + 1;
  const auto facet = [&](const CellStep& r, const CellStep& c) {
    return bilinear(surface.heights + r.cell * width + c.cell, width, 1, r.within, c.within);
  };
  const auto height = [&](const CellStep* r, const CellStep* c) {
    double sum = facet(*r, *c), weight = 1;
    for (size_t k = 0; k < cutoff.terms; ++k) {
      if (!(r->within > 0 && r->within < 1 && c->within > 0 && c->within < 1)) break;
      weight *= surface.factors[r->cell * surface.cols + c->cell];
      if (std::abs(weight) <= cutoff.weight) break;
      ++r, ++c;
      sum += weight * (facet(*r, *c) - bilinear(surface.heights, surface.rows * width, surface.cols,
                                                r->outer, c->outer));
    }
    return sum;
  };
  over_orbits<CellStep>(
      rows, row_count, cols, col_count, cutoff.terms + 1,
      [&](double& at) { return cell_step(surface.row_places, surface.rows, at); },
      [&](double& at) { return cell_step(surface.col_places, surface.cols, at); }, height, out);
}

void lattice_heights(const Mesh& lattice, const double* rows, size_t row_count, const double* cols,
                     size_t col_count, const Cutoff& cutoff, double* out) {
  std::vector<double> weights;
  for (double weight = lattice.factor;
       weights.size() < cutoff.terms && std::abs(weight) > cutoff.weight;
       weight *= lattice.factor) {
    weights.push_back(weight);
  }
  const auto height = [&](const MeshStep* r, const MeshStep* c) {
    double sum = plane(lattice, r->cell, c->cell);
    for (double weight : weights) {
      ++r, ++c;
      sum += weight * (plane(lattice, r->cell, c->cell) - plane(lattice, r->block, c->block));
    }
    return sum;
  };
  over_orbits<MeshStep>(
      rows, row_count, cols, col_count, weights.size() + 1,
      [&](double& at) { return lattice_step(lattice.rows, at); },
      [&](double& at) { return lattice_step(lattice.cols, at); }, height, out);
}

}  // namespace frac::ifs

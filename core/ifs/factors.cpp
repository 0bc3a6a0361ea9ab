#include "ifs/factors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ifs/overlap.hpp"
#include "ifs/search.hpp"

namespace frac::ifs {
namespace {

struct Pairs {
  const double* cell;
  const double* domain;
  size_t count, stride;
};

double least_squares(const Choice& choice, const Pairs& pairs) {
  double product = 0, square = 0;
  for (size_t i = 0; i < pairs.count * pairs.stride; i += pairs.stride) {
    product += pairs.cell[i] * pairs.domain[i];
    square += pairs.domain[i] * pairs.domain[i];
  }
  return square > 0 ? std::clamp(product / square, -choice.limit, choice.limit) : 0;
}

// The largest error is convex and piecewise linear in the factor, so intersecting a falling and a
// rising tangent reaches its minimum in a few steps. Samples that no factor moves are left out:
// they would only hide the minimum under a plateau.
double minimax(const Choice& choice, const Pairs& pairs) {
  struct Line {
    double start, slope;
  };
  const auto tangent = [&](double factor) {
    Line line{0, 0};
    double worst = -1;
    for (size_t i = 0; i < pairs.count * pairs.stride; i += pairs.stride) {
      const double cell = pairs.cell[i], domain = pairs.domain[i], error = cell - factor * domain;
      if (std::abs(error) <= worst || domain == 0) continue;
      worst = std::abs(error);
      line = error < 0 ? Line{-cell, domain} : Line{cell, -domain};
    }
    return line;
  };
  Line falling = tangent(-choice.limit), rising = tangent(choice.limit);
  if (falling.slope == 0) return 0;
  if (falling.slope > 0) return -choice.limit;
  if (rising.slope < 0) return choice.limit;
  double factor = 0;
  for (int round = 0; round < 64; ++round) {
    factor = (falling.start - rising.start) / (rising.slope - falling.slope);
    const Line line = tangent(factor);
    Line& replaced = line.slope < 0 ? falling : rising;
    if (line.start + line.slope * factor <= replaced.start + replaced.slope * factor) break;
    replaced = line;
  }
  return std::clamp(factor, -choice.limit, choice.limit);
}

double by_errors(const Choice& choice, const Pairs& pairs) {
  return choice.method == Method::kMinimax ? minimax(choice, pairs) : least_squares(choice, pairs);
}

template <class Overlap>
double by_hulls(const Choice& choice, const Overlap& overlap) {
  return search_both_signs([&](double factor) { return overlap.difference(factor); },
                           overlap.equal_size_factor(), choice.limit);
}

double interval_factor(const Choice& choice, const double* at, const Pairs& pairs,
                       AreaOverlap& overlap) {
  if (pairs.count < 3) return 0;
  if (choice.method != Method::kHull) return by_errors(choice, pairs);
  overlap.set(at, pairs.cell, pairs.domain, pairs.count, pairs.stride);
  return by_hulls(choice, overlap);
}

// The `row` for which row . domain is nearest to the cell, in weighted squares. A slight ridge
// picks the shortest row where the domain's columns depend on each other.
void solve_row(const Pairs& pairs, const std::vector<double>& weights, double* row) {
  const size_t n = pairs.stride;
  std::vector<double> gram(n * n);
  std::fill(row, row + n, 0.0);
  for (size_t i = 0; i < pairs.count; ++i) {
    const double* domain = pairs.domain + i * n;
    for (size_t r = 0; r < n; ++r) {
      row[r] += weights[i] * domain[r] * pairs.cell[i * n];
      for (size_t c = 0; c < n; ++c) gram[r * n + c] += weights[i] * domain[r] * domain[c];
    }
  }
  double trace = 0;
  for (size_t r = 0; r < n; ++r) trace += gram[r * n + r];
  for (size_t r = 0; r < n; ++r) gram[r * n + r] += trace > 1e-280 ? 1e-10 * trace : 1;
  for (size_t pivot = 0; pivot < n; ++pivot) {
    for (size_t r = 0; r < n; ++r) {
      if (r == pivot) continue;
      const double ratio = gram[r * n + pivot] / gram[pivot * n + pivot];
      for (size_t c = 0; c < n; ++c) gram[r * n + c] -= ratio * gram[pivot * n + c];
      row[r] -= ratio * row[pivot];
    }
  }
  for (size_t r = 0; r < n; ++r) row[r] /= gram[r * n + r];
}

// For minimax this is Lawson's iteration: each sample's weight is multiplied by its error.
void row_direction(Method method, const Pairs& pairs, double* row) {
  const size_t n = pairs.stride;
  std::vector<double> weights(pairs.count, 1.0);
  solve_row(pairs, weights, row);
  for (int round = 0; method == Method::kMinimax && pairs.count > n + 2 && round < 60; ++round) {
    double total = 0;
    for (size_t i = 0; i < pairs.count; ++i) {
      const double fitted = std::inner_product(row, row + n, pairs.domain + i * n, 0.0);
      total += weights[i] *= std::abs(pairs.cell[i * n] - fitted);
    }
    if (!(total > 0)) break;
    for (double& weight : weights) weight = weight / total + 1e-9;
    solve_row(pairs, weights, row);
  }
}

// One trial interval of the greedy search.
class Collage {
 public:
  Collage(const Choice& choice, const Samples& samples) : choice_(choice), samples_(samples) {}

  bool keeps(size_t first, size_t last, double bound) {
    const size_t count = last - first + 1, n = samples_.columns;
    at_.resize(count), cell_.assign(count, 0.0), domain_.assign(count, 0.0);
    squares_.assign(count, 0.0);
    for (size_t i = 0; i < count; ++i) at_[i] = double(i) / double(count - 1);
    double largest = 0;
    for (size_t c = 0; c < n; ++c) {
      const double start = samples_.anchors[first * n + c], end = samples_.anchors[last * n + c];
      for (size_t i = 1; i + 1 < count; ++i) {
        const double place = at_[i] * double(samples_.count - 1);
        const double* detail = samples_.detail + size_t(place) * n + c;
        cell_[i] = samples_.values[(first + i) * n + c] - (start + at_[i] * (end - start));
        domain_[i] = detail[0] + (place - std::floor(place)) * (detail[n] - detail[0]);
      }
      const Pairs pairs{cell_.data(), domain_.data(), count, 1};
      const double factor = interval_factor(choice_, at_.data(), pairs, overlap_);
      largest = std::max(largest, std::abs(factor));
      const double allowed = bound * (1 - largest);
      for (size_t i = 1; i + 1 < count; ++i) {
        const double error = cell_[i] - factor * domain_[i];
        if ((squares_[i] += error * error) > allowed * allowed) return false;
      }
    }
    return true;
  }

 private:
  Choice choice_;
  Samples samples_;
  AreaOverlap overlap_;
  std::vector<double> at_, cell_, domain_, squares_;
};

}  // namespace

void interval_factors(const Choice& choice, const double* at, const double* cells,
                      const double* domains, size_t columns, const int64_t* offsets,
                      size_t intervals, double* factors) {
  AreaOverlap overlap;
  for (size_t i = 0; i < intervals; ++i) {
    const size_t first = size_t(offsets[i]), count = size_t(offsets[i + 1]) - first;
    for (size_t start = first * columns; start < (first + 1) * columns; ++start) {
      const Pairs pairs{cells + start, domains + start, count, columns};
      *factors++ = interval_factor(choice, at + first, pairs, overlap);
    }
  }
}

void interval_matrices(const Choice& choice, const double* at, const double* cells,
                       const double* domains, size_t columns, const int64_t* offsets,
                       size_t intervals, double* matrices) {
  AreaOverlap overlap;
  std::vector<double> cell, domain;
  double* row = matrices;
  for (size_t i = 0; i < intervals; ++i) {
    const size_t first = size_t(offsets[i]), count = size_t(offsets[i + 1]) - first;
    cell.resize(count), domain.resize(count);
    for (size_t column = 0; column < columns; ++column, row += columns) {
      const Pairs pairs{cells + first * columns + column, domains + first * columns, count,
                        columns};
      row_direction(choice.method, pairs, row);
      const double length = std::sqrt(std::inner_product(row, row + columns, row, 0.0));
      if (!(length > 0)) continue;
      for (size_t k = 0; k < count; ++k) {
        cell[k] = pairs.cell[k * columns];
        domain[k] =
            std::inner_product(row, row + columns, pairs.domain + k * columns, 0.0) / length;
      }
      const double factor =
          interval_factor(choice, at + first, {cell.data(), domain.data(), count, 1}, overlap);
      for (size_t c = 0; c < columns; ++c) row[c] *= factor / length;
    }
  }
}

std::vector<int64_t> greedy_knots(const Choice& choice, const Samples& samples, double bound) {
  // The error does not rise steadily with the length, so the search looks past a few failures.
  constexpr int kPatience = 3;
  Collage collage(choice, samples);
  std::vector<int64_t> knots{0};
  const size_t end = samples.count - 1;
  for (size_t first = 0; first < end; first = size_t(knots.back())) {
    size_t best = first + 1, last = best;
    for (int failures = 0; failures < kPatience && last < end;) {
      last = std::min(last + 1 + (last - first) / 8, end);
      if (collage.keeps(first, last, bound)) {
        best = last, failures = 0;
      } else {
        ++failures;
      }
    }
    knots.push_back(int64_t(best));
  }
  return knots;
}

void cell_factors(const Choice& choice, const CellBatch& batch, double* factors) {
  VolumeOverlap overlap(batch.at, batch.samples, batch.triangle, node_count(batch.samples));
  for (size_t i = 0; i < batch.cell_count; ++i) {
    const double* cell = batch.cells + i * batch.samples;
    const double* domain = batch.domains + (batch.domain_count > 1 ? i * batch.samples : 0);
    if (choice.method != Method::kHull) {
      factors[i] = by_errors(choice, {cell, domain, batch.samples, 1});
      continue;
    }
    if (i < batch.domain_count) {
      overlap.clear_domains();
      overlap.add_domain(domain);
    }
    if (std::all_of(domain, domain + batch.samples, [](double z) { return z == 0; })) {
      factors[i] = 0;
      continue;
    }
    overlap.clear_cells();
    overlap.add_cell(cell);
    factors[i] = by_hulls(choice, overlap);
  }
}

double common_factor(const Choice& choice, const CellBatch& batch) {
  if (choice.method != Method::kHull) {
    return by_errors(choice, {batch.cells, batch.domains, batch.cell_count * batch.samples, 1});
  }
  VolumeOverlap overlap(batch.at, batch.samples, batch.triangle, node_count(batch.samples));
  for (size_t i = 0; i < batch.cell_count; ++i) {
    overlap.add_cell(batch.cells + i * batch.samples);
    overlap.add_domain(batch.domains + i * batch.samples);
  }
  return by_hulls(choice, overlap);
}

}  // namespace frac::ifs

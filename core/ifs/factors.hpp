// The three ways to choose the factor s for which s * domain detail best matches a cell's detail.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace frac::ifs {

// In the order of settings.FACTOR_METHODS.
enum class Method { kHull, kLeastSquares, kMinimax };

struct Choice {
  Method method;
  double limit;  // of a factor's size
};

// A factor for each interval and column. Interval i has rows offsets[i] to offsets[i + 1] - 1.
void interval_factors(const Choice& choice, const double* at, const double* cells,
                      const double* domains, size_t columns, const int64_t* offsets,
                      size_t intervals, double* factors);

// The same with a matrix for each interval. Each row's direction is that of least squares, or of
// least largest error for minimax, and the method gives its length. The caller limits the norm.
void interval_matrices(const Choice& choice, const double* at, const double* cells,
                       const double* domains, size_t columns, const int64_t* offsets,
                       size_t intervals, double* matrices);

// Evenly spaced samples, count x columns each. A sample that becomes a knot moves to its anchor.
struct Samples {
  const double *values, *anchors, *detail;
  size_t count, columns;
};

// From each knot, the furthest next one for which the collage theorem promises `bound`.
std::vector<int64_t> greedy_knots(const Choice& choice, const Samples& samples, double bound);

// Cells that are all sampled at the same `samples` places.
struct CellBatch {
  const double* at;
  size_t samples;
  bool triangle;
  const double* cells;
  size_t cell_count;
  const double* domains;
  size_t domain_count;  // 1 or cell_count
};

void cell_factors(const Choice& choice, const CellBatch& batch, double* factors);

// One factor for the whole batch, which has a domain for each cell.
double common_factor(const Choice& choice, const CellBatch& batch);

// How many nodes the volumes of a cell with this many samples are summed over, at least.
inline size_t node_count(size_t samples) { return std::clamp<size_t>(samples, 21, 144); }

}  // namespace frac::ifs

// Heights in float64, with NaN in holes, and the rules that make more of them.
// See spec/grid-scales.md#steps, whose order of operations everything here keeps.
#pragma once

#include <cmath>

#include "base/memory.hpp"
#include "grid/samples.hpp"

namespace frac::grid {

// Some indices on an axis of an endless array.
struct Span {
  int64_t first = 0;
  int count = 0;

  int64_t end() const { return first + count; }
};

// The part of an endless array that lies in `rows` and `columns`.
class Plane {
 public:
  // What the plane held is lost.
  void place(Span new_rows, Span new_columns) {
    rows = new_rows;
    columns = new_columns;
    room_.take(size());
  }
  size_t size() const { return size_t(rows.count) * size_t(columns.count); }
  // Row `y` of the endless array, from the plane's first column or from column `x`.
  double* row(int64_t y) const { return room_.data() + (y - rows.first) * columns.count; }
  double* at(int64_t y, int64_t x) const { return row(y) + (x - columns.first); }
  double* data() const { return room_.data(); }

  Span rows, columns;

 private:
  Room<double> room_;
};

// The lowest and the highest of some heights. NaN is passed over.
struct Extremes {
  double low = INFINITY, high = -INFINITY;

  void add(double value) {
    low = value < low ? value : low;
    high = value > high ? value : high;
  }
  void add(const double* values, size_t count);
};

bool has_nan(const double* values, size_t count);

// Continues slopes `rounds` samples into every hole: along the rows, then along the columns.
void fill_holes(Plane& plane, int rounds);

// What doubling makes of a span: all but a sample at each end, twice as fine.
inline Span doubled(Span parents) { return {2 * (parents.first + 1), 2 * parents.count - 5}; }

// The four-point rule on part of a plane, a row at a time.
class Doubling {
 public:
  void start(const Plane& parents, Span rows, Span columns);
  // `y` is in doubled(rows), and `out` takes doubled(columns).
  void write_row(int64_t y, double* out) const;

 private:
  // The rows of the parents with their midpoints.
  Plane wide_;
};

}  // namespace frac::grid

#include "view/plane.hpp"

#include <algorithm>
#include <vector>

namespace frac::grid {
namespace {

double midpoint(double a, double b, double c, double d) {
  return (b + c) * 0.5 + ((b + c) - (a + d)) * 0.0625;
}

double continued(double near, double far) { return std::isnan(far) ? near : near + (near - far); }

}  // namespace

void Extremes::add(const double* values, size_t count) {
  // Separate lanes let the compiler vectorise it.
  constexpr size_t kLanes = 16;
  double lows[kLanes], highs[kLanes];
  std::fill_n(lows, kLanes, low);
  std::fill_n(highs, kLanes, high);
  for (; count >= kLanes; count -= kLanes, values += kLanes) {
#pragma GCC unroll 1
    for (size_t k = 0; k < kLanes; ++k) {
      lows[k] = values[k] < lows[k] ? values[k] : lows[k];
      highs[k] = values[k] > highs[k] ? values[k] : highs[k];
    }
  }
  low = *std::min_element(lows, lows + kLanes);
  high = *std::max_element(highs, highs + kLanes);
  while (count--) add(values[count]);
}

bool has_nan(const double* values, size_t count) {
  double found = 0;
  for (size_t k = 0; k < count; ++k) found = values[k] != values[k] ? 1 : found;
  return found != 0;
}

void fill_holes(Plane& plane, int rounds) {
  struct Hole {
    int y, x;
    double filled;
  };
  const int height = plane.rows.count, width = plane.columns.count;
  double* const values = plane.data();
  std::vector<Hole> holes;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      if (std::isnan(values[y * width + x])) holes.push_back({y, x, NAN});
    }
  }
  for (int round = 0; round < 2 * rounds; ++round) {
    const bool along_rows = round < rounds;
    const int step = along_rows ? 1 : width, length = along_rows ? width : height;
    for (Hole& hole : holes) {
      const int own = along_rows ? hole.x : hole.y;
      const double* const at = values + hole.y * width + hole.x;
      const auto value = [&](int by) {
        return own + by >= 0 && own + by < length ? at[by * step] : NAN;
      };
      const double before = continued(value(-1), value(-2)), after = continued(value(1), value(2));
      hole.filled = std::isnan(before)  ? after
                    : std::isnan(after) ? before
                                        : (before + after) * 0.5;
    }
    size_t left = 0;
    for (const Hole& hole : holes) {
      if (std::isnan(values[hole.y * width + hole.x] = hole.filled)) holes[left++] = hole;
    }
    holes.resize(left);
  }
}

void Doubling::start(const Plane& parents, Span rows, Span columns) {
  wide_.place(rows, doubled(columns));
  const ptrdiff_t midpoints = columns.count - 3;
  for (int64_t y = rows.first; y < rows.end(); ++y) {
    const double* __restrict const p = parents.at(y, columns.first);
    double* __restrict const out = wide_.row(y);
    for (ptrdiff_t x = 0; x < midpoints; ++x) {
      out[2 * x] = p[x + 1];
      out[2 * x + 1] = midpoint(p[x], p[x + 1], p[x + 2], p[x + 3]);
    }
    out[2 * midpoints] = p[midpoints + 1];
  }
}

void Doubling::write_row(int64_t y, double* __restrict out) const {
  const ptrdiff_t count = wide_.columns.count;
  const double* const b = wide_.row(y >> 1);
  if (y % 2 == 0) return void(std::copy_n(b, count, out));
  for (ptrdiff_t x = 0; x < count; ++x) {
    out[x] = midpoint(b[x - count], b[x], b[x + count], b[x + 2 * count]);
  }
}

}  // namespace frac::grid

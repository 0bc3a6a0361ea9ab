#include "view/iteration.hpp"

#include <utility>

namespace frac::grid {
namespace {

// Of the four-point rule, repeated without end.
constexpr int kReach = 3;

// A cubic through four samples that never passes the two in the middle.
struct Cubic {
  explicit Cubic(double position)
      : index(int64_t(std::floor(position))), t(position - double(index)), sag(t * (1 - t) / 6) {}

  double of(double a, double b, double c, double d) const {
    const double bend = ((a - b) + (c - b)) * (2 - t) + ((d - c) + (b - c)) * (1 + t);
    const double low = b < c ? b : c, high = b > c ? b : c;
    double value = (b + (c - b) * t) - bend * sag;
    value = low > value ? low : value;
    return high < value ? high : value;
  }

  int64_t index;
  double t, sag;
};

void interpolate_row(const double* __restrict row, const std::vector<Cubic>& cubics, bool whole,
                     double* __restrict out) {
  const size_t count = cubics.size();
  for (size_t x = 0; x < count && whole; ++x) out[x] = row[cubics[x].index];
  for (size_t x = 0; x < count && !whole; ++x) {
    const double* const b = row + cubics[x].index;
    out[x] = cubics[x].t == 0 ? *b : cubics[x].of(b[-1], b[0], b[1], b[2]);
  }
}

// First along the rows, into `across`, and then along the columns.
void interpolate(const Plane& values, double zoom, const std::vector<double>& rows,
                 const std::vector<double>& columns, Plane& across, Plane& out) {
  std::vector<Cubic> cubics;
  bool whole = true;
  for (const double x : columns)
    whole &= cubics.emplace_back(x * zoom - double(values.columns.first)).t == 0;
  const auto width = ptrdiff_t(columns.size());
  out.place({0, int(rows.size())}, {0, int(width)});
  across.place(values.rows, out.columns);
  int64_t made = values.rows.first;
  for (int k = 0; k < out.rows.count; ++k) {
    const Cubic down(rows[size_t(k)] * zoom - double(values.rows.first));
    const int64_t y = values.rows.first + down.index;
    double* __restrict const row = out.row(k);
    if (down.t == 0) {
      interpolate_row(values.row(y), cubics, whole, row);
      continue;
    }
    for (made = std::max(made, y - 1); made <= y + 2; ++made) {
      interpolate_row(values.row(made), cubics, whole, across.row(made));
    }
    const double* const b = across.row(y);
    for (ptrdiff_t x = 0; x < width; ++x)
      row[x] = down.of(b[x - width], b[x], b[x + width], b[x + 2 * width]);
  }
}

// `above` and `below` are the rows of the nearest parents, from the one at the row's first point.
void hold_row(const double* above, const double* below, double level, int count, double* row) {
  for (int x = 0; x < count; ++x) {
    Extremes around;
    for (const double* parents : {above, below}) {
      around.add(parents[x / 2]);
      around.add(parents[(x + 1) / 2]);
    }
    row[x] = held(row[x], around, level);
  }
}

}  // namespace

void Iteration::run(const Rules& rules, const Plane& heights, const std::vector<double>& rows,
                    const std::vector<double>& columns, Plane& out) {
  const Plane* values = &heights;
  if (has_nan(heights.data(), heights.size())) {
    filled_.place(heights.rows, heights.columns);
    std::copy_n(heights.data(), heights.size(), filled_.data());
    fill_holes(filled_, kReach);
    values = &filled_;
  }
  if (rules.doublings) {
    find_flat_squares(heights);
    extremes_ = {};
    extremes_.add(values->data(), values->size());
  }
  double zoom = 1;
  for (int doubling = 1; doubling <= rules.doublings; ++doubling, zoom *= 2) {
    Plane& finer = planes_[doubling % 2];
    iterate(rules, doubling, *values, span_around(rows.front() * zoom, rows.back() * zoom, kReach),
            span_around(columns.front() * zoom, columns.back() * zoom, kReach), finer);
    values = &finer;
  }
  interpolate(*values, zoom, rows, columns, across_, out);
}

void Iteration::iterate(const Rules& rules, int doubling, const Plane& parents, Span rows,
                        Span columns, Plane& out) {
  doubling_.start(parents, rows, columns);
  out.place(doubled(rows), doubled(columns));
  std::optional<Detail> detail;
  if (rules.gain != 0)
    detail.emplace(rules.spec, rules.texture_of, doubling, out.rows, out.columns);
  const int count = out.columns.count;
  for (int64_t y = out.rows.first; y < out.rows.end(); ++y) {
    double* const row = out.row(y);
    const double *const above = parents.at(y >> 1, columns.first + 1), *const below = parents.at(
                                                                           (y + 1) >> 1,
                                                                           columns.first + 1);
    doubling_.write_row(y, row);
    if (detail) detail->add(y, rules.gain, row);
    extremes_.add(row, size_t(count));
    for (const double level : rules.levels) {
      if (level >= extremes_.low && level <= extremes_.high)
        hold_row(above, below, level, count, row);
    }
    keep_flat(doubling, y, out);
    for (int x = 0; above == below && x < count; x += 2) row[x] = above[x / 2];
  }
}

void Iteration::find_flat_squares(const Plane& heights) {
  const int width = heights.columns.count;
  flat_.place(heights.rows, heights.columns);
  flat_rows_.assign(size_t(heights.rows.count), false);
  for (int y = 1; y + 1 < heights.rows.count; ++y) {
    for (int x = 1; x + 1 < width; ++x) {
      const double* const h = heights.data() + y * width + x;
      const auto is_run = [&](const double* at) {
        return (at[-1] == *h) & (at[0] == *h) & (at[1] == *h);
      };
      if (!((h[-width - 1] == *h) & (h[width + 1] == *h)) ||
          !(is_run(h - width) & is_run(h) & is_run(h + width)))
        continue;
      for (const int square : {y - 1, y}) {
        double* const row = flat_.data() + square * width;
        if (!std::exchange(flat_rows_[size_t(square)], true)) std::fill_n(row, width, NAN);
        row[x - 1] = row[x] = *h;
      }
    }
  }
}

// A point on an edge belongs to the squares on both sides of it.
void Iteration::keep_flat(int doubling, int64_t y, Plane& values) const {
  double* const row = values.row(y);
  for (int64_t square = (y - 1) >> doubling; square <= y >> doubling; ++square) {
    if (!flat_rows_[size_t(square - flat_.rows.first)]) continue;
    const int64_t first = values.columns.first, last = values.columns.end() - 1,
                  side = int64_t(1) << doubling;
    for (int64_t x = (first - 1) >> doubling; x <= last >> doubling; ++x) {
      const double height = *flat_.at(square, x);
      if (std::isnan(height)) continue;
      std::fill(row + (std::max(x * side, first) - first),
                row + (std::min((x + 1) * side, last) + 1 - first), height);
    }
  }
}

}  // namespace frac::grid

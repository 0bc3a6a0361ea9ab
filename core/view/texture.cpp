#include "view/texture.hpp"

#include "grid/factors.hpp"

namespace frac::grid {
namespace {

// From one half up, slopes grow with every iteration and single cells look noisy.
constexpr int kLargestFactor = 7;
constexpr int kBoxReach = 2;

struct Workspace {
  Plane parents, sums, counts;
  Doubling doubling;
};

// What each sample has that doubling its parents lacks. It is not finite where that is unknown.
void find_detail(const Level& level, int stride, double void_value, Workspace& memory,
                 Plane& detail) {
  const int height = detail.rows.count, width = detail.columns.count;
  Plane& parents = memory.parents;
  parents.place({-1, height / 2 + 3}, {-1, width / 2 + 3});
  std::fill_n(parents.data(), parents.size(), NAN);
  for (int y = 0; y < height; y += 2) {
    to_heights(level.sheet, y * stride, 2 * stride, width / 2 + 1, void_value,
               parents.at(y / 2, 0));
  }
  fill_holes(parents, 1);
  memory.doubling.start(parents, parents.rows, parents.columns);
  std::vector<double> smooth(size_t(width), 0);
  for (int y = 0; y < height; ++y) {
    double* const row = detail.row(y);
    to_heights(level.sheet, y * stride, stride, width, void_value, row);
    memory.doubling.write_row(y, smooth.data());
    for (int x = 0; x < width; ++x) row[x] -= smooth[size_t(x)];
  }
}

double box(const double* at, ptrdiff_t step) {
  return at[-2 * step] + at[-step] + at[0] + at[step] + at[2 * step];
}

// Turns `detail` into the pattern, with NaN where there is none.
void part_size_and_pattern(Workspace& memory, Plane& detail, Plane& size) {
  const int height = detail.rows.count, width = detail.columns.count;
  for (Plane* each : {&memory.sums, &memory.counts}) {
    each->place({-kBoxReach, height + 2 * kBoxReach}, detail.columns);
    for (const int y : {-kBoxReach, height}) std::fill_n(each->row(y), kBoxReach * width, 0);
  }
  std::vector<double> room(size_t(2 * (width + 2 * kBoxReach)), 0);
  double *const sizes = room.data() + kBoxReach, *const known = sizes + width + 2 * kBoxReach;
  for (int y = 0; y < height; ++y) {
    const double* const row = detail.row(y);
    for (int x = 0; x < width; ++x) {
      const double own = std::abs(row[x]);
      sizes[x] = own < INFINITY ? own : 0;
      known[x] = own < INFINITY ? 1 : 0;
    }
    double *const sums = memory.sums.row(y), *const counts = memory.counts.row(y);
    for (int x = 0; x < width; ++x) sums[x] = box(sizes + x, 1);
    for (int x = 0; x < width; ++x) counts[x] = box(known + x, 1);
  }
  for (int y = 0; y < height; ++y) {
    const double *const sums = memory.sums.row(y), *const counts = memory.counts.row(y);
    double* __restrict const row = detail.row(y), * __restrict const out = size.row(y);
    for (int x = 0; x < width; ++x) {
      const double count = box(counts + x, width);
      out[x] = box(sums + x, width) / (count > 1 ? count : 1);
      row[x] = ((std::abs(row[x]) < INFINITY) & (out[x] > 0)) ? row[x] / out[x] : NAN;
    }
  }
}

// Water and holes have no pattern of their own, and would print their outline elsewhere.
void lend_pattern(Plane& pattern) {
  const int height = pattern.rows.count, width = pattern.columns.count;
  struct Gap {
    int y, x;
    double lent;
  };
  std::vector<Gap> gaps;
  for (int y = 0; y < height; ++y) {
    if (!has_nan(pattern.row(y), size_t(width))) continue;
    for (int x = 0; x < width; ++x) {
      if (std::isnan(*pattern.at(y, x))) gaps.push_back({y, x, NAN});
    }
  }
  const auto back = [](int index, int by, int length) {
    return index - by + (index < by ? length : 0);
  };
  for (const int share : {2, 4}) {
    const int down = height / (2 * share) * 2, across = width / (2 * share) * 2;
    for (const bool along_columns : {true, false}) {
      for (Gap& gap : gaps) {
        gap.lent = along_columns ? *pattern.at(back(gap.y, down, height), gap.x)
                                 : *pattern.at(gap.y, back(gap.x, across, width));
      }
      size_t left = 0;
      for (const Gap& gap : gaps) {
        if (std::isnan(*pattern.at(gap.y, gap.x) = gap.lent)) gaps[left++] = gap;
      }
      gaps.resize(left);
    }
  }
  for (const Gap& gap : gaps) *pattern.at(gap.y, gap.x) = 0;
}

}  // namespace

Texture::Texture(const Level& level, double void_value) : place(level.place), maps(*level.maps) {
  restraint.place({0, maps.rows}, {0, maps.columns});
  for (size_t k = 0; k < maps.factors.size(); ++k) {
    restraint.data()[k] =
        double(std::min(std::abs(maps.factors[k]), kLargestFactor)) / kFactorParts;
  }
  const int stride = 1 << maps.level;
  const auto odd = [&](int length) { return Span{0, (samples_at(length, stride) - 1) | 1}; };
  pattern.place(odd(place.height), odd(place.width));
  size.place(pattern.rows, pattern.columns);
  const Leased<Workspace> memory;
  find_detail(level, stride, void_value, *memory, pattern);
  part_size_and_pattern(*memory, pattern, size);
  lend_pattern(pattern);
}

}  // namespace frac::grid

#include "view/footprints.hpp"

#include <map>

namespace frac::grid {
namespace {

// It bounds what a step fetches, and the sums that it holds.
constexpr size_t kTilesInStep = 64;

// In the coordinates where sample k has the cell from k to k + 1.
struct Interval {
  double start, end;
};

// An output, and the samples of one tile's level that its footprint overlaps on an axis.
struct Share {
  int64_t output;
  int first;
  std::vector<double> weights;
  // Whether an earlier tile has some of the footprint, and whether a later one has.
  bool begun, goes_on;
};

class Footprints {
 public:
  Footprints(const Axis& axis, const TiledAxis& tiled)
      : axis_(axis),
        tiled_(tiled),
        first_tile(tiled.tile_at(int64_t(of(0).start))),
        tiles(size_t(tiled.tile_at(int64_t(std::ceil(of(axis.count - 1).end)) - 1) + 1 -
                     first_tile)) {}

  // Those of the outputs that reach a tile, by its level at `stride`.
  std::vector<Share> shares(int64_t tile, int stride) const {
    const auto start = double(tiled_.start(tile)), end = double(tiled_.end(tile));
    const int count = samples_at(int(end - start), stride);
    const auto cell_start = [&](int k) {
      return k == 0 ? start : k == count ? end : start + k * stride + 0.5 - stride * 0.5;
    };
    std::vector<Share> made;
    int first = 0;
    for (int64_t output = first_that(axis_.count, [&](int64_t k) { return of(k).end > start; });
         output < axis_.count && of(output).start < end; ++output) {
      const Interval own = of(output);
      while (cell_start(first + 1) <= own.start) ++first;
      Share share{output, first, {}, own.start<start, own.end> end};
      for (int k = first; k < count && cell_start(k) < own.end; ++k) {
        const double overlap =
            std::min(cell_start(k + 1), own.end) - std::max(cell_start(k), own.start);
        share.weights.push_back(overlap / (own.end - own.start));
      }
      made.push_back(std::move(share));
    }
    return made;
  }

 private:
  Interval of(int64_t output) const {
    const auto length = double(tiled_.length);
    const auto edge = [&](int64_t k) {
      const double place = axis_.origin + 0.5 + (double(axis_.first + k) - 0.5) / axis_.scale;
      return std::clamp(rounded_place(place), 0., length);
    };
    const double start = edge(output), end = edge(output + 1);
    if (start < end) return {start, end};
    const double nearest = std::min(std::floor(start), length - 1);
    return {nearest, nearest + 1};
  }

  const Axis axis_;
  const TiledAxis tiled_;

 public:
  const int64_t first_tile;
  const size_t tiles;
};

struct Sums {
  double sum = 0, area = 0, low = INFINITY, high = -INFINITY;

  void add(const Sums& other, double weight = 1) {
    sum += weight * other.sum;
    area += weight * other.area;
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }
};

// The sums down each of some columns. Each kind has an array, so that the compiler vectorises.
class ColumnSums {
 public:
  explicit ColumnSums(size_t count) : count_(count), values_(4 * count) {}

  void clear() {
    std::fill_n(values_.begin(), 2 * count_, 0.);
    std::fill_n(&values_[2 * count_], count_, INFINITY);
    std::fill_n(&values_[3 * count_], count_, -INFINITY);
  }

  void add_extremes(const double* __restrict heights) {
    double* __restrict const lows = &values_[2 * count_];
    double* __restrict const highs = &values_[3 * count_];
    for (size_t x = 0; x < count_; ++x) {
      lows[x] = heights[x] < lows[x] ? heights[x] : lows[x];
      highs[x] = heights[x] > highs[x] ? heights[x] : highs[x];
    }
  }

  void add_weighted(const double* __restrict heights, double weight) {
    double* __restrict const sums = &values_[0];
    double* __restrict const areas = &values_[count_];
    for (size_t x = 0; x < count_; ++x) {
      const bool counts = heights[x] == heights[x];
      sums[x] += weight * (counts ? heights[x] : 0);
      areas[x] += counts ? weight : 0;
    }
  }

  Sums operator[](size_t x) const {
    return {values_[x], values_[count_ + x], values_[2 * count_ + x], values_[3 * count_ + x]};
  }

 private:
  const size_t count_;
  std::vector<double> values_;
};

// One tile's sums for an output that has others too.
struct Partial {
  int64_t row, column;
  Sums sums;
  bool is_last;
};

class Summary {
 public:
  Summary(const Tiles& tiles, const ViewPlan& view, const Sheet& out)
      : tiles_(tiles),
        spec_(tiles.spec()),
        view_(view),
        out_(out),
        down_(view.rows, spec_.down),
        across_(view.columns, spec_.across) {}

  void run(Workers& workers) const {
    const size_t steps = (down_.tiles * across_.tiles + kTilesInStep - 1) / kTilesInStep;
    Feed feed(tiles_, view_.stride, steps, [this](size_t step) { return tiles_of(step); });
    std::map<std::pair<int64_t, int64_t>, Sums> waiting;
    for (size_t step = 0; step < steps; ++step) {
      for (const std::vector<Partial>& of_tile : sum_step(feed, feed.begin(step), workers)) {
        for (const Partial& part : of_tile) {
          const auto entry = waiting.try_emplace({part.row, part.column}).first;
          entry->second.add(part.sums);
          if (!part.is_last) continue;
          write(part.row, part.column, entry->second);
          waiting.erase(entry);
        }
      }
    }
  }

 private:
  std::vector<size_t> tiles_of(size_t step) const {
    std::vector<size_t> numbers;
    const size_t end = std::min((step + 1) * kTilesInStep, down_.tiles * across_.tiles);
    for (size_t k = step * kTilesInStep; k < end; ++k) {
      numbers.push_back(spec_.tile_number(down_.first_tile + int64_t(k / across_.tiles),
                                          across_.first_tile + int64_t(k % across_.tiles)));
    }
    return numbers;
  }

  std::vector<std::vector<Partial>> sum_step(const Feed& feed, const std::vector<size_t>& numbers,
                                             Workers& workers) const {
    std::vector<std::vector<Partial>> partials(numbers.size());
    std::vector<uint8_t> holed(numbers.size());
    workers.each(numbers.size(), [&](size_t k) {
      const auto level = feed.level(numbers[k], true);
      holed[k] = view_.stride > 1 && has_holes(*level);
      if (!holed[k]) partials[k] = sum_tile(*level, view_.stride);
    });
    // What is valid there may lie between the samples of a coarse level.
    std::vector<size_t> again;
    for (size_t k = 0; k < numbers.size(); ++k) {
      if (holed[k]) again.push_back(numbers[k]);
    }
    if (again.empty()) return partials;
    Feed full(tiles_, 1, 1, [&](size_t) { return again; });
    full.begin(0);
    workers.each(numbers.size(), [&](size_t k) {
      if (holed[k]) partials[k] = sum_tile(*full.level(numbers[k], true), 1);
    });
    return partials;
  }

  // A level from the cache may be finer than the view's, and must give the same answer.
  bool has_holes(const Level& level) const {
    if (level.has_hole_class) return true;
    const int spacing = view_.stride / level.stride;
    std::vector<double> heights(size_t(samples_at(level.columns, spacing)));
    for (int y = 0; y < level.rows; y += spacing) {
      to_heights(level.sheet, y, spacing, int(heights.size()), spec_.void_value, heights.data());
      if (has_nan(heights.data(), heights.size())) return true;
    }
    return false;
  }

  // Writes the outputs that lie in this tile alone, and returns its part of the others.
  std::vector<Partial> sum_tile(const Level& level, int stride) const {
    const auto rows = down_.shares(spec_.down.tile_at(level.place.top), stride);
    const auto columns = across_.shares(spec_.across.tile_at(level.place.left), stride);
    const int spacing = stride / level.stride, left = columns.front().first;
    const size_t width = size_t(columns.back().first - left) + columns.back().weights.size();
    const Sheet samples = level.sheet.from(0, left * spacing);
    std::vector<double> heights(width);
    ColumnSums of_columns(width);
    std::vector<Partial> partials;
    for (const Share& row : rows) {
      of_columns.clear();
      for (size_t y = 0; y < row.weights.size(); ++y) {
        to_heights(samples, (row.first + int(y)) * spacing, spacing, int(width), spec_.void_value,
                   heights.data());
        of_columns.add_extremes(heights.data());
        if (view_.method == ViewPlan::kAverage)
          of_columns.add_weighted(heights.data(), row.weights[y]);
      }
      for (const Share& column : columns) {
        Sums sums;
        for (size_t x = 0; x < column.weights.size(); ++x)
          sums.add(of_columns[size_t(column.first - left) + x], column.weights[x]);
        const bool is_last = !row.goes_on && !column.goes_on;
        if (is_last && !row.begun && !column.begun) {
          write(row.output, column.output, sums);
        } else {
          partials.push_back({row.output, column.output, sums, is_last});
        }
      }
    }
    return partials;
  }

  void write(int64_t row, int64_t column, const Sums& sums) const {
    const bool empty = sums.low > sums.high;
    if (out_.mask) out_.mask_row(row)[column] = empty && tiles_.has_mask();
    with_type(out_.type, [&](auto zero) {
      using T = decltype(zero);
      out_.row<T>(row)[column] = empty ? blank<T>() : result<T>(sums);
    });
  }

  template <class T>
  T blank() const {
    if (!std::isnan(spec_.void_value)) return T(spec_.void_value);
    if (!std::is_floating_point_v<T>) return 0;
    const bool infinite = is_float(spec_.type) && std::isinf(spec_.nodata.value_or(0));
    return T(infinite ? *spec_.nodata : NAN);
  }

  template <class T>
  T result(const Sums& sums) const {
    if constexpr (std::is_floating_point_v<T>) {
      if (view_.method == ViewPlan::kAverage) {
        const T mean = T(std::clamp(sums.sum / sums.area, sums.low, sums.high)) + 0;
        return mean == T(spec_.void_value) ? std::nextafter(mean, T(mean > 0 ? 0 : 1)) : mean;
      }
    }
    return T((view_.method == ViewPlan::kMin ? sums.low : sums.high) + 0);
  }

  const Tiles& tiles_;
  const GridSpec& spec_;
  const ViewPlan& view_;
  const Sheet out_;
  const Footprints down_, across_;
};

}  // namespace

void sum_up_footprints(const Tiles& tiles, const ViewPlan& view, const Sheet& out,
                       Workers& workers) {
  Summary(tiles, view, out).run(workers);
}

}  // namespace frac::grid

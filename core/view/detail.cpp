#include "view/detail.hpp"

namespace frac::grid {
namespace {

// Between entries `low` and `high` of an axis of an array.
struct Blend {
  Blend(double position, int length) {
    position = std::clamp(position, 0., length - 1.);
    low = int(position);
    high = std::min(low + 1, length - 1);
    fraction = position - low;
  }
  double of(double a, double b) const { return a + (b - a) * fraction; }

  int low, high;
  double fraction;
};

// The point of its cell's domain that a position is the image of.
double into_domain(double position, int length, int cell) {
  const double fold = (length - 1) / (cell / 2) * (cell / 2);
  double folded = 2 * position - (int(position) / cell * cell + cell / 2);
  while (folded < 0) folded += 2 * fold;
  while (folded >= 2 * fold) folded -= 2 * fold;
  return fold - std::abs(folded - fold);
}

// How the points on one axis find their detail in a tile.
struct Reach {
  struct Point {
    Blend restraint, size;
    int pattern;
    double weight;
  };

  Reach(const std::vector<double>& positions, const TiledAxis& axis, int64_t tile,
        const TileMaps& maps, int cell_count, int pattern_length, int repeats) {
    const auto start = double(axis.start(tile)), end = double(axis.end(tile));
    const auto from = std::lower_bound(positions.begin(), positions.end(), start - kFade);
    first = int(from - positions.begin());
    const int cell = maps.cell, stride = 1 << maps.level;
    for (auto p = from; p != positions.end() && *p < end + kFade; ++p) {
      double inside = kFade;
      if (start > 0) inside = std::min(inside, *p - start);
      if (end < double(axis.length)) inside = std::min(inside, end - *p);
      double at = std::abs(std::min(*p, 2 * end - *p) - start);
      const Blend restraint(at / cell - 0.5, cell_count), size(at / stride, pattern_length);
      for (int k = 0; k < repeats; ++k) {
        cells.push_back(std::min(int(at) / cell, cell_count - 1));
        at = into_domain(at, int(end - start), cell);
      }
      // The squares of two tiles' weights add up to 1, which keeps the roughness of unrelated
      // patterns.
      points.push_back({restraint, size, std::min(int(at) / stride, pattern_length - 1),
                        std::sqrt((inside + kFade) / (2 * kFade))});
    }
  }

  // The first of the positions that the tile reaches.
  int first;
  std::vector<Point> points;
  // For each point, the cell that it is in before each repeat.
  std::vector<int> cells;
};

// Points outside the grid take the detail of the nearest point on its edge.
std::vector<double> positions_of(Span span, int doubling, int64_t length) {
  std::vector<double> made(size_t(span.count), 0);
  const double spacing = 1. / (1 << doubling);
  for (int k = 0; k < span.count; ++k) {
    made[size_t(k)] = std::clamp(double(span.first + k) * spacing, 0., double(length - 1));
  }
  return made;
}

std::pair<int64_t, int64_t> tiles_reaching(const std::vector<double>& positions,
                                           const TiledAxis& axis) {
  return {axis.tile_at(int64_t(positions.front()) - kFade),
          axis.tile_at(int64_t(positions.back()) + kFade)};
}

}  // namespace

class Detail::OfTile {
 public:
  OfTile(const Texture& texture, int repeats, Reach down, Reach across)
      : texture_(&texture),
        repeats_(repeats),
        down_(std::move(down)),
        across_(std::move(across)),
        restraints_(size_t(texture.maps.columns)),
        sizes_(size_t(texture.size.columns.count)),
        weights_(across_.points.size()),
        factors_(weights_),
        amounts_(weights_) {
    for (const Reach::Point& point : across_.points) {
      first_size_ = std::min(first_size_, point.size.low);
      last_size_ = std::max(last_size_, point.size.high);
    }
  }

  void add(int index, double* sums) {
    if (index < down_.first || size_t(index -= down_.first) >= down_.points.size()) return;
    const Reach::Point& own = down_.points[size_t(index)];
    weigh(&down_.cells[size_t(index * repeats_)]);
    blend_rows(texture_->restraint, own.restraint, 0, texture_->maps.columns - 1,
               restraints_.data());
    blend_rows(texture_->size, own.size, first_size_, last_size_, sizes_.data());
    const size_t count = across_.points.size();
    const Reach::Point* const points = across_.points.data();
    double* __restrict const factors = factors_.data(), * __restrict const amounts =
                                                            amounts_.data();
    const auto blend = [](const Blend& at, const double* row) {
      return at.of(row[at.low], row[at.high]);
    };
    for (size_t x = 0; x < count; ++x) {
      factors[x] = blend(points[x].restraint, restraints_.data());
      amounts[x] = blend(points[x].size, sizes_.data());
    }
    for (int k = 0; k < repeats_; ++k) {
      for (size_t x = 0; x < count; ++x) amounts[x] *= factors[x];
    }
    const double* const pattern = texture_->pattern.row(own.pattern);
    sums += across_.first;
    for (size_t x = 0; x < count; ++x) {
      sums[x] += amounts[x] * pattern[points[x].pattern] * (own.weight * weights_[x]);
    }
  }

 private:
  static void blend_rows(const Plane& plane, const Blend& at, int first, int last, double* out) {
    const double *const a = plane.row(at.low), *const b = plane.row(at.high);
    for (int x = first; x <= last; ++x) out[x] = at.of(a[x], b[x]);
  }

  // Gives each weight the sign of all its factors. Many rows in a run pass through the same cells.
  void weigh(const int* rows) {
    if (weighed_ && std::equal(rows, rows + repeats_, weighed_)) return;
    weighed_ = rows;
    const TileMaps& maps = texture_->maps;
    const int* columns = across_.cells.data();
    for (size_t x = 0; x < weights_.size(); ++x) {
      bool negative = false;
      for (int k = 0; k < repeats_; ++k)
        negative ^= maps.factors[size_t(rows[k] * maps.columns + *columns++)] < 0;
      weights_[x] = negative ? -across_.points[x].weight : across_.points[x].weight;
    }
  }

  const Texture* texture_;
  int repeats_;
  Reach down_, across_;
  int first_size_ = kLargestSide, last_size_ = 0;
  const int* weighed_ = nullptr;
  std::vector<double> restraints_, sizes_, weights_, factors_, amounts_;
};

Detail::Detail(const GridSpec& spec, const TextureOf& texture_of, int doubling, Span rows,
               Span columns)
    : rows_(rows), sums_(size_t(columns.count)) {
  const std::vector<double> ys = positions_of(rows, doubling, spec.down.length),
                            xs = positions_of(columns, doubling, spec.across.length);
  const auto [top, bottom] = tiles_reaching(ys, spec.down);
  const auto [left, right] = tiles_reaching(xs, spec.across);
  for (int64_t row = top; row <= bottom; ++row) {
    for (int64_t column = left; column <= right; ++column) {
      const Texture* const texture = texture_of(spec.tile_number(row, column));
      if (!texture) continue;
      const TileMaps& maps = texture->maps;
      const int repeats = doubling + maps.level;
      tiles_.emplace_back(
          *texture, repeats,
          Reach(ys, spec.down, row, maps, maps.rows, texture->size.rows.count, repeats),
          Reach(xs, spec.across, column, maps, maps.columns, texture->size.columns.count, repeats));
    }
  }
}

Detail::~Detail() = default;

void Detail::add(int64_t y, double gain, double* values) {
  if (tiles_.empty()) return;
  std::fill(sums_.begin(), sums_.end(), 0);
  for (OfTile& tile : tiles_) tile.add(int(y - rows_.first), sums_.data());
  for (size_t x = 0; x < sums_.size(); ++x) values[x] += sums_[x] * gain;
}

}  // namespace frac::grid

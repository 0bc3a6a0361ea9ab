#include "curve/detail.hpp"

namespace frac::curve {
namespace {

// The most of its way to a wall that a middle may go.
constexpr double kShareOfRoom = 0.625;
// A segment longer than so many steps takes a doubling more, and another at twice that.
constexpr double kLongSegment = 4;

uint64_t mixed(uint64_t seed) {
  seed += 0x9E3779B97F4A7C15;
  seed = (seed ^ seed >> 30) * 0xBF58476D1CE4E5B9;
  seed = (seed ^ seed >> 27) * 0x94D049BB133111EB;
  return seed ^ seed >> 31;
}

unsigned doublings_of(Point from, Point to, const Room& room, const Iteration& iteration) {
  const double length = std::sqrt(square((to - from) * Point{room.width(from, to), 1, 0}));
  const double steps = length / room.lattice.step;
  unsigned doublings = unsigned(iteration.doublings);
  if (doublings) doublings += (steps > kLongSegment) + (steps > 2 * kLongSegment);
  // Detail makes the parts longer than their share of the chord.
  while (iteration.spacing > 0 && doublings < kMostDoublings &&
         2 * length > iteration.spacing * double(1u << doublings)) {
    ++doublings;
  }
  return std::min(doublings, kMostDoublings);
}

class Refiner {
 public:
  Refiner(const Room& room, const Cells& cells, const Iteration& iteration, Polylines& out)
      : room_(room), cells_(cells), iteration_(iteration), out_(out.points) {}

  void add(Run run, const uint8_t* textures) {
    const uint32_t last = run.size - 1;
    const bool closed = run.is_closed();
    for (uint32_t v = 0; v < last; ++v) {
      out_.push_back(origin_ = run[v]);
      if (textures[v] == kPlain) continue;
      const unsigned doublings = doublings_of(run[v], run[v + 1], room_, iteration_);
      if (!doublings || !cells_.find(&run[v], walls_)) continue;
      width_ = room_.width(run[v], run[v + 1]);
      const Point metric{width_, 1, 0}, chord = (run[v + 1] - run[v]) * metric;
      const Point along = unit(chord, {});
      // The corner with a plain neighbour stays.
      const auto way_with = [&](bool exists, uint32_t other) {
        if (!exists || textures[other] == kPlain) return along;
        return unit(chord + (run[other + 1] - run[other]) * metric, along);
      };
      factor_ = kTextureFactors[textures[v]];
      shortest_ = (std::abs(origin_.x) + std::abs(origin_.y)) * 0x1p-40;
      uint64_t seed = 0;
      for (double part : {run[v].x, run[v].y, run[v + 1].x, run[v + 1].y}) {
        seed = mixed(seed ^ bits_of(part + 0.0));
      }
      halve({{}, way_with(v > 0 || closed, v > 0 ? v - 1 : last - 1), run[v].z},
            {chord, way_with(v + 1 < last || closed, (v + 1) % last), run[v + 1].z}, seed,
            doublings);
    }
    out_.push_back(run[last]);
  }

 private:
  struct End {
    Point at, way;
    double z;
  };

  void halve(const End& from, const End& to, uint64_t seed, unsigned doublings) {
    const Point chord = to.at - from.at;
    const double length = std::sqrt(square(chord));
    if (doublings == 0 || !(length > shortest_)) return;
    const Point along = chord * (1 / length), left{-along.y, along.x, 0};
    const Point centre = (from.at + to.at) * 0.5;
    double low = -kInfinity, high = kInfinity;
    for (const Wall& wall : walls_) {
      const double pace = dot(wall.normal, left);
      const double gap = std::max(wall.offset - dot(wall.normal, centre), 0.0);
      if (pace > 0) high = std::min(high, gap / pace);
      if (pace < 0) low = std::max(low, gap / pace);
    }
    low *= kShareOfRoom, high *= kShareOfRoom;
    const double round = round_height(along, from.way, to.way) * length;
    const double size = factor_ * length * (0.5 + double(seed >> 1 & 255) / 256);
    double height = seed & 1 ? round + size : round - size;
    const double other = seed & 1 ? round - size : round + size;
    // Where one side has no room, the other may.
    if ((height < low || height > high) && other >= low && other <= high) height = other;
    const End middle{centre + left * std::min(std::max(height, low), high),
                     unit(along * 6 - from.way - to.way, along), (from.z + to.z) * 0.5};
    walls_.push_back({along, dot(along, centre)});
    halve(from, middle, mixed(seed), doublings - 1);
    out_.push_back({origin_.x + middle.at.x / width_, origin_.y + middle.at.y, middle.z});
    walls_.back() = {along * -1, -dot(along, centre)};
    halve(middle, to, mixed(~seed), doublings - 1);
    walls_.pop_back();
  }

  const Room& room_;
  const Cells& cells_;
  const Iteration& iteration_;
  std::vector<Point>& out_;
  // Of the segment in hand.
  Point origin_;
  double width_ = 1, factor_ = 0, shortest_ = 0;
  std::vector<Wall> walls_;
};

}  // namespace

double refined_size(const Textured& block, const Numbers& places, const Room& room,
                    const Iteration& iteration) {
  double total = double(places.size());
  for (uint32_t place : places) {
    const Run run = block.pieces[place];
    const uint8_t* textures = &block.textures[block.pieces.offsets[place]];
    for (uint32_t v = 0; v + 1 < run.size; ++v) {
      total += textures[v] == kPlain ? 1 : 1u << doublings_of(run[v], run[v + 1], room, iteration);
    }
  }
  return total;
}

Polylines refined(const Textured& block, const Numbers& places, const Room& room,
                  const Cells& cells, const Iteration& iteration) {
  Polylines out;
  out.points.reserve(size_t(refined_size(block, places, room, iteration)));
  Refiner refiner(room, cells, iteration, out);
  for (uint32_t place : places) {
    refiner.add(block.pieces[place], &block.textures[block.pieces.offsets[place]]);
    out.close(block.pieces.varying_z[place]);
  }
  return out;
}

}  // namespace frac::curve

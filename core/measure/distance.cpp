#include "measure/distance.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace frac::measure {
namespace {

using Point = std::array<double, 3>;

constexpr double kRadian = 3.14159265358979323846 / 180;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kTolerance = 1e-6;
constexpr size_t kLeafSegments = 8;
constexpr int kMostHalvings = 40;

struct Line {
  const double* first;
  size_t width, size;

  Line(const Polylines& lines, int64_t i)
      : first(lines.coordinates + lines.offsets[i] * lines.width),
        width(size_t(lines.width)),
        size(size_t(lines.offsets[i + 1] - lines.offsets[i])) {}

  // The last vertex repeats for ever, which makes a point a segment.
  Point operator[](size_t i) const {
    const double* vertex = first + std::min(i, size - 1) * width;
    return {vertex[0], vertex[1], width == 3 ? vertex[2] : 0};
  }
  size_t segments() const { return std::max<size_t>(size, 2) - 1; }
};

bool same(const Line& a, const Line& b) {
  if (a.size != b.size) return false;
  for (size_t i = 0; i < a.size; ++i) {
    if (a[i] != b[i]) return false;
  }
  return true;
}

double square(double value) { return value * value; }

// The length of a unit step along each axis at `p`.
Point scales_at(const Point& p, const Space& space) {
  if (space.radius == 0) return {1, 1, 1};
  const double e2 = space.flattening * (2 - space.flattening);
  const double w2 = 1 - e2 * square(std::sin(p[1] * kRadian));
  const double across = space.radius / std::sqrt(w2) * kRadian;
  return {across * std::abs(std::cos(p[1] * kRadian)), across * (1 - e2) / w2, 1};
}

// The length of the geodesic from `p` to `p + step`, with the difference in height. The chord is
// exact, and bending it by the ellipsoid's mean radius is good to 1e-7 at 100 km.
double ground_distance(const Point& p, const Point& step, const Space& space) {
  const double e2 = space.flattening * (2 - space.flattening);
  const auto meridian = [&](double latitude) {
    const double sine = std::sin(latitude * kRadian);
    const double across = space.radius / std::sqrt(1 - e2 * sine * sine);
    return std::array<double, 2>{across * std::cos(latitude * kRadian), across * (1 - e2) * sine};
  };
  const auto a = meridian(p[1]), b = meridian(p[1] + step[1]);
  const double chord =
      std::sqrt(square(a[0] - b[0]) + square(a[1] - b[1]) +
                4 * std::abs(a[0] * b[0]) * square(std::sin(step[0] * kRadian / 2)));
  const double diameter = 2 * space.radius * (1 - space.flattening / 3);
  return std::hypot(diameter * std::asin(std::min(chord / diameter, 1.0)), step[2]);
}

// A point, with the nearest place found so far on the other line.
struct Probe {
  Point at, scales;
  size_t segment = 0;
  Point step{};
  double squared = kInfinity;
};

// Finds nearest points through a tree of boxes around runs of segments.
class Target {
 public:
  explicit Target(const Line& line) : line_(line) {
    while (leaves_ * kLeafSegments < line.segments()) leaves_ *= 2;
    boxes_.resize(2 * leaves_);
    for (size_t i = 0; i < line.segments(); ++i) {
      Box& box = boxes_[leaves_ + i / kLeafSegments];
      box.cover({line[i], line[i]});
      box.cover({line[i + 1], line[i + 1]});
    }
    for (size_t node = leaves_ - 1; node > 0; --node) {
      boxes_[node] = boxes_[2 * node];
      boxes_[node].cover(boxes_[2 * node + 1]);
    }
  }

  void try_segment(Probe& probe, size_t segment) const {
    const Point a = line_[segment], b = line_[segment + 1];
    double along = 0, length = 0;
    for (int k = 0; k < 3; ++k) {
      const double weight = square(probe.scales[k]) * (b[k] - a[k]);
      along += weight * (probe.at[k] - a[k]);
      length += weight * (b[k] - a[k]);
    }
    const double t = along > 0 ? std::min(along / length, 1.0) : 0;
    Point step;
    double squared = 0;
    for (int k = 0; k < 3; ++k) {
      step[k] = t == 1 ? b[k] - probe.at[k] : (a[k] - probe.at[k]) + t * (b[k] - a[k]);
      squared += square(step[k] * probe.scales[k]);
    }
    if (squared < probe.squared) {
      probe.segment = segment;
      probe.step = step;
      probe.squared = squared;
    }
  }

  void search(Probe& probe, size_t node = 1) const {
    if (node >= leaves_) {
      const size_t first = (node - leaves_) * kLeafSegments;
      const size_t last = std::min(first + kLeafSegments, line_.segments());
      for (size_t i = first; i < last; ++i) try_segment(probe, i);
      return;
    }
    const double gaps[] = {boxes_[2 * node].gap(probe), boxes_[2 * node + 1].gap(probe)};
    const size_t nearer = gaps[1] < gaps[0];
    for (const size_t child : {nearer, 1 - nearer}) {
      if (gaps[child] < probe.squared) search(probe, 2 * node + child);
    }
  }

 private:
  struct Box {
    Point low{kInfinity, kInfinity, kInfinity}, high{-kInfinity, -kInfinity, -kInfinity};

    void cover(const Box& other) {
      for (int k = 0; k < 3; ++k) {
        low[k] = std::min(low[k], other.low[k]);
        high[k] = std::max(high[k], other.high[k]);
      }
    }
    double gap(const Probe& probe) const {
      double squared = 0;
      for (int k = 0; k < 3; ++k) {
        const double outside = std::max({low[k] - probe.at[k], probe.at[k] - high[k], 0.0});
        squared += square(outside * probe.scales[k]);
      }
      return squared;
    }
  };

  Line line_;
  size_t leaves_ = 1;
  std::vector<Box> boxes_;
};

// Measures one line against its partner, raising `result`.
class Walk {
 public:
  Walk(const Line& to, int64_t number, const Space& space, Farthest& result)
      : target_(to), number_(number), space_(space), result_(result) {}

  void along(const Line& from) {
    Probe previous = measure(from[0], 0);
    result_.squares += previous.squared;
    for (size_t i = 1; i < from.size; ++i) {
      const Probe next = measure(from[i], previous.segment);
      result_.squares += next.squared;
      between(previous, next, kMostHalvings);
      previous = next;
    }
  }

 private:
  Probe measure(const Point& at, size_t hint) {
    Probe probe{at, scales_at(at, space_)};
    target_.try_segment(probe, hint);
    target_.search(probe);
    if (probe.squared > peak_) {
      // The flat map at the point only picks the nearest place; the distance to it is geodesic.
      const double distance =
          space_.radius == 0 ? std::sqrt(probe.squared) : ground_distance(at, probe.step, space_);
      if (distance > result_.distance) result_ = {distance, number_, at[0], at[1], result_.squares};
      peak_ = square(0.99 * result_.distance);
    }
    return probe;
  }

  // The distance to one segment is convex along a straight piece, so its values at the ends cap
  // it. Halve the piece until that cap shows that it cannot beat the farthest point so far.
  void between(const Probe& a, const Probe& b, int halvings) {
    Point widest, middle;
    double noise = 0;
    for (int k = 0; k < 3; ++k) {
      widest[k] = std::max(a.scales[k], b.scales[k]);
      middle[k] = a.at[k] + (b.at[k] - a.at[k]) / 2;
      noise += 4 * std::numeric_limits<double>::epsilon() * std::abs(middle[k]) * widest[k];
    }
    if (space_.radius != 0 && a.at[1] * b.at[1] < 0) widest[0] = space_.radius * kRadian;
    const double enough =
        square(std::max(result_.distance, std::sqrt(flat_peak(a, b))) * (1 + kTolerance) + noise);
    for (const size_t segment : {a.segment, b.segment}) {
      Probe start{a.at, widest}, end{b.at, widest};
      target_.try_segment(start, segment);
      target_.try_segment(end, segment);
      if (!(std::max(start.squared, end.squared) > enough)) return;
    }
    if (halvings == 0) return;
    const Probe half = measure(middle, a.segment);
    between(a, half, halvings - 1);
    between(half, b, halvings - 1);
  }

  // On the globe the flat distance can exceed the geodesic one, and the cap cannot fall below it.
  static double flat_peak(const Probe& a, const Probe& b) { return std::max(a.squared, b.squared); }

  Target target_;
  int64_t number_;
  const Space& space_;
  Farthest& result_;
  double peak_ = 0;
};

}  // namespace

Farthest farthest(const Polylines& from, const Polylines& to, int64_t count, const Space& space) {
  Farthest result;
  for (int64_t i = 0; i < count; ++i) {
    const Line a(from, i), b(to, i);
    if (a.size == 0 || same(a, b)) continue;
    if (b.size == 0) return {kInfinity, i, a[0][0], a[0][1], kInfinity};
    Walk(b, i, space, result).along(a);
  }
  return result;
}

}  // namespace frac::measure

// Points, boxes and lists of polylines.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <vector>

namespace frac::curve {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

using Numbers = std::vector<uint32_t>;

struct Point {
  double x = 0, y = 0, z = 0;
};

inline Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Point operator*(Point a, double k) { return {a.x * k, a.y * k, a.z * k}; }
inline Point operator*(Point a, Point k) { return {a.x * k.x, a.y * k.y, a.z * k.z}; }
inline double dot(Point a, Point b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline double cross(Point a, Point b) { return a.x * b.y - a.y * b.x; }
inline double square(double value) { return value * value; }
inline double square(Point a) { return dot(a, a); }
inline bool same_plan(Point a, Point b) { return a.x == b.x && a.y == b.y; }
inline bool operator==(Point a, Point b) { return same_plan(a, b) && a.z == b.z; }

inline uint64_t bits_of(double value) {
  uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

inline double double_of(uint64_t bits) {
  double value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

// Exact up to 10^22.
inline double power_of_ten(unsigned exponent) {
  double power = 1;
  while (exponent--) power *= 10;
  return power;
}

// Unlike ==, tells 0 from -0.
inline bool identical(Point a, Point b) { return std::memcmp(&a, &b, sizeof a) == 0; }

class Segment {
 public:
  Segment(Point from, Point to)
      : from_(from), along_(to - from), inverse_(square(along_) > 0 ? 1 / square(along_) : 0) {}

  double nearest(Point p) const { return std::clamp(dot(p - from_, along_) * inverse_, 0.0, 1.0); }
  double squared_distance(Point p) const { return square(p - from_ - along_ * nearest(p)); }

 private:
  Point from_, along_;
  double inverse_;
};

struct Box {
  double west = kInfinity, south = kInfinity, east = -kInfinity, north = -kInfinity;

  void add(Point p) { add(Box{p.x, p.y, p.x, p.y}); }
  void add(const Box& other) {
    west = std::min(west, other.west);
    south = std::min(south, other.south);
    east = std::max(east, other.east);
    north = std::max(north, other.north);
  }
  Box padded(double x, double y) const { return {west - x, south - y, east + x, north + y}; }
  bool meets(const Box& other) const {
    return west <= other.east && other.west <= east && south <= other.north && other.south <= north;
  }
  bool holds(Point p) const { return west <= p.x && p.x <= east && south <= p.y && p.y <= north; }
  Box within(const Box& other) const {
    return {std::max(west, other.west), std::max(south, other.south), std::min(east, other.east),
            std::min(north, other.north)};
  }
  bool empty() const { return west > east || south > north; }
  double extent() const { return std::max(east - west, north - south); }
};

constexpr Box kEverywhere{-kInfinity, -kInfinity, kInfinity, kInfinity};

// A view of consecutive points.
struct Run {
  const Point* points;
  uint32_t size;

  const Point& operator[](size_t i) const { return points[i]; }
  const Point* begin() const { return points; }
  const Point* end() const { return points + size; }
  const Point& back() const { return points[size - 1]; }
  bool is_closed() const { return size > 1 && same_plan(points[0], back()); }
  // Position 2v is vertex v, and 2v + 1 is the middle of the segment after it.
  uint32_t last_position() const { return 2 * (size - 1); }
  Point at(uint32_t position) const {
    const Point* p = points + position / 2;
    return position % 2 ? (p[0] + p[1]) * 0.5 : p[0];
  }
  Box box() const {
    Box result;
    for (Point p : *this) result.add(p);
    return result;
  }
};

struct Polylines {
  std::vector<Point> points;
  std::vector<size_t> offsets{0};
  std::vector<uint8_t> varying_z;  // Whether z varies. Where it does not, it is 0.

  size_t size() const { return varying_z.size(); }
  Run operator[](size_t i) const {
    return {points.data() + offsets[i], uint32_t(offsets[i + 1] - offsets[i])};
  }
  // Makes a polyline of the points added since the last one.
  void close(bool z_varies) {
    offsets.push_back(points.size());
    varying_z.push_back(z_varies);
  }
  void add(Run run, bool z_varies) {
    points.insert(points.end(), run.begin(), run.end());
    close(z_varies);
  }
};

inline std::vector<Box> boxes_of(const Polylines& lines) {
  std::vector<Box> boxes;
  for (size_t i = 0; i < lines.size(); ++i) boxes.push_back(lines[i].box());
  return boxes;
}

// As below, by slow arithmetic without rounding.
int close_orientation(Point a, Point b, Point c);

// The exact sign of the turn from a through b to c, in plan: 1 to the left, 0 if collinear.
inline int orientation(Point a, Point b, Point c) {
  const double left = (b.x - a.x) * (c.y - a.y), right = (b.y - a.y) * (c.x - a.x);
  const double doubt = 1e-15 * (std::abs(left) + std::abs(right));
  if (std::abs(left - right) > doubt) return left > right ? 1 : -1;
  return doubt == 0 || same_plan(b, c) ? 0 : close_orientation(a, b, c);
}

// Whether the segments from a to b and from c to d cross in plan, away from all four ends. Exact.
inline bool crosses(Point a, Point b, Point c, Point d) {
  return orientation(a, b, c) * orientation(a, b, d) < 0 &&
         orientation(c, d, a) * orientation(c, d, b) < 0;
}

}  // namespace frac::curve

#include "curve/trace.hpp"

namespace frac::curve {
namespace {

std::vector<Joint> joints_of(Run run) {
  std::vector<Joint> joints;
  joints.reserve(run.size);
  for (uint32_t i = 0; i < run.size; ++i) joints.push_back({run[i].x, run[i].y, 0, 0, i, 0});
  return joints;
}

// The convex figure that holds a segment at every scale, anticlockwise or clockwise, about
// `origin`.
struct Kite {
  Kite(const Trace& trace, uint32_t i, const RoughLimits& rough, Point origin) {
    const Point from = trace[i].at() - origin, to = trace[i + 1].at() - origin;
    const Point middle = (from + to) * 0.5, bulge = trace[i].bulge();
    corners[0] = from;
    corners[1] = middle + bulge * rough.high_apex;
    corners[2] = to;
    corners[3] = middle + bulge * rough.low_apex;
    thin = !trace[i].bulges();
  }

  // Whether the line through one of the sides has the two kites clear on either side of it.
  bool parts_from(const Kite& other, double margin) const {
    if (thin) {
      const Point along = corners[2] - corners[0];
      return gap(other, {-along.y, along.x, 0}, margin) || gap(other, along, margin);
    }
    for (int k = 0; k < 4; ++k) {
      const Point side = corners[(k + 1) % 4] - corners[k];
      if (gap(other, {-side.y, side.x, 0}, margin)) return true;
    }
    return false;
  }

  bool gap(const Kite& other, Point axis, double margin) const {
    const auto [low, high] = shadow(axis);
    const auto [other_low, other_high] = other.shadow(axis);
    const double least = margin * (std::abs(axis.x) + std::abs(axis.y));
    return other_low - high > least || low - other_high > least;
  }

  std::pair<double, double> shadow(Point axis) const {
    return std::minmax({dot(corners[0], axis), dot(corners[1], axis), dot(corners[2], axis),
                        dot(corners[3], axis)});
  }

  Point corners[4];
  bool thin;
};

// Whether two kites with a corner at the origin leave it in separate angles.
bool diverge(const Kite& a, const Kite& b, double margin) {
  bool left = true, right = true, opposed = true;
  for (Point u : {a.corners[1], a.corners[3]}) {
    for (Point v : {b.corners[1], b.corners[3]}) {
      const double least = margin * (std::abs(u.x) + std::abs(u.y) + std::abs(v.x) + std::abs(v.y));
      left &= cross(u, v) > least;
      right &= cross(u, v) < -least;
      opposed &= dot(u, v) < 0;
    }
  }
  return left || right || opposed;
}

}  // namespace

Trace::Trace(std::vector<Joint> joints, uint32_t first_node, uint32_t last_node, double apex)
    : joints_(std::move(joints)), first_(first_node), last_(last_node), apex_(apex) {
  size_t kept = 0;
  for (const Joint& joint : joints_) {
    if (kept && same_plan(joints_[kept - 1].at(), joint.at())) --kept;
    joints_[kept++] = joint;
  }
  joints_.resize(kept);
  if (kept == 1) {
    joints_.push_back(Joint(joints_[0]));
    joints_[0].owner = 0;
  }
  tree_ = BoxTree((segments() + kLeaf - 1) / kLeaf, [&](size_t leaf) {
    BoxTree::Node node;
    for (uint32_t i = uint32_t(leaf) * kLeaf; i < leaf_end(uint32_t(leaf)); ++i) {
      node.box.add(box(i));
      node.round = std::max(node.round, joints_[i].round);
    }
    return node;
  });
}

Trace::Trace(Run run, uint32_t first_node, uint32_t last_node)
    : Trace(joints_of(run), first_node, last_node) {}

uint32_t Trace::first_of(uint32_t owner) const {
  const auto before = [&](const Joint& joint) { return joint.owner < owner; };
  return uint32_t(std::partition_point(joints_.begin(), joints_.end() - 1, before) -
                  joints_.begin());
}

double Trace::area(Point origin) const {
  double sum = 0;
  for (uint32_t i = 0; i < segments(); ++i) {
    sum += cross(joints_[i].at() - origin, joints_[i + 1].at() - origin);
  }
  return sum;
}

bool lies_within(Point p, Point a, Point b) {
  Box box;
  box.add(a);
  box.add(b);
  return box.holds(p) && !same_plan(p, a) && !same_plan(p, b) && orientation(a, b, p) == 0;
}

bool touch(const Trace& a, uint32_t i, const Trace& b, uint32_t j) {
  const Point p[] = {a[i].at(), a[i + 1].at()}, q[] = {b[j].at(), b[j + 1].at()};
  for (uint32_t k = 0; k < 2; ++k) {
    for (uint32_t l = 0; l < 2; ++l) {
      if (!same_plan(p[k], q[l])) continue;
      if (a.is_point() || b.is_point()) return !a.joined(i + k, b, j + l);
      return !a.joined(i + k, b, j + l) || same_plan(p[1 - k], q[1 - l]) ||
             lies_within(p[1 - k], q[0], q[1]) || lies_within(q[1 - l], p[0], p[1]);
    }
  }
  // Collinear segments pass this too, and rightly, since their boxes meet.
  return orientation(p[0], p[1], q[0]) * orientation(p[0], p[1], q[1]) <= 0 &&
         orientation(q[0], q[1], p[0]) * orientation(q[0], q[1], p[1]) <= 0;
}

bool might_touch(const Trace& a, uint32_t i, const Trace& b, uint32_t j, const RoughLimits& rough,
                 double margin) {
  for (uint32_t k = 0; k < 2; ++k) {
    for (uint32_t l = 0; l < 2; ++l) {
      if (!a.joined(i + k, b, j + l)) continue;
      if (a.is_point() || b.is_point()) return false;
      const Point origin = a[i + k].at();
      return !diverge(Kite(a, i, rough, origin), Kite(b, j, rough, origin), margin);
    }
  }
  const Kite first(a, i, rough, a[i].at()), second(b, j, rough, a[i].at());
  return !first.parts_from(second, margin) && !second.parts_from(first, margin);
}

}  // namespace frac::curve

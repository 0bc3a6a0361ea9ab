// A piece in plan, ready for questions about what it touches.
#pragma once

#include "curve/box_tree.hpp"
#include "curve/domains.hpp"

namespace frac::curve {

// A vertex, and the segment that starts there.
struct Joint {
  double x, y;
  float bulge_x = 0, bulge_y = 0;  // What one unit of the rough curve adds at finer scales.
  uint32_t owner = 0;              // The interval, or the source vertex, that it comes from.
  uint32_t round = 0;

  Point at() const { return {x, y, 0}; }
  Point bulge() const { return {bulge_x, bulge_y, 0}; }
  bool bulges() const { return bulge_x != 0 || bulge_y != 0; }
};

// Segments of no length are left out, except that a trace of no length is one such segment.
class Trace {
 public:
  Trace() = default;
  // `apex` is how many bulges from its middle a segment can reach.
  Trace(std::vector<Joint> joints, uint32_t first_node, uint32_t last_node, double apex = 0);
  Trace(Run run, uint32_t first_node, uint32_t last_node);

  const Joint& operator[](size_t i) const { return joints_[i]; }
  uint32_t segments() const { return uint32_t(joints_.size() - 1); }
  bool is_point() const { return same_plan(joints_[0].at(), joints_[1].at()); }
  const BoxTree::Node& root() const { return tree_.root(); }
  // The first segment whose owner is at least this one.
  uint32_t first_of(uint32_t owner) const;
  // Twice the area between the trace and `origin`.
  double area(Point origin) const;

  // Whether joint i here and joint j of `other` are meant to be the same point.
  bool joined(uint32_t i, const Trace& other, uint32_t j) const {
    return (this == &other && i == j) || (node(i) != kNoNode && node(i) == other.node(j));
  }

  Box box(uint32_t i) const {
    const Joint &a = joints_[i], &b = joints_[i + 1];
    const Box box{std::min(a.x, b.x), std::min(a.y, b.y), std::max(a.x, b.x), std::max(a.y, b.y)};
    return box.padded(std::abs(a.bulge_x) * apex_, std::abs(a.bulge_y) * apex_);
  }

  template <class Visit>
  void search(const Box& window, Visit visit) const {
    tree_.search(window, [&](uint32_t leaf) {
      for (uint32_t i = leaf * kLeaf; i < leaf_end(leaf); ++i) {
        if (box(i).meets(window)) visit(i);
      }
    });
  }

  // As BoxTree::pairs, for distinct segments.
  template <class Visit>
  bool pairs(const Trace& other, uint32_t since, Visit visit) const {
    return tree_.pairs(other.tree_, since, [&](uint32_t a, uint32_t b) {
      Box theirs[kLeaf];
      for (uint32_t j = b * kLeaf; j < other.leaf_end(b); ++j) theirs[j % kLeaf] = other.box(j);
      for (uint32_t i = a * kLeaf; i < leaf_end(a); ++i) {
        const Box mine = box(i);
        for (uint32_t j = this == &other && a == b ? i + 1 : b * kLeaf; j < other.leaf_end(b);
             ++j) {
          if (mine.meets(theirs[j % kLeaf]) &&
              std::max(joints_[i].round, other[j].round) >= since && !visit(i, j)) {
            return false;
          }
        }
      }
      return true;
    });
  }

 private:
  static constexpr uint32_t kLeaf = 4, kNoNode = UINT32_MAX;

  uint32_t leaf_end(uint32_t leaf) const { return std::min((leaf + 1) * kLeaf, segments()); }
  uint32_t node(uint32_t i) const { return i == 0 ? first_ : i == segments() ? last_ : kNoNode; }

  std::vector<Joint> joints_;
  BoxTree tree_;
  uint32_t first_ = 0, last_ = 0;
  double apex_ = 0;
};

// Whether p lies on the segment from a to b and is neither end. Exact.
bool lies_within(Point p, Point a, Point b);

// Whether two segments share any point but a joint that they are meant to share. Exact.
bool touch(const Trace& a, uint32_t i, const Trace& b, uint32_t j);

// Whether two segments might touch at some scale, or come within `margin` of it.
bool might_touch(const Trace& a, uint32_t i, const Trace& b, uint32_t j, const RoughLimits& rough,
                 double margin);

}  // namespace frac::curve

// A tree of boxes over items whose neighbours in order are near each other.
#pragma once

#include "curve/geometry.hpp"

namespace frac::curve {

// The numbers of `boxes` in an order that suits a BoxTree.
std::vector<uint32_t> spatial_order(const std::vector<Box>& boxes);

// Each item has the round in which it last changed, so that a search can pass over pairs that an
// earlier one saw. A visitor returns false to end the search, which then returns false too.
class BoxTree {
 public:
  struct Node {
    Box box;
    uint32_t round = 0;
  };

  BoxTree() = default;

  template <class Leaf>
  BoxTree(size_t count, Leaf leaf) {
    while (leaves_ < count) leaves_ *= 2;
    nodes_.resize(2 * leaves_ - 1);
    for (size_t i = 0; i < count; ++i) nodes_[leaves_ - 1 + i] = leaf(i);
    for (size_t i = leaves_ - 1; i--;) {
      nodes_[i] = nodes_[2 * i + 1];
      nodes_[i].box.add(nodes_[2 * i + 2].box);
      nodes_[i].round = std::max(nodes_[i].round, nodes_[2 * i + 2].round);
    }
  }

  const Node& root() const { return nodes_[0]; }

  template <class Visit>
  void search(const Box& box, Visit&& visit, size_t i = 0) const {
    if (!nodes_[i].box.meets(box)) return;
    if (is_leaf(i)) return visit(item(i));
    search(box, visit, 2 * i + 1);
    search(box, visit, 2 * i + 2);
  }

  // As `search`, but it ends as soon as `visit` returns false.
  template <class Visit>
  bool all_of(const Box& box, Visit&& visit, size_t i = 0) const {
    if (!nodes_[i].box.meets(box)) return true;
    if (is_leaf(i)) return visit(item(i));
    return all_of(box, visit, 2 * i + 1) && all_of(box, visit, 2 * i + 2);
  }

  // Visits the pairs whose boxes meet, if either item changed in or after round `since`. Against
  // itself, a tree gives each pair once, and each item with itself.
  template <class Visit>
  bool pairs(const BoxTree& other, uint32_t since, Visit&& visit, size_t i = 0,
             size_t j = 0) const {
    const Node &a = nodes_[i], &b = other.nodes_[j];
    if (std::max(a.round, b.round) < since || !a.box.meets(b.box)) return true;
    if (is_leaf(i) && other.is_leaf(j)) return visit(item(i), other.item(j));
    const auto descend = [&](size_t k, size_t l) { return pairs(other, since, visit, k, l); };
    if (this == &other && i == j) {
      const size_t left = 2 * i + 1, right = left + 1;
      return descend(left, left) && descend(right, right) && descend(left, right);
    }
    if (other.is_leaf(j) || (!is_leaf(i) && a.box.extent() > b.box.extent())) {
      return descend(2 * i + 1, j) && descend(2 * i + 2, j);
    }
    return descend(i, 2 * j + 1) && descend(i, 2 * j + 2);
  }

 private:
  bool is_leaf(size_t i) const { return i + 1 >= leaves_; }
  uint32_t item(size_t i) const { return uint32_t(i + 1 - leaves_); }

  std::vector<Node> nodes_;
  size_t leaves_ = 1;
};

}  // namespace frac::curve

#include "curve/point_tree.hpp"

#include "curve/place_index.hpp"

namespace frac::curve {
namespace {

std::vector<PointTree::Item> distinct(const std::vector<Point>& points, Numbers& firsts) {
  Index index(points.size());
  std::vector<PointTree::Item> items;
  items.reserve(points.size());
  for (uint32_t v = 0; v < points.size(); ++v) {
    const Point p = points[v];
    firsts[v] = index.find(hash_of(p), v, [&](uint32_t u) { return same_plan(points[u], p); });
    if (firsts[v] == v) items.push_back({p.x, p.y, v});
  }
  return items;
}

}  // namespace

PointTree::PointTree(std::vector<Item> items, double smallest)
    : items_(std::move(items)), size_(items_.size()), smallest_(smallest) {
  size_t leaves = 1;
  while (leaves * kLeaf < items_.size()) leaves *= 2;
  boxes_.resize(2 * leaves - 1);
  build(0, 0, items_.size());
}

void PointTree::build(size_t node, size_t first, size_t end) {
  Box box;
  for (size_t i = first; i < end; ++i) box.add(items_[i].at());
  boxes_[node] = box;
  if (is_leaf(node, end - first)) return;
  const auto axis = box.east - box.west > box.north - box.south ? &Item::x : &Item::y;
  const size_t middle = (first + end) / 2;
  Item* items = items_.data();
  std::nth_element(items + first, items + middle, items + end,
                   [&](const Item& a, const Item& b) { return a.*axis < b.*axis; });
  build(2 * node + 1, first, middle);
  build(2 * node + 2, middle, end);
}

Places::Places(const std::vector<Point>& points)
    : firsts(points.size()), tree(distinct(points, firsts)) {}

}  // namespace frac::curve

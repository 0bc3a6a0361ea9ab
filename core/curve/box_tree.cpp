#include "curve/box_tree.hpp"

#include <numeric>

namespace frac::curve {
namespace {

void split(const std::vector<Box>& boxes, uint32_t* first, size_t count) {
  if (count <= 2) return;
  const auto centre = [&](uint32_t i) {
    return Point{boxes[i].west + boxes[i].east, boxes[i].south + boxes[i].north, 0};
  };
  Box all;
  for (size_t i = 0; i < count; ++i) all.add(centre(first[i]));
  const auto axis = all.east - all.west > all.north - all.south ? &Point::x : &Point::y;
  size_t half = 1;
  while (2 * half < count) half *= 2;
  std::nth_element(first, first + half, first + count, [&](uint32_t a, uint32_t b) {
    return std::pair(centre(a).*axis, a) < std::pair(centre(b).*axis, b);
  });
  split(boxes, first, half);
  split(boxes, first + half, count - half);
}

}  // namespace

std::vector<uint32_t> spatial_order(const std::vector<Box>& boxes) {
  std::vector<uint32_t> order(boxes.size());
  std::iota(order.begin(), order.end(), 0u);
  split(boxes, order.data(), order.size());
  return order;
}

}  // namespace frac::curve

// A shape with its lines: whether it meets a box, and its well-known binary.
#pragma once

#include "curve/lines.hpp"
#include "features/shapes.hpp"

namespace frac::features {

// What the code of a type gains if it has Z.
constexpr uint32_t kWkbWithZ = 1000;

struct Geometry {
  Shape shape;
  // The shape takes these from line `first` on.
  const curve::Lines& lines;
  size_t first;

  // Exact, with the edges of both included. A ring is taken to be closed, and a line of one vertex
  // to be a point.
  bool meets(const curve::Box& box) const;

  // Appends little-endian ISO WKB, or nothing for a null geometry. It has Z if any line has.
  void write_wkb(Bytes& out) const;
};

}  // namespace frac::features

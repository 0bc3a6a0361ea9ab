// Natural detail, which may take more room than the bound. See "Refining" in spec/curve-detail.md.
#pragma once

#include "curve/block.hpp"
#include "curve/cells.hpp"
#include "curve/texture.hpp"

namespace frac::curve {

inline Point unit(Point p, Point otherwise) {
  const double length = std::sqrt(square(p));
  return length > 0 ? p * (1 / length) : otherwise;
}

// How far to the left of a chord the middle of a smooth arc lies, over the chord's length. All
// three directions have length 1.
inline double round_height(Point along, Point leaving, Point arriving) {
  const auto half_tangent = [&](Point way) {
    return cross(along, way) / (1 + std::max(dot(along, way), 0.0));
  };
  return (half_tangent(leaving) - half_tangent(arriving)) * 0.25;
}

// At least the number of vertices that `refined` gives.
double refined_size(const Textured& block, const Numbers& places, const Room& room,
                    const Iteration& iteration);

// These pieces of a block, with each segment iterated inside its cell.
Polylines refined(const Textured& block, const Numbers& places, const Room& room,
                  const Cells& cells, const Iteration& iteration);

}  // namespace frac::curve

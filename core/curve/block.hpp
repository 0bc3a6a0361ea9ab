// What the reader asks of a parsed block, whatever its coding.
#pragma once

#include "base/common.hpp"
#include "base/limits.hpp"
#include "curve/geometry.hpp"

namespace frac::curve {

constexpr int kKnotsOnly = -1;

// How far to iterate the maps.
struct Iteration {
  double roughness = 0.5;
  int doublings = 0;   // Past scale 1, or kKnotsOnly.
  double spacing = 0;  // If above 0, each interval goes on until its chord's parts are this short.
  double detail = 1;
};

// Several threads may use one at once. `places` number its pieces.
class Block {
 public:
  virtual ~Block() = default;
  // About how many vertices' worth of memory it takes.
  virtual double held() const = 0;
  // At least the number of vertices that `render` gives.
  virtual double size(const Numbers& places, const Iteration& iteration) const = 0;
  // Whether the first or the last vertex of a piece is the source's own.
  virtual bool keeps_end(uint32_t /*place*/, bool /*last*/) const { return true; }
  virtual Polylines render(const Numbers& places, const Iteration& iteration) const = 0;
};

}  // namespace frac::curve

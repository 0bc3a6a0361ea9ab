// One tile's stored detail, as a pattern of unit size and the local size to give it.
// See spec/grid-scales.md#detail.
#pragma once

#include "view/plane.hpp"
#include "view/tiles.hpp"

namespace frac::grid {

struct Texture {
  // `level` has maps, and every sample of its tile.
  Texture(const Level& level, double void_value);

  size_t bytes() const { return 2 * size.size() * sizeof(double); }

  TilePlace place;
  TileMaps maps;
  // For each cell, the size of its factor up to the cap.
  Plane restraint;
  Plane size, pattern;
};

}  // namespace frac::grid

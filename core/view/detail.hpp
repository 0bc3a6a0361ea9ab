// What the tiles' maps add in one iteration past the source. See spec/grid-scales.md#detail.
#pragma once

#include "view/texture.hpp"

namespace frac::grid {

// The samples on each side of a seam over which one tile's detail gives way to the other's.
constexpr int kFade = 16;

// Null for a tile with no maps.
using TextureOf = std::function<const Texture*(size_t number)>;

class Detail {
 public:
  // For these rows and columns of the array that iteration number `doubling` makes.
  Detail(const GridSpec& spec, const TextureOf& texture_of, int doubling, Span rows, Span columns);
  ~Detail();

  // Adds `gain` times the detail of row `y` to `values`.
  void add(int64_t y, double gain, double* values);

 private:
  class OfTile;
  const Span rows_;
  std::vector<OfTile> tiles_;
  std::vector<double> sums_;
};

}  // namespace frac::grid

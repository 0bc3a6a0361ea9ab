// The refined coding of a tile: levels from coarse to fine, in up to three blocks.
#pragma once

#include "base/common.hpp"
#include "grid/pyramid.hpp"
#include "grid/streams.hpp"

namespace frac::grid {

enum Effort { kFast, kDefault, kBest };

template <class Stream>
struct Block {
  // The finest level in the block.
  int stride;
  Stream parameters, bits, symbols;
};

struct Refined {
  std::vector<Block<Bytes>> blocks;
  // For each level from the finest, the share of coded points that have a correction.
  std::vector<float> corrected;
};

// `values` has NaN in holes. Every coded sample of `values` comes back in `decoded` within 1/2,
// give or take rounding. For a pure code, `gains` has a number for each level below the knots, from
// the finest: those levels are made by the maps, with their factors times that.
Refined encode_refined(const TileFrame& frame, const float* values, const std::vector<int>& strides,
                       Effort effort, const std::vector<float>& gains, float* decoded);

// Gives the level at `stride`, and stops there. The last block must hold it.
void decode_refined(const TileFrame& frame, const std::vector<Block<ByteView>>& blocks, int stride,
                    const RowSink& sink);

}  // namespace frac::grid

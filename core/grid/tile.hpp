// One tile from its blocks. See spec/grids.md.
#pragma once

#include <array>
#include <functional>

#include "grid/header.hpp"

namespace frac::grid {

// The attractor of a papers' model. It writes a height for each of these rows and columns.
using Surface = std::function<void(const std::vector<double>& rows,
                                   const std::vector<double>& columns, double* heights)>;

// The part whose level holds the one at `stride`, in a tile that starts with `first_block`.
int finest_part(ByteView first_block, int stride);

// Writes every `stride`th sample, and decodes no more than those need. `blocks` needs only those
// up to the finest part. Returns the tile's header.
TileHeader decode_tile(const GridSpec& spec, size_t number,
                       const std::array<ByteView, kParts>& blocks, int stride,
                       const Surface& surface, const Sheet& out);

}  // namespace frac::grid

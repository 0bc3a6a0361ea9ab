// A chunk of an HDF5 or Zarr array. See spec/chunks.md.
#pragma once

#include "view/tiles.hpp"

namespace frac::grid {

// How a chunk was given to the encoder, for a store that tells a decoder nothing.
struct ChunkLayout {
  // Reads the `chnk` section, and holds it to the grid.
  ChunkLayout(const Container& container, const GridSpec& spec);

  bool big_endian = false, column_major = false;
  std::vector<uint64_t> shape;
};

// Writes the samples row by row. A chunk of another shape or type is refused before it is decoded.
void read_chunk(ByteView bytes, int64_t rows, int64_t columns, SampleType type, void* samples);

}  // namespace frac::grid

// How far each sample lies from its work value towards the next: what makes floats exact.
// See spec/grid-flat.md#remainders.
#pragma once

#include "grid/header.hpp"

namespace frac::grid {

template <class Stream>
struct RemainderStreams {
  Stream flags, bits;
};

// The level of a tile at `stride`, which is that of one of its parts. `labels` is null if there
// is one class.
struct Floors {
  const TileHeader& header;
  int stride;
  const float* work;
  const uint8_t* labels;
};

// Both write the samples as they are before classes and patches. The streams are those of each
// part, from coarse to fine.
std::vector<RemainderStreams<Bytes>> encode_remainders(const Floors& floors, const Sheet& source,
                                                       const Sheet& out);
void decode_remainders(const Floors& floors, const std::vector<RemainderStreams<ByteView>>& parts,
                       const Sheet& out);

}  // namespace frac::grid

// Edits that leave a tile no false pit. See spec/grid-drainage.md.
#pragma once

#include "grid/pits.hpp"
#include "grid/spec.hpp"

namespace frac::grid {

// Edits `samples`, which are all of a tile and have a mask if the grid does.
void decode_drainage(const GridSpec& spec, const TilePlace& place, ByteView edits,
                     const Sheet& samples);

// What the encoder knows of each sample. Every array has the layout of the ground's heights.
struct Limits {
  enum Role : uint8_t {
    // It is in a depression of the source, or beside a hole in another tile.
    kSink = 1,
    // Water from another tile may come in here.
    kEntry = 2,
    // It is in a level area that goes on past a seam, and may not be edited.
    kTied = 4,
  };
  const double *source, *lowest, *highest;
  // At this height or above, water leaves here across a seam; elsewhere infinity.
  const double* exits;
  const uint8_t* roles;
};

struct Drained {
  Bytes edits;
  // A sample of each false pit that no edit could drain.
  std::vector<int> failures;
  // There were too many edits for a reader.
  bool overrun;
};

// Edits the ground within the limits.
Drained encode_drainage(Ground& ground, double bound, const Limits& limits);

}  // namespace frac::grid

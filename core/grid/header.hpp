// The header of a tile. See spec/grids.md#the-header.
#pragma once

#include <optional>
#include <vector>

#include "base/cursor.hpp"
#include "grid/pyramid.hpp"
#include "grid/spec.hpp"

namespace frac::grid {

enum class Coding { kZero, kReal, kWhole, kFlat, kSoft = 5 };

struct SampleClass {
  enum Kind { kRange, kConstant, kPinned, kMasked } kind;
  Sample low, high;
  // The work value of a pinned class.
  float pin;
};

// The lowest `dropped` bits of every rank are one of `values`.
struct Tails {
  int dropped, index_bits;
  std::vector<uint64_t> values;
  // Ranks count the lattice's numerators, not the values of the type.
  bool counted = false;
  // Every remainder is plain bits, with no flags.
  bool plain = false;
};

struct TileMaps {
  // The pattern of detail is at the stride 2^level.
  int cell, level;
  // For each cell, row by row. A factor is in sixteenths.
  int rows, columns;
  std::vector<int8_t> factors;
  std::vector<uint8_t> predicts;
};

struct TileHeader {
  TileHeader(Cursor& cursor, SampleType type, int height, int width);

  // Whether a tile whose first block starts with these bytes has this part.
  static bool has_part(ByteView first_block, int part);

  bool has_masked_class() const;
  // What the refinement is given. `labels` is at `label_stride`, and may be null for one class.
  TileFrame frame(int seams, const uint8_t* labels, int label_stride) const;

  SampleType type;
  int height, width;
  Coding coding;
  // Of the parts that it has, from coarse to fine.
  std::vector<int> strides;
  bool guided;
  // Its last part has edits that drain false pits.
  bool drained;
  std::vector<SampleClass> classes;
  // How many of the classes are ranges, and the ends of them all.
  int ranges = 0;
  Sample lowest, highest;
  Lattice lattice{};
  Bytes palette;
  std::optional<Tails> tails;
  std::optional<TileMaps> maps;
};

// `count` words of `size` bytes each, from a word list.
Bytes read_words(Cursor& cursor, size_t count, size_t size);

}  // namespace frac::grid

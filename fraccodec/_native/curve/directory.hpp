// Which pieces make each line, and which block holds each piece. See "Directory" in spec/curves.md.
#pragma once

#include "curve/knot_block.hpp"

namespace frac::curve {

enum Kind : uint8_t { kFlat, kLevel, kSolid };  // No z, a constant z, or a z that varies.

struct Use {
  uint32_t piece;
  bool reversed;
};

// Pieces are numbered in the order of their first use, which is forwards.
struct Routes {
  std::vector<Use> uses;
  std::vector<size_t> offsets{0};

  size_t size() const { return offsets.size() - 1; }
  // Appends the points of a line, where piece p is `pieces[place(p)]`.
  template <class Place>
  void trace(size_t line, const Polylines& pieces, Place place, std::vector<Point>& out) const {
    for (size_t i = offsets[line]; i < offsets[line + 1]; ++i) {
      const Run run = pieces[place(uses[i].piece)];
      const size_t skip = i > offsets[line];
      if (uses[i].reversed) {
        out.insert(out.end(), std::reverse_iterator(run.end() - skip),
                   std::reverse_iterator(run.begin()));
      } else {
        out.insert(out.end(), run.begin() + skip, run.end());
      }
    }
  }
};

struct Directory {
  Routes routes;
  Bytes kinds;
  std::vector<double> heights;  // For each line; 0 unless it is level.
  Numbers blocks;               // For each piece.
  Numbers places;               // For each piece, within its block.
  Numbers block_sizes;

  Bytes encode(uint32_t block_count);
  // Refuses more than `most` uses.
  static Directory decode(const uint8_t* data, size_t size, size_t lines, uint32_t block_count,
                          size_t most);

  // For each block and each of its pieces, the first line that uses it.
  std::vector<Numbers> owners() const;
  // The lines that a box may meet, given the box of every block.
  Numbers near(const std::vector<Box>& boxes, const Box& window) const;
};

// Some lines of a directory, and the pieces that they need.
class Selection {
 public:
  Selection(const Directory& directory, Numbers lines);

  // The blocks to read, each with the places of its wanted pieces.
  const std::vector<std::pair<uint32_t, Numbers>>& wanted() const { return wanted_; }

  // `pieces` are the wanted ones in order; a lost one is empty, and so is any line that uses it.
  // `size` is about the number of vertices that `assemble` gives.
  size_t size(const Polylines& pieces) const;
  Numbers lost(const Polylines& pieces) const;
  Polylines assemble(const Polylines& pieces, bool pad_rings) const;

 private:
  size_t size_of(uint32_t line, const Polylines& pieces) const;

  const Directory& directory_;
  Numbers lines_;
  Numbers positions_;  // Of each piece among the wanted.
  size_t count_ = 0;
  std::vector<std::pair<uint32_t, Numbers>> wanted_;
};

}  // namespace frac::curve

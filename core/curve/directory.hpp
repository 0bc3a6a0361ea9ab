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
  // Visits the points of a line, where piece p is `run_of(p)`.
  template <class RunOf, class Visit>
  void trace(size_t line, RunOf run_of, Visit visit) const {
    for (size_t i = offsets[line]; i < offsets[line + 1]; ++i) {
      const Run run = run_of(uses[i].piece);
      const bool reversed = uses[i].reversed;
      for (uint32_t v = i > offsets[line]; v < run.size; ++v)
        visit(run[reversed ? run.size - 1 - v : v]);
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

  // In these, `pieces` are the wanted ones in order. A lost one is empty, and so are its lines.
  using Runs = std::vector<Run>;
  // About the number of vertices that `assemble` gives, and at most 2 a line too few.
  size_t size(const Runs& pieces) const;
  Numbers lost(const Runs& pieces) const;
  // Writes rows of `width` coordinates, and returns where each line starts and the last ends.
  std::vector<size_t> assemble(const Runs& pieces, bool pad_rings, size_t width, double* out) const;

  Bytes has_z() const;

 private:
  size_t size_of(uint32_t line, const Runs& pieces) const;

  const Directory& directory_;
  Numbers lines_;
  Numbers positions_;  // Of each piece among the wanted.
  size_t count_ = 0;
  std::vector<std::pair<uint32_t, Numbers>> wanted_;
};

}  // namespace frac::curve

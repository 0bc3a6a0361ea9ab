// Which pieces make each line, and which block holds each piece. See "Directory" in spec/curves.md.
#pragma once

#include "curve/block.hpp"
#include "curve/lines.hpp"

namespace frac::curve {

enum ZKind : uint8_t { kNoZ, kConstantZ, kVaryingZ };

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
  std::vector<double> heights;  // For each line; 0 unless its z is constant.
  Numbers blocks;               // For each piece.
  Numbers places;               // For each piece, within its block.
  Numbers block_sizes;

  Bytes encode(uint32_t block_count);
  static Directory decode(ByteView bytes, size_t lines, uint32_t block_count);

  // For each block and each of its pieces, the first line that uses it.
  std::vector<Numbers> owners() const;
};

// Some lines of a directory, and the pieces that they need.
class Selection {
 public:
  Selection(const Directory& directory, Numbers lines);

  // The blocks to read, each with the places of its wanted pieces.
  const std::vector<std::pair<uint32_t, Numbers>>& wanted() const { return wanted_; }

  // In these, `pieces` are the wanted ones in order. A lost one is empty, and so are its lines.
  using Runs = std::vector<Run>;
  // About the number of vertices that `join` gives, and at most 2 a line too few.
  uint64_t size(const Runs& pieces) const;
  // With `pad_rings`, a closed line has at least four vertices.
  Lines join(const Runs& pieces, bool pad_rings) const;
  // The box of each line, which is empty if the line is.
  std::vector<Box> boxes(const Runs& pieces) const;

 private:
  uint64_t size_of(uint32_t line, const Runs& pieces) const;

  const Directory& directory_;
  Numbers lines_;
  Numbers positions_;  // Of each piece among the wanted.
  std::vector<std::pair<uint32_t, Numbers>> wanted_;
};

}  // namespace frac::curve

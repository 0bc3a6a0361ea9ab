// Cuts lines into pieces at their junctions, and keeps each shared piece once.
#pragma once

#include "curve/directory.hpp"
#include "curve/trace.hpp"

namespace frac::curve {

// Two pieces that touch this often are a tangle, with no topology worth keeping between them.
constexpr size_t kTangle = 32;

struct Network {
  Polylines pieces;
  Routes routes;
  Numbers owners;  // For each piece, the first line that uses it.
  Numbers nodes;   // For each piece, its first and last node. A node is a place in plan.
  Bytes pinned;    // For each node, whether it must not move.

  Trace trace(uint32_t piece) const {
    return Trace(pieces[piece], nodes[2 * piece], nodes[2 * piece + 1]);
  }
};

struct Cutting {
  bool share = true;     // Find junctions and shared borders.
  bool lossy = true;     // Drop repeated vertices, and make a junction of a vertex on a segment.
  uint32_t longest = 1;  // The most segments in a piece.
  // Where the globe is cut, lines must keep their vertices. Without a globe it is infinite.
  Box frame{-kInfinity, -kInfinity, kInfinity, kInfinity};

  bool on_globe() const { return frame.north < kInfinity; }
};

Network cut(Polylines lines, const Cutting& cutting);

}  // namespace frac::curve

// Cuts lines into pieces at their junctions, and keeps each shared piece once.
#pragma once

#include "curve/directory.hpp"
#include "curve/trace.hpp"

namespace frac::curve {

struct Network {
  Polylines pieces;
  Routes routes;
  Numbers owners;  // For each piece, the first line that uses it.
  Numbers nodes;   // For each piece, its first and last node. A node is a place in plan.
  Bytes pinned;    // For each node, whether it must not move.
  // Whether a segment was bent, by up to Cutting::snap, to pass through a vertex.
  bool bent = false;

  Trace trace(uint32_t piece) const {
    return Trace(pieces[piece], nodes[2 * piece], nodes[2 * piece + 1]);
  }
};

struct Cutting {
  bool share = true;     // Find junctions and shared borders.
  bool lossy = true;     // Drop repeated vertices, and make a junction of a vertex on a segment.
  uint32_t longest = 1;  // The most segments in a piece.
  // Where the globe or a sheet is cut, lines must keep their vertices. Other sides are infinite.
  Box frame = kEverywhere;
  bool on_globe = false;
  // A vertex this near to a segment is on it: any vertex within `noise`, which is the rounding of
  // doubles, and a line's end or a junction of rings within `snap`, which is that of decimals.
  double noise = 0, snap = 0;
};

Network cut(Polylines lines, const Cutting& cutting);

}  // namespace frac::curve

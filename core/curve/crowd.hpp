// Pieces whose boxes overlap a great many others, as in hatching or a heap of tracks. Most of those
// pairs cross already or never come near, and owe each other nothing.
#pragma once

#include "curve/network.hpp"

namespace frac::curve {

struct Crowd {
  // No piece will stray further than `reach`, in units of y. `boxes` are those of the pieces.
  Crowd(const Network& network, const std::vector<Box>& boxes, const KnotLattice& lattice,
        double reach);

  // For each piece, whether it is in the crowd.
  Bytes members;
  // The pairs of different members that may come to touch, the lower number first.
  std::vector<std::pair<uint32_t, uint32_t>> pairs;
};

}  // namespace frac::curve

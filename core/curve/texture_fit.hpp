// Chooses textures by the overlap of their hulls with those of the detail that the knots dropped.
#pragma once

#include "curve/texture.hpp"

namespace frac::curve {

// For each interval of some pieces, in order. `sources` are the pieces that they were fitted to.
Bytes fit_textures(const KnotLattice& lattice, const std::vector<const KnotPiece*>& pieces,
                   const std::vector<Run>& sources);

}  // namespace frac::curve

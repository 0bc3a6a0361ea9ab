// Fewer vertices for an overview, or more for a spacing. See "Scales" in spec/curves.md.
#pragma once

#include "curve/lattice.hpp"

namespace frac::curve {

// Douglas and Peucker's method, with more vertices kept wherever dropping them would carry a piece
// over a vertex that is kept.
Polylines overview(const Polylines& pieces, const KnotLattice& lattice, double tolerance);

// Cuts each segment longer than `spacing` into equal parts.
Polylines subdivide(const Polylines& pieces, const KnotLattice& lattice, double spacing);
double subdivided_size(const Polylines& pieces, const KnotLattice& lattice, double spacing);

}  // namespace frac::curve

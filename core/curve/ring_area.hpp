// The cheapest knots of a small ring cut its corners. This gives it back its area.
#pragma once

#include "curve/costs.hpp"
#include "curve/tolerance.hpp"

namespace frac::curve {

// Whether `run` is a ring so small that the bound leaves its area in doubt.
bool is_small_ring(Run run, const Tolerance& tolerance);

// Moves knots and changes maps, within the bound, for as long as the area gained is worth the bits.
// The `position` of each knot is a place in `vertices`, which are those of the whole ring.
void restore_area(const Tolerance& tolerance, const Costs& costs, bool maps, bool varying_z,
                  const std::vector<Vertex>& vertices, std::vector<Knot>& knots);

}  // namespace frac::curve

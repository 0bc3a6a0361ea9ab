// The average, least or greatest sample under each output. See spec/grid-scales.md#resampling.
#pragma once

#include "view/steps.hpp"

namespace frac::grid {

// It decodes each tile once, and holds only the sums of outputs that wait for another tile.
void sum_up_footprints(const Tiles& tiles, const ViewPlan& view, const Sheet& out,
                       Workers& workers);

}  // namespace frac::grid

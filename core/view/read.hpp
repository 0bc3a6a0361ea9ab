// Reads any view of a grid.
#pragma once

#include "view/tiles.hpp"
#include "view/view.hpp"

namespace frac::grid {

// Called now and then on the reading thread. It may throw to end the read.
using Poll = std::function<void()>;

// `out` has the view's type and shape.
void read_view(const Tiles& tiles, const ViewPlan& view, const Sheet& out, const Poll& poll = {});

// The maps of each of these tiles, from its coarsest level alone.
std::vector<std::optional<TileMaps>> read_maps(const Tiles& tiles,
                                               const std::vector<size_t>& numbers);

}  // namespace frac::grid

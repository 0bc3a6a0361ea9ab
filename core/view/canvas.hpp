// Draws some outputs that lie between samples, on a canvas: the part of a level around them.
// See spec/grid-scales.md#steps.
#pragma once

#include "view/iteration.hpp"
#include "view/view.hpp"

namespace frac::grid {

// The decoded tiles that a canvas may draw on.
struct CanvasTiles {
  std::function<const Level&(size_t number)> level_of;
  TextureOf texture_of;
};

// Of output `index`, in samples of the level at `stride` of an axis of the grid.
inline double level_position(const Axis& axis, int64_t index, int stride, int64_t length) {
  return std::clamp(position(axis, index) / stride, -0.5, double(samples_at(length, stride)));
}

// `rows` and `columns` are outputs of the view, and `out` starts at the first of them.
void draw_canvas(const Tiles& tiles, const ViewPlan& view, const CanvasTiles& decoded, Span rows,
                 Span columns, const Sheet& out);

}  // namespace frac::grid

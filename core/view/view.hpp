// Where the outputs of a read lie in the grid. See spec/grid-scales.md#positions.
#pragma once

#include <cmath>
#include <optional>

#include "grid/spec.hpp"

namespace frac::grid {

using Axis = frac_axis;

// Of output `index`, in source samples. It is rounded, so that 3 / 0.1 is whole.
inline double position(const Axis& axis, int64_t index) {
  constexpr double kGrain = 1 << 24;
  return std::rint((axis.origin + double(axis.first + index) / axis.scale) * kGrain) / kGrain;
}

// The distance between outputs, if every one of them is a source sample.
std::optional<int64_t> whole_step(const Axis& axis);

// What follows from a view and the grid that it is of.
struct ViewPlan {
  // Refuses a view that makes no sense, or is past the limits.
  ViewPlan(const GridSpec& spec, const frac_view& view);

  Axis rows, columns;
  double detail;
  int threads;
  // False if every output is a stored sample.
  bool interpolated;
  // The spacing, in source samples, of the stored level that the view is drawn from.
  int stride = kPartStrides[0];
  // Iterations past the source's resolution.
  int doublings = 0;
  SampleType type;
};

}  // namespace frac::grid

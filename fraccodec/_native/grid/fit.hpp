// Fits the parameters of a pass to a sample of its rows, counting what they cost to store.
#pragma once

#include "grid/parameters.hpp"
#include "grid/rows.hpp"

double knob(const char* name, double fallback);

namespace frac::grid {

// What trying some rows showed, as arrays of `count` values.
struct Trial {
  static constexpr int kRoom = 1 << 16;
  static constexpr ptrdiff_t kPitch = kRoom + kRowLength + 48;

  int count;
  // The points of the pass for each one here.
  double share;
  alignas(32) float terms[kTerms][kPitch];
  alignas(32) float clues[kClues][kPitch];
  alignas(32) float residuals[kPitch];
  // 1 where a point is coded, else 0.
  alignas(32) float coded[kPitch];
  alignas(32) int32_t numbers[kPitch];
  // kOffCentre or 0.
  alignas(32) int32_t halves[kPitch];
  alignas(32) float scratch[3][kPitch];
};

// `p` holds what the trial used, and is improved. `above` is what changes are counted from.
void fit_terms(Trial& trial, bool whole, const Parameters& above, Parameters& p);
void fit_clues(Trial& trial, bool whole, int rounds, const Parameters& above, Parameters& p);

}  // namespace frac::grid

// The layout of a level in memory, and the weights of one pass over it.
// See spec/grid-refinement.md.
#pragma once

#include <cstddef>
#include <cstdint>

namespace frac::grid {

constexpr int kLargestSide = 767;

// A level is four planes: the level above, and the three kinds of point that it adds. Each of
// those has a plane of corrections. Fixed pitches make every tap a constant offset.
enum Plane { kParents, kCentres, kRowMids, kColumnMids, kCorrections = 3, kSizes = 7, kPlanes };
constexpr int kPasses = 3;
constexpr int kPad = 4;
constexpr int kLeft = 8;
constexpr int kRowLength = (kLargestSide + 1) / 2;
constexpr ptrdiff_t kPitch = kLeft + kRowLength + 8;
constexpr ptrdiff_t kPlaneSize = kPitch * (kRowLength + 2 * kPad) + 176;

// Where a pass's points lie in the level, from the parent above and left of them.
constexpr int kPassRow[kPasses] = {1, 0, 1};
constexpr int kPassColumn[kPasses] = {1, 1, 0};

// Predictions stay within this, so that adding kRounder rounds them to whole numbers.
constexpr float kLargestValue = 4194304.f;
constexpr float kRounder = 12582912.f;

// A pass uses the first terms only: as many as its stencil has.
constexpr int kStencils = 3;
constexpr int kTerms = 44;
constexpr int kStencilTerms[kStencils] = {8, 16, kTerms};
constexpr int kMapTerm = 7;
constexpr int kClues = 8;

struct Weights {
  int stencil;
  float terms[kTerms];
  float clues[kClues];
};

// Scales are numbered four to the octave. Number 0 marks a point that is not coded.
constexpr int kScalesPerOctave = 4;
constexpr int kScaleShift = 21;
constexpr int kFirstScaleBits = (127 - 5) * kScalesPerOctave;
constexpr int kTables = 36;
constexpr int kLargestScale = 111;

// Whole-number coding has a second set of tables for predictions far off centre, which matters
// only at small scales.
constexpr int kWidelySpread = 24;
constexpr int kOffCentre = kTables;

}  // namespace frac::grid

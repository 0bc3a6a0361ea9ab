// The layout of a level in memory, and the parameters of one pass over it.
// See spec/grid-refinement.md.
#pragma once

#include <cstddef>
#include <cstdint>

namespace frac::grid {

constexpr int kLargestSide = 767;

// A level is four planes: the level above, and the three kinds of point that it adds. Each of
// those has a plane of corrections. Fixed pitches make every tap a constant offset.
enum Plane { kParents, kCentres, kRowMids, kColumnMids, kCorrections = 3, kParentSizes = 7, kPlanes };
constexpr int kPasses = 3;
constexpr int kPad = 4;
constexpr int kLeft = 8;
constexpr int kRowLength = (kLargestSide + 1) / 2;
constexpr ptrdiff_t kPitch = kLeft + kRowLength + 8;
constexpr ptrdiff_t kPlaneSize = kPitch * (kRowLength + 2 * kPad) + 176;

// Where a pass's points lie in the level, from the parent above and left of them.
constexpr int kPassRow[kPasses] = {1, 0, 1};
constexpr int kPassColumn[kPasses] = {1, 1, 0};

// Work values stay within this, so that adding kRounder rounds them to whole numbers.
constexpr float kLargestValue = 4194304.f;
constexpr float kRounder = 12582912.f;

constexpr int kPairs = 12;
constexpr int kShaped = 6;
constexpr int kAbove = 4;
constexpr int kMapTerm = kPairs - 1 + kShaped + kAbove;
constexpr int kLeftTerm = kMapTerm + 1;
constexpr int kTerms = kLeftTerm + 1;
constexpr int kClues = 12;

struct Weights {
  float terms[kTerms];
  float clues[kClues];
};

// A correction numbered q is `first + (|q| - 1) * step` in size. The encoder gives 0 to residuals
// up to `dead`.
struct Quantiser {
  float first, step, dead;
};

// Scales are numbered eight to the octave. Number 0 marks a point that is not coded.
constexpr int kScalesPerOctave = 8;
constexpr int kScaleShift = 20;
constexpr int kFirstScaleBits = (127 - 5) * kScalesPerOctave;
constexpr int kTables = 64;
constexpr int kLargestScale = 223;

// For each of the tables, whole-number coding has a second one for a prediction far off centre.
constexpr int kOffCentre = kTables;

}  // namespace frac::grid

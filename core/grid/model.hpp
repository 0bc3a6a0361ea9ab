// The layout of a level in memory, and the weights of one pass over it.
// See spec/grid-refinement.md.
#pragma once

#include <cstddef>
#include <cstdint>

namespace frac::grid {

constexpr int kLargestSide = 767;

// A level is four planes: the level above, and the three kinds of point that it adds. Each of
// those has a plane of corrections. Fixed pitches make every tap a constant offset.
enum { kParents, kCentres, kRowMids, kColumnMids, kCorrections = 3, kSizes = 7, kPlanes };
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
// Where each kind of term starts. See spec/grid-refinement.md#prediction.
constexpr int kTwistTerm = 0, kNearBendTerms = 1, kMapTerm = 7, kFarBendTerms = 8;
constexpr int kCorrectionTerms = 12, kSmoothTerms = 18, kAlongTerms = 25, kAcrossTerms = 32;
constexpr int kFarSmoothTerms = 39;
constexpr int kContexts = 8;

struct Weights {
  int stencil;
  float terms[kTerms];
  float contexts[kContexts];
};

// A grade numbers the expected size of a correction, four to the octave. Grade 0 marks a point
// that is not coded.
constexpr int kGradesPerOctave = 4;
constexpr int kGradeShift = 21;
constexpr int kFirstGradeBits = (127 - 5) * kGradesPerOctave;
constexpr int kTables = 36;
constexpr int kLargestGrade = 111;

// Whole-number coding has a second set of tables for predictions far off centre, which matters
// only at low grades.
constexpr int kWidelySpread = 24;
constexpr int kOffCentre = kTables;

}  // namespace frac::grid

// The vectorised loops, compiled once for each instruction set. Lengths are multiples of kLanes.
#pragma once

#include "grid/model.hpp"
#include "grid/samples.hpp"
#include "grid/tables.hpp"

namespace frac::grid {

constexpr int kLanes = 8;
constexpr int whole_lanes(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

// Some whole lanes of a row.
struct Segment {
  int first, count;
};

// One row of a pass on its way through the coder.
struct Row {
  alignas(32) float mapped[kRowLength];
  alignas(32) float predicted[kRowLength];
  // The unit of each correction, unless values are whole.
  alignas(32) float steps[kRowLength];
  alignas(32) int32_t grades[kRowLength];
  alignas(32) int32_t tables[kRowLength];
  alignas(32) int32_t numbers[kRowLength];
  alignas(32) float targets[kRowLength];
  // Up to this grade, a correction is so much less than a whole number of units.
  int short_grades;
  float shortening;
};

// What trying some rows of a pass showed, as arrays of `count` values.
struct Trial {
  static constexpr int kRoom = 1 << 16;
  static constexpr ptrdiff_t kPitch = kRoom + kRowLength + 48;
  using Array = float[kPitch];

  int count;
  // The points of the pass for each one here.
  double share;
  // As in a Row.
  int short_grades;
  float shortening;
  alignas(32) Array terms[kTerms];
  alignas(32) Array contexts[kContexts];
  // `coded` is 1 where a point is coded, else 0.
  alignas(32) Array targets, residuals, coded, weights, pushes, scratch;
};

// Symbol n of a block uses state n mod `count`.
constexpr int kMostStates = 32;
constexpr uint32_t kLowestState = 1u << 16;
struct Rans {
  alignas(32) uint32_t states[kMostStates];
  int count, turn;
};

struct Tally {
  int coded = 0, corrected = 0;
};

// A sample is (base + work * step) / divisor, plus any guide, kept from `low` to `high`.
struct Lattice {
  double base, step, divisor, low, high;
};

// `voided` tells whether a sample that has a height came back as nodata.
struct Misses {
  double worst, squares;
  bool voided;
};

// These take any `count`. `guide` and `holes` may be null, and `nodata` is a sample or NaN.
struct SampleKernels {
  void (*to_samples)(size_t count, const float* work, const Lattice&, const double* guide,
                     void* out);
  Misses (*measure)(size_t count, const void* decoded, const void* source, const bool* holes,
                    double nodata);
};

struct RowKernels {
  // Fills `predicted`, and the second half of these `grades` too. `at` is the row's first parent.
  void (*predict[2][kStencils][kPasses])(const float* at, Segment, const Weights&, Row&);
  // Fills `tables`, and tells whether any number has raw low bits.
  bool (*choose_tables)(Segment, bool whole, Row&);
  // From every `step`th of the first `inside` values of a line to `numbers`, and from `numbers`
  // to values and corrections.
  void (*quantise)(int count, bool whole, const float* line, int step, int inside, Row&, Tally&);
  // Gives a point a short correction that it does not need, if the ground around it is off by
  // more than `miss`. The source's rows are `pitch` apart.
  void (*correct_early)(const float* line, int step, Segment, ptrdiff_t pitch, float miss, Row&,
                        Tally&);
  void (*reconstruct)(int count, bool whole, const Row&, float* values, float* corrections);
  void (*interleave)(int count, const float* even, const float* odd, float* out);
  // Makes two rows of the next level's parents and sizes.
  void (*descend)(int count, const float* from, float* to);

  // These two tell whether any symbol is an escape.
  bool (*find_spans)(const Family&, Segment, const Row&, uint32_t* spans);
  bool (*pop)(const Family&, Rans&, const uint8_t*& words, Segment, Row&);
  // Writes words backwards from `end`, which may lie just past the spans, and returns the first.
  uint8_t* (*push)(Rans&, const uint32_t* spans, size_t count, uint8_t* end);

  // Appends the terms and contexts of a row to a trial.
  void (*observe[kStencils][kPasses])(const float* at, int count, const Weights&, const Row&,
                                      Trial&);
  // Adds `factors[k] * rows[k]` to `out`.
  void (*combine)(const Trial::Array* rows, const float* factors, int n, int count, float* out);
  // The cost in bits of the trial's residuals at the deviations in `scratch`. Sets `weights` and
  // `pushes` for a step of Fisher scoring.
  float (*score)(Trial&, const Family&, bool whole);
  // Adds sum(weights * row a * row b) to the lower half of an n x n matrix, and
  // sum(pushes * row a) to a vector. `n` is a multiple of 4.
  void (*gather)(const Trial&, const Trial::Array* rows, int n, double* matrix, double* vector);
  // Which of up to 256 points is highest above a plane.
  int (*highest)(int count, const float* x, const float* y, const float* z, float east, float south,
                 float base);

  // One for each of i1, u1, i2, u2, i4, u4, f4 and f8.
  SampleKernels samples[kSampleTypes];
};

const RowKernels& portable_row_kernels();
const RowKernels& avx2_row_kernels();
// Whichever of those is in use.
const RowKernels& row_kernels();

}  // namespace frac::grid

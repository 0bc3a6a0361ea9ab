// The vectorised loops, compiled once for each instruction set. Lengths are multiples of kLanes.
#pragma once

#include "grid/model.hpp"

namespace frac::grid {

constexpr int kLanes = 8;
constexpr int whole_lanes(int count) { return (count + kLanes - 1) / kLanes * kLanes; }

// One row of a pass on its way through the coder.
struct Row {
  alignas(32) float mapped[kRowLength];
  alignas(32) float predicted[kRowLength];
  alignas(32) int32_t scales[kRowLength];
  alignas(32) int32_t tables[kRowLength];
  alignas(32) int32_t numbers[kRowLength];
  alignas(32) float targets[kRowLength];
  alignas(32) float coded[kRowLength];
};

struct RowKernels {
  // Fills `predicted` and `scales`. `at` is the row's first parent.
  void (*predict[kPasses])(const float* at, int count, const Weights&, Row&);
  // Writes each term and each clue as a row of its own, `pitch` apart.
  void (*observe[kPasses])(const float* at, int count, const Weights&, const Row&, float* terms,
                           float* clues, ptrdiff_t pitch);
  // Fills `tables`, and tells whether any number has raw low bits.
  bool (*choose_tables)(int count, bool whole, Row&);
  // From `targets` to `numbers`, and from `numbers` to values and corrections.
  void (*quantise)(int count, bool whole, const Quantiser&, float left, Row&);
  void (*reconstruct)(int count, bool whole, const Quantiser&, float left, const Row&, float* values,
                      float* corrections);
  void (*interleave)(int count, const float* even, const float* odd, float* out);
  float (*dot)(int count, const float* a, const float* b);
};

const RowKernels& portable_row_kernels();
const RowKernels& avx2_row_kernels();

}  // namespace frac::grid

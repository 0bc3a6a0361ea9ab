// The loops of rows.hpp, written for the compiler to vectorise. They use nothing that the linker
// could share between instruction sets.
#pragma once

#include "grid/rows.hpp"
#include "grid/stencil.hpp"

namespace frac::grid {
namespace {

template <int Pass>
void predict(const float* __restrict at, int count, const Weights& weights, Row& __restrict row) {
  const Weights w = weights;
  for (int j = 0; j < (count & -kLanes); ++j) {
    Point p;
    look<Pass>(at + j, row.mapped[j], w, p);
    row.predicted[j] = p.predicted;
    row.scales[j] = scale_number(p.scale);
  }
}

template <int Pass>
void observe(const float* __restrict at, int count, const Weights& weights, const Row& row,
             float* terms, float* clues, ptrdiff_t pitch) {
  const Weights w = weights;
  float seen[kTerms + kClues][kRowLength];
  for (int j = 0; j < (count & -kLanes); ++j) {
    Point p;
    look<Pass>(at + j, row.mapped[j], w, p);
    each<0, kTerms>([&](auto k) { seen[k][j] = p.terms[k]; });
    each<0, kClues>([&](auto k) { seen[kTerms + k][j] = p.clues[k]; });
  }
  const size_t bytes = size_t(count) * sizeof(float);
  for (int k = 0; terms && k < kTerms; ++k) std::memcpy(terms + k * pitch, seen[k], bytes);
  for (int k = 0; clues && k < kClues; ++k) std::memcpy(clues + k * pitch, seen[kTerms + k], bytes);
}

FRAC_INLINE float rounded(float value) { return (value + kRounder) - kRounder; }

bool choose_tables(int count, bool whole, Row& row) {
  const float far = whole ? 0.25f : 1.f;
  int32_t any = 0;
  for (int j = 0; j < (count & -kLanes); ++j) {
    const int32_t scale = row.scales[j], raw = raw_bits(scale);
    const bool off = size_of(row.predicted[j] - rounded(row.predicted[j])) > far;
    row.tables[j] = scale - raw * kScalesPerOctave + (off & (raw == 0) ? kOffCentre : 0);
    any |= raw;
  }
  return any != 0;
}

FRAC_INLINE float correction_of(int32_t number, const Quantiser& q) {
  const float n = float(number), size = q.first + (size_of(n) - 1.f) * q.step;
  return n > 0 ? size : n < 0 ? -size : 0.f;
}

FRAC_INLINE int32_t number_of(float residual, const Quantiser& q, float per_step) {
  const float size = size_of(residual);
  const float steps = at_least((size - q.first) * per_step + 1.5f, 1.f);
  const float n = size > q.dead ? steps : 0.f;
  return int32_t(residual < 0 ? -n : n);
}

void quantise(int count, bool whole, const Quantiser& quantiser, float left, Row& row) {
  count &= -kLanes;
  if (whole) {
    for (int j = 0; j < count; ++j) {
      const float near = rounded(row.predicted[j]), n = (row.targets[j] - near) * row.coded[j];
      row.numbers[j] = int32_t(row.predicted[j] < near ? -n : n);
    }
    return;
  }
  const Quantiser q = quantiser;
  const float per_step = 1.f / q.step;
  // Each number depends on the one to its left. Sweeping until nothing changes gives the serial
  // result, and few sweeps are needed as a change seldom travels far.
  float before[kRowLength + 1] = {}, after[kRowLength];
  for (int32_t changed = 1; changed;) {
    changed = 0;
    for (int j = 0; j < count; ++j) {
      const float residual = row.targets[j] - (row.predicted[j] + left * before[j]);
      row.numbers[j] = number_of(residual * row.coded[j], q, per_step);
      after[j] = correction_of(row.numbers[j], q);
      changed |= after[j] != before[j + 1];
    }
    if (left == 0) break;
    std::memcpy(before + 1, after, size_t(count) * sizeof(float));
  }
}

void reconstruct(int count, bool whole, const Quantiser& quantiser, float left, const Row& row,
                 float* __restrict values, float* __restrict corrections) {
  count &= -kLanes;
  if (whole) {
    for (int j = 0; j < count; ++j) {
      const float near = rounded(row.predicted[j]), n = float(row.numbers[j]);
      values[j] = near + (row.predicted[j] < near ? -n : n);
      corrections[j] = values[j] - row.predicted[j];
    }
    return;
  }
  const Quantiser q = quantiser;
  for (int j = 0; j < count; ++j) corrections[j] = correction_of(row.numbers[j], q);
  for (int j = 0; j < count; ++j) {
    values[j] = (row.predicted[j] + left * corrections[j - 1]) + corrections[j];
  }
}

void interleave(int count, const float* __restrict even, const float* __restrict odd,
                float* __restrict out) {
  for (ptrdiff_t j = 0; j < count; ++j) {
    out[2 * j] = even[j];
    out[2 * j + 1] = odd[j];
  }
}

// The partial sums are explicit, so every instruction set adds in the same order.
float dot(int count, const float* a, const float* b) {
  constexpr int kSums = 4 * kLanes;
  float sums[kSums] = {};
  for (int j = 0; j < count; j += kSums, a += kSums, b += kSums) {
    for (int k = 0; k < kSums; ++k) sums[k] += a[k] * b[k];
  }
  for (int k = 0; k < kLanes; ++k) sums[k] = (sums[k] + sums[k + 8]) + (sums[k + 16] + sums[k + 24]);
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

constexpr RowKernels kRowKernels = {{predict<0>, predict<1>, predict<2>},
                                    {observe<0>, observe<1>, observe<2>},
                                    choose_tables,
                                    quantise,
                                    reconstruct,
                                    interleave,
                                    dot};

}  // namespace
}  // namespace frac::grid

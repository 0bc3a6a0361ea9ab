// The loops of rows.hpp, written for the compiler to vectorise. They use nothing that the linker
// could share between instruction sets.
#pragma once

#include "grid/rans_body.hpp"
#include "grid/rows.hpp"
#include "grid/samples_body.hpp"
#include "grid/stencil.hpp"
#include "grid/trial_body.hpp"

namespace frac::grid {
namespace {

template <int Pass, int Stencil>
void predict(const float* __restrict at, int count, const Weights& __restrict w,
             Row& __restrict row) {
  for (int j = 0; j < (count & -kLanes); ++j) {
    Point p;
    predict_point<Pass, Stencil>(at + j, row.mapped[j], w, p);
    row.predicted[j] = p.predicted;
    row.steps[j] = 1.f;
    row.grades[j] = grade_of(p.deviation);
  }
}

bool choose_tables(int count, bool whole, Row& row) {
  int32_t largest = 0;
  for (int j = 0; j < (count & -kLanes); ++j)
    largest = at_least(largest, row.tables[j] = row.grades[j]);
  for (int j = 0; j < (count & -kLanes) && (whole || largest >= kTables); ++j) {
    row.tables[j] = table_of(row.grades[j], row.predicted[j], whole);
  }
  return largest >= kTables;
}

void quantise(int count, bool whole, const float* __restrict line, int step, int inside,
              Row& __restrict row, Tally& tally) {
  if (step == 2) {
    for (ptrdiff_t j = 0; j < inside; ++j) row.targets[j] = line[2 * j];
  } else {
    for (ptrdiff_t j = 0; j < inside; ++j) row.targets[j] = line[j * step];
  }
  int coded = 0, corrected = 0;
  for (int j = 0; j < (count & -kLanes); ++j) {
    const float predicted = row.predicted[j], target = row.targets[j];
    row.targets[j] = row.grades[j] ? target : predicted;
    row.numbers[j] = number_of(row.targets[j], predicted, whole, row.steps[j]);
    coded += row.grades[j] != 0;
    corrected += row.numbers[j] != 0;
  }
  tally.coded += coded;
  tally.corrected += corrected;
}

void reconstruct(int count, bool whole, const Row& row, float* __restrict values,
                 float* __restrict corrections) {
  count &= -kLanes;
  for (int j = 0; j < count && whole; ++j) {
    const float near = rounded(row.predicted[j]), n = float(row.numbers[j]);
    values[j] = near + (row.predicted[j] < near ? -n : n);
    corrections[j] = values[j] - row.predicted[j];
  }
  for (int j = 0; j < count && !whole; ++j) {
    corrections[j] = float(row.numbers[j]) * row.steps[j];
    values[j] = row.predicted[j] + corrections[j];
  }
}

void interleave(int count, const float* __restrict even, const float* __restrict odd,
                float* __restrict out) {
  for (ptrdiff_t j = 0; j < count; ++j) {
    out[2 * j] = even[j];
    out[2 * j + 1] = odd[j];
  }
}

void descend(int count, const float* from, float* to) {
  const auto plane = [&](int number) { return from + number * kPlaneSize; };
  float parents[kRowLength], sizes[4][kRowLength];
  for (int j = 0; j < count; ++j) {
    const float centre = sizes[kCentres][j] = size_of(plane(kCorrections + kCentres)[j]);
    const float row = sizes[kRowMids][j] = size_of(plane(kCorrections + kRowMids)[j]);
    const float column = sizes[kColumnMids][j] = size_of(plane(kCorrections + kColumnMids)[j]);
    sizes[kParents][j] = ((plane(kSizes)[j] + centre) + (row + column)) * 0.25f;
    parents[j] = from[j];
  }
  interleave(count, parents, plane(kRowMids), to);
  interleave(count, plane(kColumnMids), plane(kCentres), to + kPitch);
  interleave(count, sizes[kParents], sizes[kRowMids], to + kSizes * kPlaneSize);
  interleave(count, sizes[kColumnMids], sizes[kCentres], to + kSizes * kPlaneSize + kPitch);
}

#define FRAC_EVERY(f)                                                                       \
  {                                                                                         \
    {f<0, 0>, f<1, 0>, f<2, 0>}, {f<0, 1>, f<1, 1>, f<2, 1>}, { f<0, 2>, f<1, 2>, f<2, 2> } \
  }

constexpr RowKernels kEveryKernel = {
    FRAC_EVERY(predict),
    choose_tables,
    quantise,
    reconstruct,
    interleave,
    descend,
    find_spans,
    pop,
    push,
    FRAC_EVERY(observe),
    combine,
    score,
    gather,
    highest,
    {kSampleKernels<int8_t>, kSampleKernels<uint8_t>, kSampleKernels<int16_t>,
     kSampleKernels<uint16_t>, kSampleKernels<int32_t>, kSampleKernels<uint32_t>,
     kSampleKernels<float>, kSampleKernels<double>}};

// The linker cannot drop what a table points to, and a download is dear.
constexpr RowKernels kRowKernels = [] {
  RowKernels k = kEveryKernel;
#ifdef FRAC_READING_ONLY
  k.quantise = nullptr, k.find_spans = nullptr, k.push = nullptr, k.combine = nullptr;
  k.score = nullptr, k.gather = nullptr, k.highest = nullptr;
  for (auto& stencil : k.observe) {
    for (auto& pass : stencil) pass = nullptr;
  }
  for (SampleKernels& each : k.samples) each.measure = nullptr;
#endif
  return k;
}();

}  // namespace
}  // namespace frac::grid

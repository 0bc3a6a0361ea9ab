// The types of samples, and rectangles of them in memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "fraccodec.h"

namespace frac::grid {

using SampleType = frac_type;
constexpr int kSampleTypes = 8;
constexpr const char* kTypeNames[kSampleTypes] = {"i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"};

// Calls `visit` with a zero of the type.
template <class Visit>
auto with_type(SampleType type, Visit&& visit) {
  // clang-format off
  switch (type) {
    case FRAC_INT8: return visit(int8_t());
    case FRAC_UINT8: return visit(uint8_t());
    case FRAC_INT16: return visit(int16_t());
    case FRAC_UINT16: return visit(uint16_t());
    case FRAC_INT32: return visit(int32_t());
    case FRAC_UINT32: return visit(uint32_t());
    case FRAC_FLOAT32: return visit(float());
    default: return visit(double());
  }
  // clang-format on
}

inline size_t bytes_in(SampleType type) {
  return with_type(type, [](auto zero) { return sizeof zero; });
}

inline bool is_float(SampleType type) { return type >= FRAC_FLOAT32; }

// One sample of any type. Its bits keep what a double would not: the payload of a NaN.
struct Sample {
  uint64_t bits = 0;
  double value = 0;

  template <class T>
  static Sample of(T sample) {
    Sample made{0, double(sample)};
    std::memcpy(&made.bits, &sample, sizeof sample);
    return made;
  }
  template <class T>
  T as() const {
    T sample;
    std::memcpy(&sample, &bits, sizeof sample);
    return sample;
  }
};

// Rows of samples that somebody else owns, `pitch` bytes apart, and a byte for each that is 1
// where it is masked. `mask` may be null.
struct Sheet {
  SampleType type;
  void* samples;
  ptrdiff_t pitch;
  uint8_t* mask = nullptr;
  ptrdiff_t mask_pitch = 0;

  template <class T = void>
  T* row(ptrdiff_t y) const {
    return static_cast<T*>(static_cast<void*>(static_cast<char*>(samples) + y * pitch));
  }
  uint8_t* mask_row(ptrdiff_t y) const { return mask + y * mask_pitch; }

  // The same memory, from this row and column.
  Sheet from(ptrdiff_t y, ptrdiff_t x) const {
    return {type, row<char>(y) + x * ptrdiff_t(bytes_in(type)), pitch,
            mask ? mask_row(y) + x : nullptr, mask_pitch};
  }
};

// The samples of an axis whose index is a multiple of `stride`.
template <class Index>
Index samples_at(Index length, int stride) {
  return (length + stride - 1) / stride;
}

// Copies `rows` by `columns` samples, from every `down`th row and `across`th column. A source
// with no mask gives a clear one.
void copy_samples(const Sheet& from, ptrdiff_t down, ptrdiff_t across, int rows, int columns,
                  const Sheet& to);

// Every `spacing`th sample of row `y`, with NaN in holes. `void_value` is NaN if there is none.
void to_heights(const Sheet& samples, ptrdiff_t y, int spacing, int count, double void_value,
                double* out);

}  // namespace frac::grid

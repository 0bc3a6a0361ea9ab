// What a point is predicted from, and what the size of its correction is estimated from.
// Everything is in an unnamed namespace: each instruction set must get a copy of its own.
#pragma once

#include <cstring>
#include <utility>

#include "grid/model.hpp"

#if defined(_MSC_VER)
#define FRAC_INLINE __forceinline
#elif defined(__GNUC__)
#define FRAC_INLINE inline __attribute__((always_inline))
#else
#define FRAC_INLINE inline
#endif

namespace frac::grid {
namespace {

FRAC_INLINE int32_t bits_of(float value) {
  int32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

FRAC_INLINE float size_of(float value) {
  const int32_t bits = bits_of(value) & 0x7FFFFFFF;
  std::memcpy(&value, &bits, sizeof bits);
  return value;
}

template <class T>
FRAC_INLINE T at_least(T value, T low) {
  return value > low ? value : low;
}
template <class T>
FRAC_INLINE T at_most(T value, T high) {
  return value < high ? value : high;
}

// Offsets are in samples of the level being made.
struct Tap {
  int down, right;
};

// Each tap is paired with its mirror image. The first two pairs are the nearest points.
constexpr Tap kPairs[kPasses][12] = {
    {{1, 1},
     {1, -1},
     {1, 3},
     {3, 1},
     {1, -3},
     {3, -1},
     {3, 3},
     {3, -3},
     {1, 5},
     {5, 1},
     {1, -5},
     {5, -1}},
    {{0, 1},
     {1, 0},
     {1, 2},
     {2, 1},
     {1, -2},
     {2, -1},
     {0, 3},
     {3, 0},
     {2, 3},
     {3, 2},
     {2, -3},
     {3, -2}},
    {{0, 1},
     {1, 0},
     {1, 2},
     {2, 1},
     {1, -2},
     {2, -1},
     {1, 1},
     {1, -1},
     {0, 3},
     {3, 0},
     {1, 3},
     {1, -3}},
};

template <int Pass>
struct Around {
  const float* at;

  static constexpr ptrdiff_t offset(int down, int right, int first_plane, bool by_kind = true) {
    const int y = kPassRow[Pass] + down + 2 * kPad, x = kPassColumn[Pass] + right + 2 * kPad;
    const int kind = y % 2 ? (x % 2 ? kCentres : kColumnMids) : (x % 2 ? kRowMids : kParents);
    return (first_plane + (by_kind ? kind : 0)) * kPlaneSize + (y / 2 - kPad) * kPitch + x / 2 -
           kPad;
  }
  FRAC_INLINE float value(int down, int right) const { return at[offset(down, right, 0)]; }
  FRAC_INLINE float correction(int down, int right) const {
    return at[offset(down, right, kCorrections)];
  }
  FRAC_INLINE float corrections(int down, int right) const {
    return correction(down, right) + correction(-down, -right);
  }
  FRAC_INLINE float size(int down, int right) const { return size_of(correction(down, right)); }
  FRAC_INLINE float sizes(int down, int right) const {
    return size(down, right) + size(-down, -right);
  }
  FRAC_INLINE float parent(int down, int right) const {
    return at[offset(down, right, kSizes, false)];
  }
  FRAC_INLINE float parents(int down, int right) const {
    return parent(down, right) + parent(-down, -right);
  }
  template <int K>
  FRAC_INLINE float sum() const {
    constexpr Tap tap = kPairs[Pass][K];
    return value(tap.down, tap.right) + value(-tap.down, -tap.right);
  }
  template <int K>
  FRAC_INLINE float rise() const {
    constexpr Tap tap = kPairs[Pass][K];
    return value(tap.down, tap.right) - value(-tap.down, -tap.right);
  }
};

template <int First, class Body, int... K>
FRAC_INLINE void each_of(Body&& body, std::integer_sequence<int, K...>) {
  (body(std::integral_constant<int, First + K>{}), ...);
}

// A loop that is always unrolled, so that the loop around it can be vectorised.
template <int First, int End, class Body>
FRAC_INLINE void each(Body&& body) {
  each_of<First>(body, std::make_integer_sequence<int, End - First>{});
}

struct Point {
  float terms[kTerms];
  float clues[kClues];
  float predicted, scale;
};

// Two running sums halve the wait between additions.
template <int Count>
FRAC_INLINE float weighed(const float* weights, const float* values) {
  float sums[2] = {weights[0] * values[0], weights[1] * values[1]};
  each<2, Count>([&](auto k) { sums[k % 2] += weights[k] * values[k]; });
  return sums[0] + sums[1];
}

template <int Pass, int Stencil>
FRAC_INLINE void look(const float* at, float mapped, const Weights& w, Point& p) {
  const Around<Pass> a{at};
  float *const t = p.terms, *const c = p.clues;
  const float one = a.template sum<0>(), other = a.template sum<1>();
  const float twice = (one + other) * 0.5f;
  const float u = a.template rise<0>(), v = a.template rise<1>();
  t[0] = one - other;
  each<2, 8>([&](auto k) { t[k - 1] = a.template sum<k>() - twice; });
  t[kMapTerm] = mapped;

  c[0] = 1.f;
  c[1] = a.size(-2, 0);
  c[2] = a.size(-2, -2) + a.size(-2, 2);
  c[3] = size_of(t[0]);
  c[4] = size_of(u) + size_of(v);
  if constexpr (Pass == 0) {
    c[5] = a.parents(1, 1) + a.parents(1, -1);
    c[6] = (size_of(t[1]) + size_of(t[2])) + (size_of(t[3]) + size_of(t[4]));
    c[7] = a.size(-4, 0) + (a.size(-2, -4) + a.size(-2, 4));
  } else if constexpr (Pass == 1) {
    c[5] = a.parents(0, 1);
    c[6] = a.sizes(1, 0);
    c[7] = a.sizes(1, 2) + a.sizes(1, -2);
  } else {
    c[5] = a.parents(1, 0);
    c[6] = a.sizes(0, 1);
    c[7] = a.sizes(1, 1) + a.sizes(1, -1);
  }
  p.scale = weighed<kClues>(w.clues, c);

  if constexpr (Stencil >= 1) {
    each<8, 12>([&](auto k) { t[k] = a.template sum<k>() - twice; });
    t[12] = a.correction(-2, 0);
    t[13] = a.correction(-2, -2);
    t[14] = a.correction(-2, 2);
    t[15] = a.correction(-4, 0);
  }
  if constexpr (Stencil >= 2) {
    if constexpr (Pass == 0) {
      t[16] = a.correction(-2, -4);
      t[17] = a.correction(-2, 4);
    } else if constexpr (Pass == 1) {
      t[16] = a.corrections(1, 0);
      t[17] = a.corrections(1, 2) + a.corrections(1, -2);
    } else {
      t[16] = a.corrections(0, 1);
      t[17] = a.corrections(1, 1) + a.corrections(1, -1);
    }
    // The stencil changes with the roughness, and turns with the slope.
    const float calm = 1.f / (p.scale + 0.5f);
    const float inverse = 1.f / ((u * u + v * v) + 1.f);
    const float along = (u * u - v * v) * inverse, across = (u * v) * inverse;
    each<0, 7>([&](auto k) {
      t[18 + k] = calm * t[k];
      t[25 + k] = along * t[k];
      t[32 + k] = across * t[k];
    });
    t[39] = calm * (t[8] + t[9]);
    t[40] = calm * (t[10] + t[11]);
    t[41] = calm * t[12];
    t[42] = calm * t[16];
    t[43] = calm * t[17];
  }
  const float bend = weighed<kStencilTerms[Stencil]>(w.terms, t);
  p.predicted = at_most(at_least(twice * 0.5f + bend, -kLargestValue), kLargestValue);
}

FRAC_INLINE int32_t scale_number(float scale) {
  return at_most(at_least((bits_of(scale) >> kScaleShift) - kFirstScaleBits, 1), kLargestScale);
}

// Past the last table, each octave moves one more low bit out of the symbol.
FRAC_INLINE int32_t raw_bits(int32_t scale) {
  return at_least((scale - kTables + kScalesPerOctave) >> 2, 0);
}

FRAC_INLINE float rounded(float value) { return (value + kRounder) - kRounder; }

FRAC_INLINE int32_t table_of(int32_t scale, float predicted, bool whole) {
  const int32_t raw = raw_bits(scale);
  const bool off = size_of(predicted - rounded(predicted)) > (whole ? 0.25f : 1.f);
  return scale - raw * kScalesPerOctave + (off & (scale < kWidelySpread) ? kOffCentre : 0);
}

// A whole number is counted from the nearest one to its prediction, towards the prediction.
FRAC_INLINE int32_t number_of(float target, float predicted, bool whole, float step = 1.f) {
  const float near = rounded(predicted), exact = rounded(target) - near;
  const float turned = predicted < near ? -exact : exact,
              loose = rounded((target - predicted) / step);
  return int32_t(whole ? turned : loose);
}

// The number without its raw low bits, rounded to the nearest.
FRAC_INLINE int32_t symbol_of(int32_t number, int raw) {
  return (number + ((1 << raw) >> 1)) >> raw;
}

}  // namespace
}  // namespace frac::grid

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
FRAC_INLINE T at_least(T value, T low) { return value > low ? value : low; }
template <class T>
FRAC_INLINE T at_most(T value, T high) { return value < high ? value : high; }

// Offsets are in samples of the level being made.
struct Tap {
  int down, right;
};

// Each tap is paired with its mirror image. The first two pairs are the nearest points.
constexpr Tap kPairTaps[kPasses][kPairs] = {
    {{1, 1}, {1, -1}, {1, 3}, {3, 1}, {1, -3}, {3, -1}, {3, 3}, {3, -3}, {1, 5}, {5, 1}, {1, -5}, {5, -1}},
    {{0, 1}, {1, 0}, {1, 2}, {2, 1}, {1, -2}, {2, -1}, {0, 3}, {3, 0}, {2, 3}, {3, 2}, {2, -3}, {3, -2}},
    {{0, 1}, {1, 0}, {1, 2}, {2, 1}, {1, -2}, {2, -1}, {0, 3}, {3, 0}, {1, 1}, {1, -1}, {1, 3}, {1, -3}},
};

template <int Pass>
struct Around {
  const float* at;

  static constexpr ptrdiff_t offset(int down, int right, int first_plane, bool by_kind = true) {
    const int y = kPassRow[Pass] + down + 2 * kPad, x = kPassColumn[Pass] + right + 2 * kPad;
    const int kind = y % 2 ? (x % 2 ? kCentres : kColumnMids) : (x % 2 ? kRowMids : kParents);
    return (first_plane + (by_kind ? kind : 0)) * kPlaneSize + (y / 2 - kPad) * kPitch + x / 2 - kPad;
  }
  FRAC_INLINE float value(int down, int right) const { return at[offset(down, right, 0)]; }
  FRAC_INLINE float correction(int down, int right) const { return at[offset(down, right, kCorrections)]; }
  FRAC_INLINE float size(int down, int right) const { return size_of(correction(down, right)); }
  FRAC_INLINE float sizes(int down, int right) const { return size(down, right) + size(-down, -right); }
  FRAC_INLINE float parent(int down, int right) const { return at[offset(down, right, kParentSizes, false)]; }
  FRAC_INLINE float parents(int down, int right) const { return parent(down, right) + parent(-down, -right); }
  template <int K>
  FRAC_INLINE float sum() const {
    constexpr Tap tap = kPairTaps[Pass][K];
    return value(tap.down, tap.right) + value(-tap.down, -tap.right);
  }
  template <int K>
  FRAC_INLINE float rise() const {
    constexpr Tap tap = kPairTaps[Pass][K];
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

template <int Pass>
FRAC_INLINE void look(const float* at, float mapped, const Weights& w, Point& p) {
  const Around<Pass> a{at};
  float* const t = p.terms;
  const float one = a.template sum<0>(), other = a.template sum<1>();
  const float twice = (one + other) * 0.5f;
  t[0] = one - other;
  each<2, kPairs>([&](auto k) { t[k - 1] = a.template sum<k>() - twice; });

  // Ground is smoother along a contour than across it, so some terms turn with the slope.
  const float u = a.template rise<0>(), v = a.template rise<1>();
  const float inverse = 1.f / ((u * u + v * v) + 1.f);
  const float along = (u * u - v * v) * inverse, across = (u * v) * inverse;
  const float ring = (t[1] + t[2]) + (t[3] + t[4]);
  const float twist = (t[1] + t[2]) - (t[3] + t[4]);
  const float stretch = (t[1] + t[3]) - (t[2] + t[4]);
  float* const s = t + kPairs - 1;
  s[0] = along * t[0];
  s[1] = (Pass == 0 ? along : across) * (Pass == 2 ? t[7] - t[8] : twist);
  s[2] = (Pass == 0 ? across : along) * stretch;
  s[3] = along * (Pass == 2 ? t[7] + t[8] : ring);
  s[4] = across * (Pass == 2 ? t[7] + t[8] : ring);
  s[5] = across * t[0];

  float* const above = s + kShaped;
  above[0] = a.correction(-2, 0);
  above[1] = a.correction(-2, -2);
  above[2] = a.correction(-2, 2);
  above[3] = a.correction(-4, 0);
  t[kMapTerm] = mapped;
  t[kLeftTerm] = 0;

  float bend = w.terms[0] * t[0];
  each<1, kLeftTerm>([&](auto k) { bend += w.terms[k] * t[k]; });
  p.predicted = at_most(at_least(twice * 0.5f + bend, -kLargestValue), kLargestValue);

  float* const c = p.clues;
  c[0] = 1.f;
  c[1] = size_of(above[0]);
  c[2] = size_of(above[1]) + size_of(above[2]);
  c[3] = size_of(above[3]) + ((a.size(-2, -4) + a.size(-2, 4)) + (a.size(-4, -2) + a.size(-4, 2)));
  c[4] = size_of(t[0]);
  c[5] = size_of(bend);
  c[6] = size_of(u) + size_of(v);
  c[7] = (size_of(t[1]) + size_of(t[2])) + (size_of(t[3]) + size_of(t[4]));
  if constexpr (Pass == 0) {
    c[8] = a.parents(1, 1) + a.parents(1, -1);
    c[9] = (a.parents(1, 3) + a.parents(3, 1)) + (a.parents(1, -3) + a.parents(3, -1));
    c[10] = size_of(t[1] + t[2] - t[3] - t[4] - 3.f * t[0]);
    c[11] = 0;
  } else if constexpr (Pass == 1) {
    c[8] = a.parents(0, 1);
    c[9] = a.sizes(1, 0);
    c[10] = a.sizes(1, 2) + a.sizes(1, -2);
    c[11] = a.sizes(3, 0) + (a.sizes(3, 2) + a.sizes(3, -2));
  } else {
    c[8] = a.parents(1, 0);
    c[9] = a.sizes(0, 1);
    c[10] = a.sizes(1, 1) + a.sizes(1, -1);
    c[11] = (a.sizes(2, 1) + a.sizes(2, -1)) + (a.sizes(1, 3) + a.sizes(1, -3));
  }
  p.scale = w.clues[0];
  each<1, kClues>([&](auto k) { p.scale += w.clues[k] * c[k]; });
}

FRAC_INLINE int32_t scale_number(float scale) {
  return at_most(at_least((bits_of(scale) >> kScaleShift) - kFirstScaleBits, 1), kLargestScale);
}

// Past the last table, each octave moves one more low bit out of the symbol.
FRAC_INLINE int32_t raw_bits(int32_t scale) {
  return at_least((scale - kTables + kScalesPerOctave) >> 3, 0);
}

}  // namespace
}  // namespace frac::grid

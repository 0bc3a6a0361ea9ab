// The contexts in which knots and maps are coded. See spec/curve-knots.md.
#pragma once

#include "curve/domains.hpp"
#include "curve/numbers.hpp"

namespace frac::curve {

constexpr unsigned kRingClasses = 6;
constexpr unsigned kBends = 4;
constexpr unsigned kSharpnesses = 3;

inline unsigned ring_class(uint64_t ring) { return std::min(bit_length(ring - 1), 5u); }

// A chord in plan, as one of the 8 * ring points of a square about the origin. Places run
// anticlockwise from the south-east corner.
struct Polar {
  uint64_t ring = 0, place = 0;

  static Polar of(Chord c) {
    const int64_t r = int64_t(std::max(magnitude(c.x), magnitude(c.y)));
    const int64_t place = c.x == r && c.y < r ? r + c.y
                          : c.y == r          ? 3 * r - c.x
                          : c.x == -r         ? 5 * r - c.y
                                              : 7 * r + c.x;
    return {uint64_t(r), uint64_t(place)};
  }

  Chord chord() const {
    const int64_t r = int64_t(ring), p = int64_t(place);
    return {std::min(std::max({3 * r - p, p - 7 * r, -r}), r),
            std::max(std::min({p - r, 5 * r - p, r}), -r), 0};
  }
};

// The places between straight on and a chord, to the left or the right: below 4 * ring.
struct Turn {
  bool right = false;
  uint64_t size = 0;

  unsigned sharpness(uint64_t ring) const { return (size >= ring) + (size >= 2 * ring); }
};

// What the last interval leaves as context for the next.
struct Heading {
  Polar polar;
  bool mapped = false;
  bool leans_right = false;

  unsigned ring_context() const { return polar.ring ? 1 + ring_class(polar.ring) : 0; }
  unsigned bend(bool right) const { return 2 * mapped + (right == leans_right); }

  uint64_t straight_on(uint64_t ring) const {
    if (polar.ring == 0) return 0;
    const double scaled = real(polar.place) * real(ring) / real(polar.ring);
    return std::min(uint64_t(int64_t(scaled + 0.5)), 8 * ring);
  }

  static double real(uint64_t value) { return double(int64_t(value)); }
  static uint64_t wrapped(uint64_t place, uint64_t all) { return std::min(place, place - all); }

  Turn turn_to(Polar next) const {
    const uint64_t all = 8 * next.ring;
    const uint64_t left = wrapped(next.place + all - straight_on(next.ring), all);
    return {2 * left >= all, std::min(left, all - 1 - left)};
  }

  Polar after(uint64_t ring, Turn turn) const {
    const uint64_t left = turn.size + (8 * ring - 1 - 2 * turn.size) * turn.right;
    return {ring, wrapped(straight_on(ring) + left, 8 * ring)};
  }

  static Heading leaving(Polar polar, Turn turn, unsigned shape) {
    if (shape == 0) return {polar, false, turn.right};
    return {polar, true, (kDomainHeights[domain_of(shape)][3] > 0) != (shape % 2 == 1)};
  }
};

// The contexts that start from the table of priors, in its order.
struct TurnModel {
  TurnModel();

  Bit ring_longer[kRingClasses + 1][7];
  Bit ring_leading[4][3];
  Bit follows[2][kRingClasses];
  Bit turn[kBends][kRingClasses][10];
  Bit mapped[kBends][kSharpnesses][kRingClasses];
  Bit outward[kBends][kSharpnesses];
  Bit domain[2][kSharpnesses][kDomains - 1];
  Bit size[2][kRingClasses][kSizes - 1];

  template <class Visit>
  void each(Visit visit) {
    each_of(visit, ring_longer, ring_leading, follows, turn, mapped, outward, domain, size);
  }

  template <class Coder>
  uint64_t code_ring(Coder& coder, unsigned context, uint64_t ring) {
    return code_gamma(coder, ring_longer[context], ring_leading, ring);
  }

  template <class Coder>
  Turn code_turn(Coder& coder, const Heading& heading, uint64_t ring, Turn value) {
    const unsigned rank = ring_class(ring);
    const bool first = heading.polar.ring == 0;
    const bool leans = heading.leans_right;
    const bool right =
        first ? coder.bits(1, value.right) != 0
              : coder.bit(follows[heading.mapped][rank], value.right == leans) == leans;
    Bit* nodes = turn[heading.bend(right)][rank];
    uint64_t low = 0, count = 4 * ring;
    const auto halve = [&](auto code) {
      const bool upper = code(value.size >= low + count / 2);
      low += count / 2 & (0 - uint64_t(upper));
      count = (count + upper) / 2;
      return upper;
    };
    for (unsigned node = 1; !first && node < 8 && count > 1;) {
      node = 2 * node + halve([&](bool upper) { return coder.bit(nodes[node - 1], upper); });
    }
    for (unsigned node = 7; !first && low == 0 && node < 10 && count > 1; ++node) {
      halve([&](bool upper) { return coder.bit(nodes[node], upper); });
    }
    low += code_below(coder, count, value.size - low);
    return {right, low};
  }

  // Codes a shape as it would be after a turn to the left.
  template <class Coder>
  unsigned code_shape(Coder& coder, unsigned bend, unsigned sharpness, unsigned rank,
                      unsigned shape) {
    if (!coder.bit(mapped[bend][sharpness][rank], shape != 0)) return 0;
    const bool negative = coder.bit(outward[bend][sharpness], shape % 2);
    const unsigned d =
        code_unary(coder, domain[negative][sharpness], kDomains - 1, domain_of(shape));
    return shape_of(d, code_unary(coder, size[d > 0][rank], kSizes - 1, size_of(shape)), negative);
  }

 private:
  template <class Visit>
  static void each_in(Visit& visit, Bit& bit) {
    visit(bit);
  }
  template <class Visit, class T, size_t N>
  static void each_in(Visit& visit, T (&items)[N]) {
    for (T& item : items) each_in(visit, item);
  }
  template <class Visit, class... Arrays>
  static void each_of(Visit& visit, Arrays&... arrays) {
    (each_in(visit, arrays), ...);
  }
};

// Chords as plain deltas. This wins where the source was itself drawn on a grid, and the bound is
// too fine to hide it.
struct DeltaModel {
  static constexpr unsigned kColumns = 24;

  Bit x_longer[kRingClasses + 1][8];
  Bit x_leading[6][31];
  Bit y_longer[kColumns + 1][8];
  Bit y_leading[kColumns + 1][5][15];
  Bit x_back[4][2];
  Bit y_back[4][2][2];

  template <class Coder>
  Chord code_sizes(Coder& coder, unsigned context, Chord value) {
    const uint64_t x = code_gamma(coder, x_longer[context], x_leading, magnitude(value.x));
    const uint64_t column = std::min<uint64_t>(x, kColumns);
    const uint64_t y = code_gamma(coder, y_longer[column], y_leading[column], magnitude(value.y));
    return {int64_t(x), int64_t(y), 0};
  }

  template <class Coder>
  Chord code_signs(Coder& coder, const Heading& heading, Chord sizes, Chord value) {
    const Chord last = heading.polar.chord();
    // How much reversing each axis would turn the chord.
    const double x = double(sizes.x) * double(magnitude(last.x));
    const double y = double(sizes.y) * double(magnitude(last.y));
    const unsigned weight = (x > y) + (x > 4 * y) + (4 * x > y);
    const bool west = last.x < 0, south = last.y < 0;
    const bool back = sizes.x && coder.bit(x_back[weight][x == 0], (value.x < 0) != west);
    const bool down = sizes.y && coder.bit(y_back[weight][y == 0][back], (value.y < 0) != south);
    return {back != west ? -sizes.x : sizes.x, down != south ? -sizes.y : sizes.y, 0};
  }
};

}  // namespace frac::curve

// The contexts in which knots and maps are coded. See "Knot blocks" in spec/curves.md.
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
    if (p < 2 * r) return {r, p - r, 0};
    if (p < 4 * r) return {3 * r - p, r, 0};
    if (p < 6 * r) return {-r, 5 * r - p, 0};
    return {p - 7 * r, -r, 0};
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
    return uint64_t(double(polar.place) * double(ring) / double(polar.ring) + 0.5);
  }

  Turn turn_to(Polar next) const {
    const uint64_t all = 8 * next.ring;
    uint64_t left = next.place + 2 * all - straight_on(next.ring);
    while (left >= all) left -= all;
    return 2 * left < all ? Turn{false, left} : Turn{true, all - 1 - left};
  }

  Polar after(uint64_t ring, Turn turn) const {
    uint64_t place = straight_on(ring) + (turn.right ? 8 * ring - 1 - turn.size : turn.size);
    while (place >= 8 * ring) place -= 8 * ring;
    return {ring, place};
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
    const bool right = first ? coder.bits(1, value.right) != 0
                             : coder.bit(follows[heading.mapped][rank], value.right == leans) == leans;
    Bit* nodes = turn[heading.bend(right)][rank];
    uint64_t low = 0, high = 4 * ring;
    for (unsigned depth = 0, node = 1; high - low > 1; ++depth) {
      const uint64_t middle = (low + high) / 2;
      bool upper = value.size >= middle;
      if (!first && depth < 3) {
        upper = coder.bit(nodes[node - 1], upper);
        node = 2 * node + upper;
      } else if (!first && depth < 6 && low == 0) {
        upper = coder.bit(nodes[4 + depth], upper);
      } else {
        upper = coder.bits(1, upper);
      }
      (upper ? low : high) = middle;
    }
    return {right, low};
  }

  // Codes a shape as it would be after a turn to the left.
  template <class Coder>
  unsigned code_shape(Coder& coder, unsigned bend, unsigned sharpness, unsigned rank,
                      unsigned shape) {
    if (!coder.bit(mapped[bend][sharpness][rank], shape != 0)) return 0;
    const bool negative = coder.bit(outward[bend][sharpness], shape % 2);
    const unsigned d = code_unary(coder, domain[negative][sharpness], kDomains - 1, domain_of(shape));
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

// Pieces as knots: the content of a block.
struct KnotPiece {
  std::vector<Knot> knots;
  bool solid = false;
};

// Codes the pieces of one block in order. When decoding, `code` fills in an empty piece.
template <class Coder>
class PieceCoder {
 public:
  PieceCoder(Coder& coder, const Lattice& lattice, bool deltas, bool maps, size_t most_knots)
      : coder_(coder), lattice_(lattice), deltas_(deltas), maps_(maps), room_(most_knots) {}

  template <class Piece>
  void code(Piece& piece) {
    auto& knots = piece.knots;
    bool closed = false;
    Knot first;
    if constexpr (Coder::kEncoding) {
      first = knots[0];
      closed = knots.size() > 1 && knots.back().at == first.at && knots.back().level == first.level;
    }
    solid_ = coder_.bit(is_solid_, piece.solid);
    closed = closed_ = coder_.bit(is_closed_[closed_], closed);
    code_start(first);
    const uint64_t count = counts_[first.level > 0].code(coder_, knots.size() - 1 - closed) + closed;
    if (count >= room_) throw Corrupt("a block of curves holds too many knots");
    room_ -= size_t(count) + 1;
    if constexpr (!Coder::kEncoding) {
      piece.solid = solid_;
      knots.resize(size_t(count) + 1, first);
    }
    heading_ = {};
    for (size_t i = 1; i <= count; ++i) {
      Knot knot = knots[i];
      code_interval(knot, closed && i == count);
      if constexpr (!Coder::kEncoding) knots[i] = knot;
    }
  }

  TurnModel turns;
  DeltaModel deltas;

 private:
  void code_exact(Knot& knot) {
    const auto code = [&](double value, double last) {
      if (coder_.bit(repeats_, bits_of(value) == bits_of(last))) return last;
      return double_of(code_raw(coder_, 64, bits_of(value)));
    };
    knot.at.x = code(knot.at.x, last_.at.x);
    knot.at.y = code(knot.at.y, last_.at.y);
    knot.at.z = solid_ ? code(knot.at.z, last_.at.z) : 0;
  }

  void arrive(const Knot& knot) {
    if (!(std::abs(knot.at.x) + std::abs(knot.at.y) + std::abs(knot.at.z) <= 1e100)) {
      throw Corrupt("a knot is out of range");
    }
    last_ = knot;
  }

  Chord chord_to(const Knot& knot) const {
    return Coder::kEncoding ? lattice_.chord(last_.at, knot.at, knot.level) : Chord{};
  }

  void code_start(Knot& knot) {
    if (!solid_) last_.at.z = 0;
    knot.level = uint8_t(code_unary(coder_, start_level_, kExactLevel, knot.level));
    if (knot.level == kExactLevel) {
      code_exact(knot);
      return arrive(knot);
    }
    Chord chord = chord_to(knot);
    const auto code = [&](Gamma& model, int64_t value) {
      const int64_t fine = int64_t(1) << knot.level, low = value & (fine - 1);
      const int64_t high = model.code_signed(coder_, (value - low) / fine);
      if (magnitude(high) >> (57 - knot.level)) throw Corrupt("a knot is out of range");
      return high * fine + coder_.bits(knot.level, uint32_t(low));
    };
    if (coder_.bit(jumps_, chord.x || chord.y || chord.z)) {
      chord.x = code(start_[0], chord.x);
      chord.y = code(start_[1], chord.y);
      if (solid_) chord.z = code(start_[2], chord.z);
    }
    knot.at = lattice_.advance(last_.at, chord, knot.level);
    arrive(knot);
  }

  void code_level(Knot& knot) {
    const unsigned last = last_.level;
    if (!coder_.bit(level_changes_[last > 0], knot.level != last)) {
      knot.level = uint8_t(last);
      return;
    }
    const unsigned other =
        code_unary(coder_, level_[last > 0], kExactLevel - 1, knot.level - (knot.level > last));
    knot.level = uint8_t(other + (other >= last));
  }

  Polar code_plan(Chord chord) {
    const unsigned context = heading_.ring_context();
    if (deltas_) {
      const Chord sizes = deltas.code_sizes(coder_, context, chord);
      return Polar::of(deltas.code_signs(coder_, heading_, sizes, chord));
    }
    const Polar polar = Polar::of(chord);
    const uint64_t ring = turns.code_ring(coder_, context, polar.ring);
    if (ring == 0) return {};
    const Turn turn = Coder::kEncoding ? heading_.turn_to(polar) : Turn{};
    return heading_.after(ring, turns.code_turn(coder_, heading_, ring, turn));
  }

  // The knot that closes a piece is known already.
  void code_interval(Knot& knot, bool known) {
    if (!known) code_level(knot);
    Polar polar;
    if (knot.level == kExactLevel) {
      if (!known) code_exact(knot);
    } else if (known) {
      polar = Polar::of(lattice_.chord(last_.at, knot.at, knot.level));
    } else {
      const Chord given = chord_to(knot);
      polar = code_plan(given);
      Chord chord = polar.chord();
      if (solid_) {
        chord.z = climbs_[slope_].code_signed(coder_, given.z);
        slope_ = chord.z == 0 ? 0 : 1 + (chord.z < 0) + 2 * (magnitude(chord.z) > 2);
      }
      knot.at = lattice_.advance(last_.at, chord, knot.level);
    }
    arrive(knot);
    if (polar.ring == 0) return;
    const Turn turn = heading_.turn_to(polar);
    if (maps_) {
      const unsigned shape =
          turns.code_shape(coder_, heading_.bend(turn.right), turn.sharpness(polar.ring),
                           ring_class(polar.ring), mirrored(knot.shape, turn.right));
      knot.shape = uint8_t(mirrored(shape, turn.right));
    }
    heading_ = Heading::leaving(polar, turn, knot.shape);
  }

  Coder& coder_;
  const Lattice& lattice_;
  const bool deltas_, maps_;
  size_t room_;
  Knot last_;
  Heading heading_;
  bool solid_ = false, closed_ = false;
  unsigned slope_ = 0;
  Bit is_solid_, is_closed_[2], repeats_, jumps_, start_level_[6], level_changes_[2], level_[2][6];
  Gamma counts_[2], start_[3], climbs_[5];
};

}  // namespace frac::curve

// Pieces as knots and maps, to and from a coder. See spec/curve-knots.md.
#pragma once

#include <map>
#include <optional>
#include <tuple>

#include "curve/exact_knots.hpp"
#include "curve/knot_model.hpp"

namespace frac::curve {

// The choices that a block makes once.
struct BlockCoding {
  bool deltas = false;
  bool maps = true;
  unsigned scatter = 0;  // The depth of the quadtree for starts, or 0 to code each from the last.
};

// A quadtree that learns where pieces start. It suits islands that are listed in no spatial order.
class Scatter {
 public:
  template <class Coder>
  Chord code(Coder& coder, unsigned depth, Chord value) {
    const int64_t half = int64_t(1) << (depth - 1);
    const int64_t given[] = {value.x + half, value.y + half};
    int64_t found[] = {0, 0};
    uint32_t node = 0;
    for (unsigned i = 2 * depth; i--;) {
      const unsigned axis = 1 - i % 2;
      const bool one = coder.bit(nodes_[node].bit, given[axis] >> i / 2 & 1);
      found[axis] = 2 * found[axis] + one;
      if (!nodes_[node].children[one]) {
        nodes_[node].children[one] = uint32_t(nodes_.size());
        nodes_.emplace_back();
      }
      node = nodes_[node].children[one];
    }
    return {found[0] - half, found[1] - half, 0};
  }

 private:
  struct Node {
    Bit bit;
    uint32_t children[2] = {0, 0};
  };

  std::vector<Node> nodes_ = std::vector<Node>(1);
};

struct KnotPiece {
  std::vector<Knot> knots;
  bool varying_z = false;
};

// Codes the pieces of one block in order. When decoding, `code` fills in an empty piece.
template <class Coder>
class PieceCoder {
 public:
  PieceCoder(Coder& coder, const KnotLattice& lattice, BlockCoding coding, size_t most_knots)
      : coder_(coder),
        lattice_(lattice),
        coding_(coding),
        room_(most_knots),
        exact_(lattice.sheet) {}

  template <class Piece>
  void code(Piece& piece) {
    auto& knots = piece.knots;
    bool closed = false;
    Knot first;
    if constexpr (Coder::kEncoding) {
      first = knots[0];
      closed = knots.size() > 1 && knots.back().at == first.at &&
               knots.back().precision == first.precision;
    }
    varying_z_ = coder_.bit(z_varies_, piece.varying_z);
    closed = closed_ = coder_.bit(is_closed_[closed_], closed);
    code_start(first);
    if (!origin_) origin_ = first.at;
    const uint64_t count =
        counts_[first.precision > 0].code(coder_, knots.size() - 1 - closed) + closed;
    if (count >= room_) throw Corrupt("a block of curves holds too many knots");
    room_ -= size_t(count) + 1;
    if constexpr (!Coder::kEncoding) {
      piece.varying_z = varying_z_;
      knots.resize(size_t(count) + 1, first);
    }
    const auto strays = [&](const Knot& knot) { return knot.precision != first.precision; };
    varies_ = coder_.bit(precisions_vary_,
                         Coder::kEncoding && std::any_of(knots.begin(), knots.end(), strays));
    heading_ = {};
    for (size_t i = 1; i <= count; ++i) {
      Knot knot = knots[i];
      code_interval(knot, closed && i == count);
      if constexpr (!Coder::kEncoding) knots[i] = knot;
    }
    if (!closed) {
      remember_end(first);
      remember_end(last_);
    }
  }

  TurnModel turns;
  DeltaModel deltas;

 private:
  void code_exact(Knot& knot) { knot.at = exact_.code(coder_, knot.at, last_.at, varying_z_); }

  void arrive(const Knot& knot) {
    if (!(std::abs(knot.at.x) + std::abs(knot.at.y) + std::abs(knot.at.z) <= 1e100)) {
      throw Corrupt("a knot is out of range");
    }
    last_ = knot;
  }

  Chord chord_to(const Knot& knot, Point from) const {
    return Coder::kEncoding ? lattice_.chord(from, knot.at, knot.precision) : Chord{};
  }

  // Pieces often start where an earlier open one starts or ends.
  bool code_revisit(Knot& knot) {
    if (ends_.empty()) return false;
    const auto found = Coder::kEncoding ? places_.find(key_of(knot)) : places_.end();
    if (!coder_.bit(revisits_[closed_], found != places_.end())) return false;
    const size_t place = Coder::kEncoding ? found->second : 0, latest = ends_.size() - 1;
    knot =
        ends_[coder_.bit(continues_, place == latest) ? latest : code_below(coder_, latest, place)];
    if (!varying_z_) knot.at.z = 0;
    return true;
  }

  void remember_end(Knot knot) {
    knot.shape = 0;
    if (Coder::kEncoding) places_[key_of(knot)] = ends_.size();
    ends_.push_back(knot);
  }

  static auto key_of(const Knot& knot) {
    return std::tuple(knot.at.x, knot.at.y, knot.at.z, knot.precision);
  }

  void code_start(Knot& knot) {
    if (!varying_z_) last_.at.z = 0;
    if (code_revisit(knot)) return arrive(knot);
    knot.precision = uint8_t(code_unary(coder_, start_precision_, kExactPrecision, knot.precision));
    if (knot.precision == kExactPrecision) {
      code_exact(knot);
      return arrive(knot);
    }
    const bool scattered = coding_.scatter && origin_;
    const Point from = scattered ? Point{origin_->x, origin_->y, last_.at.z} : last_.at;
    const Chord given = chord_to(knot, from);
    // Whole steps of the coarsest lattice first, then the rest.
    const int64_t fine = int64_t(1) << knot.precision;
    const auto whole = [&](int64_t value) { return (value - (value & (fine - 1))) / fine; };
    const auto refine = [&](int64_t steps, int64_t value) {
      if (magnitude(steps) >> (57 - knot.precision)) throw Corrupt("a knot is out of range");
      return steps * fine + coder_.bits(knot.precision, uint32_t(value & (fine - 1)));
    };
    Chord chord{whole(given.x), whole(given.y), 0};
    if (scattered) {
      chord = scatter_.code(coder_, coding_.scatter, chord);
    } else {
      chord.x = start_[0].code_signed(coder_, chord.x);
      chord.y = start_[1].code_signed(coder_, chord.y);
    }
    chord.x = refine(chord.x, given.x);
    chord.y = refine(chord.y, given.y);
    if (varying_z_) chord.z = refine(start_[2].code_signed(coder_, whole(given.z)), given.z);
    knot.at = lattice_.advance(from, chord, knot.precision);
    arrive(knot);
  }

  void code_precision(Knot& knot) {
    const unsigned last = last_.precision;
    if (!varies_ || !coder_.bit(precision_changes_[last > 0], knot.precision != last)) {
      knot.precision = uint8_t(last);
      return;
    }
    const unsigned other = code_unary(coder_, precision_[last > 0], kExactPrecision - 1,
                                      knot.precision - (knot.precision > last));
    knot.precision = uint8_t(other + (other >= last));
  }

  std::pair<Polar, Turn> bearing_of(Chord chord) const {
    const Polar polar = Polar::of(chord);
    return {polar, polar.ring ? heading_.turn_to(polar) : Turn{}};
  }

  std::pair<Polar, Turn> code_plan(Chord chord) {
    const unsigned context = heading_.ring_context();
    if (coding_.deltas) {
      const Chord sizes = deltas.code_sizes(coder_, context, chord);
      return bearing_of(deltas.code_signs(coder_, heading_, sizes, chord));
    }
    auto [polar, turn] = Coder::kEncoding ? bearing_of(chord) : std::pair<Polar, Turn>();
    const uint64_t ring = turns.code_ring(coder_, context, polar.ring);
    if (ring == 0) return {};
    turn = turns.code_turn(coder_, heading_, ring, turn);
    return {heading_.after(ring, turn), turn};
  }

  // The knot that closes a piece is known already.
  void code_interval(Knot& knot, bool known) {
    if (!known) code_precision(knot);
    Polar polar;
    Turn turn;
    if (knot.precision == kExactPrecision) {
      if (!known) code_exact(knot);
    } else if (known) {
      std::tie(polar, turn) = bearing_of(lattice_.chord(last_.at, knot.at, knot.precision));
    } else {
      const Chord given = chord_to(knot, last_.at);
      std::tie(polar, turn) = code_plan(given);
      Chord chord = polar.chord();
      if (varying_z_) {
        chord.z = climbs_[slope_].code_signed(coder_, given.z);
        slope_ = chord.z == 0 ? 0 : 1 + (chord.z < 0) + 2 * (magnitude(chord.z) > 2);
      }
      knot.at = lattice_.advance(last_.at, chord, knot.precision);
    }
    arrive(knot);
    if (polar.ring == 0) return;
    if (coding_.maps) {
      const unsigned shape =
          turns.code_shape(coder_, heading_.bend(turn.right), turn.sharpness(polar.ring),
                           ring_class(polar.ring), mirrored(knot.shape, turn.right));
      knot.shape = uint8_t(mirrored(shape, turn.right));
    }
    heading_ = Heading::leaving(polar, turn, knot.shape);
  }

  Coder& coder_;
  const KnotLattice& lattice_;
  const BlockCoding coding_;
  size_t room_;
  ExactModel exact_;
  Knot last_;
  Heading heading_;
  std::optional<Point> origin_;  // Where the first piece starts.
  Scatter scatter_;
  std::vector<Knot> ends_;
  std::map<std::tuple<double, double, double, uint8_t>, size_t> places_;  // In `ends_`.
  bool varying_z_ = false, closed_ = false, varies_ = false;
  unsigned slope_ = 0;
  Bit z_varies_, is_closed_[2], revisits_[2], continues_, start_precision_[6];
  Bit precisions_vary_, precision_changes_[2], precision_[2][6];
  Gamma counts_[2], start_[3], climbs_[5];
};

}  // namespace frac::curve

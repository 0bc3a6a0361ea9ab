#include "curve/knot_block.hpp"

#include <numeric>

namespace frac::curve {
namespace {

template <class Coder>
BlockCoding code_coding(Coder& coder, BlockCoding coding) {
  coding.deltas = coder.bits(1, coding.deltas);
  coding.maps = coder.bits(1, coding.maps);
  coding.scatter = coder.bits(5, coding.scatter);
  return coding;
}

// The depth of a quadtree that holds every start, or 0 if none will do.
unsigned scatter_for(const KnotLattice& lattice, const std::vector<const KnotPiece*>& pieces) {
  unsigned depth = 0;
  for (const KnotPiece* piece : pieces) {
    const Knot& start = piece->knots[0];
    if (start.precision == kExactPrecision) continue;
    const uint64_t ring =
        Polar::of(lattice.chord(pieces[0]->knots[0].at, start.at, start.precision)).ring;
    depth = std::max(depth, bit_length((ring >> start.precision) + 1) + 1);
  }
  return depth < 32 && pieces.size() > 2 ? depth : 0;
}

unsigned doublings_of(const Interval& interval, const Iteration& iteration) {
  unsigned doublings = unsigned(iteration.doublings);
  while (iteration.spacing > 0 && doublings < kMostDoublings &&
         interval.length > iteration.spacing * double(4u << doublings)) {
    ++doublings;
  }
  return doublings;
}

}  // namespace

bool has_maps(const KnotPiece& piece) {
  return std::any_of(piece.knots.begin(), piece.knots.end(), [](auto& knot) { return knot.shape; });
}

Bytes encode_knots(const KnotLattice& lattice, const std::vector<const KnotPiece*>& pieces) {
  Bytes shortest;
  BlockCoding best{
      false, std::any_of(pieces.begin(), pieces.end(), [](auto it) { return has_maps(*it); })};
  const auto attempt = [&](BlockCoding coding) {
    RangeEncoder encoder;
    PieceCoder<RangeEncoder> coder(encoder, lattice, code_coding(encoder, coding),
                                   limits::kVerticesInBlock);
    for (const KnotPiece* piece : pieces) coder.code(*piece);
    Bytes bytes = encoder.finish();
    if (shortest.empty() || bytes.size() < shortest.size())
      shortest = std::move(bytes), best = coding;
  };
  attempt(best);
  attempt({true, best.maps, 0});
  if (const unsigned depth = scatter_for(lattice, pieces)) attempt({best.deltas, best.maps, depth});
  return shortest;
}

KnotBlock::KnotBlock(const KnotLattice& lattice, ByteView bytes, size_t count) : lattice_(lattice) {
  if (count > limits::kVerticesInBlock) throw Corrupt("a block of curves holds too many pieces");
  RangeDecoder decoder(bytes.data, bytes.size);
  PieceCoder<RangeDecoder> coder(decoder, lattice_, code_coding(decoder, {}),
                                 limits::kVerticesInBlock);
  pieces_.resize(count);
  for (KnotPiece& piece : pieces_) coder.code(piece);
  decoder.finish();
}

double KnotBlock::held() const {
  size_t total = 0;
  for (const KnotPiece& piece : pieces_) total += piece.knots.size();
  return double(total);
}

double KnotBlock::size(const Numbers& places, const Iteration& iteration) const {
  uint64_t total = 0;
  for (uint32_t number : places) {
    const std::vector<Knot>& knots = pieces_.at(number).knots;
    total += knots.size();
    for (size_t i = 1; iteration.doublings >= 0 && i < knots.size(); ++i) {
      unsigned doublings = unsigned(iteration.doublings);
      if (iteration.spacing > 0 && knots[i].shape) {
        doublings = doublings_of(Interval(lattice_, knots[i - 1].at, knots[i]), iteration);
      }
      total += knots[i].shape ? (size_t(4) << doublings) - 1 : 0;
    }
  }
  return double(total);
}

Polylines KnotBlock::render(const Numbers& places, const Iteration& iteration) const {
  Polylines out;
  out.points.reserve(size_t(size(places, iteration)));
  std::vector<double> curves[kMostDoublings + 1];
  const double strength = kRoughFactor * iteration.detail;
  for (uint32_t number : places) {
    const std::vector<Knot>& knots = pieces_[number].knots;
    for (size_t i = 0; i < knots.size(); ++i) {
      if (knots[i].shape && iteration.doublings >= 0) {
        const Interval interval(lattice_, knots[i - 1].at, knots[i]);
        const unsigned doublings = doublings_of(interval, iteration);
        std::vector<double>& rough = curves[doublings];
        if (rough.empty()) rough = rough_curve(iteration.roughness, doublings);
        const double part = KnotLattice::shrink(doublings);
        for (unsigned k = 1; k < 4u << doublings; ++k) {
          const unsigned quarter = k >> doublings, j = k - (quarter << doublings);
          const double* h = interval.heights + quarter;
          const double height = h[0] + (h[1] - h[0]) * (j * part) + rough[j] * strength;
          out.points.push_back(interval.at(k * part * 0.25, height));
        }
      }
      out.points.push_back(knots[i].at);
    }
    out.close(pieces_[number].varying_z);
  }
  return out;
}

Textured KnotBlock::textured(const Bytes& textures) const {
  Numbers places(pieces_.size());
  std::iota(places.begin(), places.end(), 0);
  Textured out{render(places, {}), {}};
  auto texture = textures.begin();
  for (const KnotPiece& piece : pieces_) {
    for (size_t i = 1; i < piece.knots.size(); ++i, ++texture) {
      const Knot &from = piece.knots[i - 1], &to = piece.knots[i];
      const bool exact = std::min(from.precision, to.precision) == kExactPrecision;
      out.textures.insert(out.textures.end(), vertices_of(to.shape), exact ? kPlain : *texture);
    }
    out.textures.push_back(kPlain);
  }
  return out;
}

std::vector<Map> KnotBlock::maps() const {
  std::vector<Map> found;
  for (uint32_t place = 0; place < pieces_.size(); ++place) {
    const std::vector<Knot>& knots = pieces_[place].knots;
    for (size_t i = 1; i < knots.size(); ++i) {
      const Knot& to = knots[i];
      if (to.shape == 0) continue;
      found.push_back({place, knots[i - 1].at, to.at, domain_of(to.shape),
                       factor_of(to.shape) * lattice_.step * KnotLattice::shrink(to.precision)});
    }
  }
  return found;
}

}  // namespace frac::curve

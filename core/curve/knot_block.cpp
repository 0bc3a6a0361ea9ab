#include "curve/knot_block.hpp"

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
unsigned scatter_for(const Lattice& lattice, const std::vector<const KnotPiece*>& pieces) {
  unsigned depth = 0;
  for (const KnotPiece* piece : pieces) {
    const Knot& start = piece->knots[0];
    if (start.level == kExactLevel) continue;
    const uint64_t ring =
        Polar::of(lattice.chord(pieces[0]->knots[0].at, start.at, start.level)).ring;
    depth = std::max(depth, bit_length((ring >> start.level) + 1) + 1);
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

Bytes encode_knots(const Lattice& lattice, const std::vector<const KnotPiece*>& pieces) {
  Bytes shortest;
  BlockCoding best{
      false, std::any_of(pieces.begin(), pieces.end(), [](auto it) { return has_maps(*it); })};
  const auto attempt = [&](BlockCoding coding) {
    RangeEncoder encoder;
    PieceCoder<RangeEncoder> coder(encoder, lattice, code_coding(encoder, coding), kMostInBlock);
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

KnotBlock::KnotBlock(const Lattice& lattice, const uint8_t* data, size_t size, size_t count)
    : lattice_(lattice) {
  if (count > kMostInBlock) throw Corrupt("a block of curves holds too many pieces");
  RangeDecoder decoder(data, size);
  PieceCoder<RangeDecoder> coder(decoder, lattice_, code_coding(decoder, {}), kMostInBlock);
  pieces_.resize(count);
  for (KnotPiece& piece : pieces_) coder.code(piece);
  decoder.finish();
}

size_t KnotBlock::size(const Numbers& chosen, const Iteration& iteration) const {
  size_t total = 0;
  for (uint32_t number : chosen) {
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
  return total;
}

Polylines KnotBlock::render(const Numbers& chosen, const Iteration& iteration) const {
  Polylines out;
  out.points.reserve(size(chosen, iteration));
  std::vector<double> curves[kMostDoublings + 1];
  const double strength = kRoughFactor * iteration.detail;
  for (uint32_t number : chosen) {
    const std::vector<Knot>& knots = pieces_[number].knots;
    for (size_t i = 0; i < knots.size(); ++i) {
      if (knots[i].shape && iteration.doublings >= 0) {
        const Interval interval(lattice_, knots[i - 1].at, knots[i]);
        const unsigned doublings = doublings_of(interval, iteration);
        std::vector<double>& rough = curves[doublings];
        if (rough.empty()) rough = rough_curve(iteration.roughness, doublings);
        const double part = Lattice::shrink(doublings);
        for (unsigned k = 1; k < 4u << doublings; ++k) {
          const unsigned quarter = k >> doublings, j = k - (quarter << doublings);
          const double* h = interval.heights + quarter;
          const double height = h[0] + (h[1] - h[0]) * (j * part) + rough[j] * strength;
          out.points.push_back(interval.at(k * part * 0.25, height));
        }
      }
      out.points.push_back(knots[i].at);
    }
    out.close(pieces_[number].solid);
  }
  return out;
}

}  // namespace frac::curve

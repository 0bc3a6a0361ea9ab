// Blocks of the recurrent model: knots and maps to bytes and back, and from there to vertices.
#pragma once

#include "curve/block.hpp"
#include "curve/texture.hpp"

namespace frac::curve {

bool has_maps(const KnotPiece& piece);

Bytes encode_knots(const KnotLattice& lattice, const std::vector<const KnotPiece*>& pieces);

// A domain laid on the interval between two knots of a piece.
struct Map {
  uint32_t place;
  Point from, to;
  unsigned domain;
  double factor;  // In units of y.
};

class KnotBlock : public Block {
 public:
  KnotBlock(const KnotLattice& lattice, ByteView bytes, size_t count);

  double held() const override;
  double size(const Numbers& places, const Iteration& iteration) const override;
  bool keeps_end(uint32_t place, bool last) const override {
    const std::vector<Knot>& knots = pieces_.at(place).knots;
    return (last ? knots.back() : knots.front()).precision == kExactPrecision;
  }
  Polylines render(const Numbers& places, const Iteration& iteration) const override;
  std::vector<Map> maps() const;

  const std::vector<KnotPiece>& pieces() const { return pieces_; }
  size_t intervals() const { return size_t(held()) - pieces_.size(); }
  // Every piece, given a texture for each interval.
  Textured textured(const Bytes& textures) const;

 private:
  KnotLattice lattice_;
  std::vector<KnotPiece> pieces_;
};

}  // namespace frac::curve

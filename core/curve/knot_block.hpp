// Blocks of the recurrent model: knots and maps to bytes and back, and from there to vertices.
#pragma once

#include "curve/piece_coder.hpp"

namespace frac::curve {

// No block of any coding holds more knots or vertices than this.
constexpr size_t kMostInBlock = size_t(1) << 18;

using Numbers = std::vector<uint32_t>;

bool has_maps(const KnotPiece& piece);

Bytes encode_knots(const Lattice& lattice, const std::vector<const KnotPiece*>& pieces);

// How far to iterate the maps.
struct Iteration {
  double roughness = 0.5;
  int doublings = 0;   // -1 leaves only the knots.
  double spacing = 0;  // If above 0, each interval goes on until its chord's parts are this short.
  double detail = 1;
};

class KnotBlock {
 public:
  KnotBlock(const Lattice& lattice, const uint8_t* data, size_t size, size_t count);

  const Lattice& lattice() const { return lattice_; }
  const std::vector<KnotPiece>& pieces() const { return pieces_; }

  // The number of vertices that `render` gives.
  size_t size(const Numbers& chosen, const Iteration& iteration) const;
  Polylines render(const Numbers& chosen, const Iteration& iteration) const;

 private:
  Lattice lattice_;
  std::vector<KnotPiece> pieces_;
};

}  // namespace frac::curve

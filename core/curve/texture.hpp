// What each interval looks like from close by. See "Textures" in spec/curve-detail.md.
#pragma once

#include <string_view>

#include "curve/piece_coder.hpp"

namespace frac::curve {

constexpr std::string_view kTextureTag = "txtr";

// A plain interval stays as it is. A round one loses its corners, and the later ones do so too and
// are ever rougher.
constexpr uint8_t kPlain = 0, kRound = 1, kTextures = 8;
// The factor of each: how far the middle of a part moves, over the length of the part.
constexpr double kTextureFactors[kTextures] = {0,        0,      0.125,   0.15625,
                                               0.171875, 0.1875, 0.21875, 0.25};

// Pieces at scale 1.
struct Textured {
  Polylines pieces;
  Bytes textures;  // For each vertex, that of the segment after it.
};

// In these, there is a texture for each interval of each piece of a block, in order.
Bytes encode_textures(const Bytes& textures);
Bytes decode_textures(ByteView block, size_t count);
// For a file that stores none. `roughness` is the header's.
Bytes presumed_textures(const KnotLattice& lattice, const std::vector<KnotPiece>& pieces,
                        double roughness);

}  // namespace frac::curve

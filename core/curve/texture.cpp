#include "curve/texture.hpp"

#include "curve/knot_block.hpp"

namespace frac::curve {
namespace {

// Stretches of intervals with one texture.
template <class Coder, class Textures>
void code_stretches(Coder& coder, Textures& textures) {
  Bit nodes[kTextures - 1], is_last;
  Gamma lengths;
  for (size_t first = 0, end; first < textures.size(); first = end) {
    const auto texture = uint8_t(code_tree(coder, nodes, 3, textures[first]));
    for (end = first; Coder::kEncoding && end < textures.size() && textures[end] == texture;) ++end;
    if (coder.bit(is_last, end == textures.size())) {
      end = textures.size();
    } else {
      const uint64_t length = lengths.code(coder, end - first - 1) + 1;
      if (length >= textures.size() - first) throw Corrupt("a stretch of texture is too long");
      end = first + size_t(length);
    }
    if constexpr (!Coder::kEncoding) std::fill(&textures[first], textures.data() + end, texture);
  }
}

}  // namespace

Bytes encode_textures(const Bytes& textures) {
  if (size_t(std::count(textures.begin(), textures.end(), kPlain)) == textures.size()) return {};
  RangeEncoder encoder;
  code_stretches(encoder, textures);
  return encoder.finish();
}

Bytes decode_textures(ByteView block, size_t count) {
  Bytes textures(count, kPlain);
  if (block.size == 0) return textures;
  RangeDecoder decoder(block.data, block.size);
  code_stretches(decoder, textures);
  decoder.finish();
  return textures;
}

Bytes presumed_textures(const KnotLattice& lattice, const std::vector<KnotPiece>& pieces,
                        double roughness) {
  constexpr double kLongest = 8;  // In steps. A longer straight interval may be meant to be so.
  const int sixty_fourths = int(roughness * 64);
  const auto texture = uint8_t(std::clamp((sixty_fourths - 26) / 2, int(kRound), 5));
  Bytes textures;
  for (const KnotPiece& piece : pieces) {
    const bool curved = has_maps(piece);
    for (size_t i = 1; i < piece.knots.size(); ++i) {
      const Point from = piece.knots[i - 1].at, along = piece.knots[i].at - from;
      const double span = std::max(std::abs(along.x) * lattice.aspect(from.y), std::abs(along.y));
      const bool takes_part = piece.knots[i].shape || (curved && span <= kLongest * lattice.step);
      textures.push_back(takes_part ? texture : kPlain);
    }
  }
  return textures;
}

}  // namespace frac::curve

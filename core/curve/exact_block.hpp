// Lossless blocks. See spec/curve-exact.md.
#pragma once

#include "curve/knot_block.hpp"

namespace frac::curve {

Bytes encode_exact(const Polylines& pieces, const Numbers& chosen);
Polylines decode_exact(ByteView bytes, size_t count);

class ExactBlock : public Block {
 public:
  ExactBlock(ByteView bytes, size_t count) : pieces_(decode_exact(bytes, count)) {}

  double held() const override { return double(pieces_.points.size()); }
  double size(const Numbers& places, const Iteration&) const override;
  Polylines render(const Numbers& places, const Iteration&) const override;

 private:
  Polylines pieces_;
};

// One column on its own, in a stream that holds other things too.
void encode_column(RangeEncoder& encoder, const std::vector<double>& values);
std::vector<double> decode_column(RangeDecoder& decoder, size_t count);

}  // namespace frac::curve

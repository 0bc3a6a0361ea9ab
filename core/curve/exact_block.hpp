// Lossless blocks. See spec/curve-exact.md.
#pragma once

#include "curve/knot_block.hpp"

namespace frac::curve {

Bytes encode_exact(const Polylines& pieces, const Numbers& chosen);
Polylines decode_exact(const uint8_t* data, size_t size, size_t count);

// One column on its own, in a stream that holds other things too.
void encode_column(RangeEncoder& encoder, const std::vector<double>& values);
std::vector<double> decode_column(RangeDecoder& decoder, size_t count);

}  // namespace frac::curve

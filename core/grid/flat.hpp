// The serial codings: whole numbers that lie in flat patches, and the low bits of exact samples.
// See spec/grid-flat.md.
#pragma once

#include "base/common.hpp"
#include "grid/bits.hpp"

namespace frac::grid {

constexpr int32_t kLargestFlat = 1 << 23;

Bytes encode_flat(const int32_t* numbers, int height, int width);
void decode_flat(ByteView bytes, int height, int width, int32_t* numbers);
// The same for numbers from 0 up to `classes`, which is at most 256.
void decode_labels(ByteView bytes, int height, int width, int classes, uint8_t* labels);

// A sample is its floor and a remainder of `widths` bits. Where that is 0, nothing is coded.
struct Floors {
  const int32_t* floors;
  const uint8_t* widths;
  int height, width;
};
constexpr int kWidestRemainder = 63;

void encode_remainders(const Floors& floors, const int64_t* remainders, Bytes& flags, Bytes& bits);
// Leaves the remainders that are not coded as they are.
void decode_remainders(const Floors& floors, ByteView flags, ByteView bits, int64_t* remainders);

}  // namespace frac::grid

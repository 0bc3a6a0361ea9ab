#include "grid/header.hpp"

#include <cmath>

#include "container/inflate.hpp"
#include "grid/factors.hpp"
#include "grid/flat.hpp"

namespace frac::grid {
namespace {

// The first two flags say which coarse parts there are.
enum Flag { kGuided = 4, kPalette = 8, kRemainders = 16, kMaps = 32, kUnknown = 64, kMore = 128 };
enum MoreFlag { kCounted = 1, kPlain = 2, kDrained = 4, kKnownMore = 7 };
constexpr int kUnknownCoding = 4;
constexpr int kSmallestCell = 8, kMostDropped = 62, kMostIndexBits = 8;

SampleClass read_class(Cursor& cursor, SampleType type) {
  const auto sample = [&] {
    return with_type(type, [&](auto zero) { return Sample::of(cursor.number<decltype(zero)>()); });
  };
  SampleClass made{SampleClass::Kind(cursor.varint(SampleClass::kMasked)), sample(), {}, NAN};
  bool valid = true;
  if (made.kind == SampleClass::kRange) {
    made.high = sample();
    const double low = made.low.value, high = made.high.value;
    valid = std::isfinite(low) && std::isfinite(high) && low <= high;
  } else if (made.kind == SampleClass::kPinned) {
    made.pin = float(cursor.signed_varint());
    valid = std::abs(made.pin) <= kLargestValue;
  }
  if (!valid) throw Corrupt("a class of samples is invalid");
  return made;
}

double read_dyadic(Cursor& cursor) {
  const int64_t top = cursor.signed_varint(), exponent = cursor.signed_varint();
  int bits = 1;
  for (uint64_t size = top < 0 ? 0 - uint64_t(top) : uint64_t(top); size >>= 1;) ++bits;
  if (bits > 53 || exponent < -1074 || exponent > 1024 - bits) {
    throw Corrupt("its lattice has a number that is not a float");
  }
  return std::ldexp(double(top), int(exponent));
}

Tails read_tails(Cursor& cursor) {
  Tails tails{int(cursor.varint(kMostDropped)), 0, {0}};
  tails.index_bits = int(cursor.varint(uint64_t(std::min(tails.dropped, kMostIndexBits))));
  while (tails.values.size() < size_t(1) << tails.index_bits) {
    tails.values.push_back(cursor.varint((uint64_t(1) << tails.dropped) - 1));
  }
  return tails;
}

TileMaps read_maps(Cursor& cursor, int height, int width) {
  const int power = cursor.byte(), level = cursor.byte();
  if (power > 15 || level > 15 || kSmallestCell << level > 1 << power ||
      1 << power >= std::min(height, width)) {
    throw Corrupt("its cells do not fit it");
  }
  const int cell = 1 << power;
  TileMaps maps{cell, level, samples_at(height, cell), samples_at(width, cell), {}, {}};
  const auto count = size_t(maps.rows * maps.columns);
  std::vector<int32_t> numbers(2 * count);
  decode_flat(cursor.sized(), 2 * maps.rows, maps.columns, numbers.data());
  for (size_t k = 0; k < count; ++k) {
    const int32_t size = numbers[k], flags = numbers[count + k];
    if (size < 0 || size >= kFactorParts || flags < 0 || flags > 3) {
      throw Corrupt("a factor is not below 1");
    }
    maps.factors.push_back(int8_t(flags & 1 ? -size : size));
    maps.predicts.push_back(flags > 1);
  }
  return maps;
}

}  // namespace

Bytes read_words(Cursor& cursor, size_t count, size_t size) {
  const Bytes planes = inflate(cursor.sized(), count * size, "a list of samples");
  if (planes.size() != count * size) throw Corrupt("a list of samples has the wrong length");
  Bytes words(planes.size());
  uint64_t word = 0;
  for (size_t k = 0; k < count; ++k) {
    for (size_t byte = 0; byte < size; ++byte)
      word += uint64_t(planes[byte * count + k]) << 8 * byte;
    std::memcpy(&words[k * size], &word, size);
  }
  return words;
}

bool TileHeader::has_part(ByteView first_block, int part) {
  return part == kParts - 1 || (first_block.size > 1 && first_block.data[1] >> part & 1);
}

TileHeader::TileHeader(Cursor& cursor, SampleType sample_type, int tile_height, int tile_width)
    : type(sample_type), height(tile_height), width(tile_width) {
  const ByteView start = cursor.take(3);
  const int flags = start.data[1];
  const int more = flags & kMore ? cursor.byte() : 0;
  if (start.data[0] > int(Coding::kSoft) || start.data[0] == kUnknownCoding || flags & kUnknown ||
      more > kKnownMore) {
    throw Unsupported("tile coding " + std::to_string(start.data[0]) + " with flags " +
                      std::to_string(flags + 256 * more));
  }
  coding = Coding(start.data[0]);
  guided = flags & kGuided;
  drained = more & kDrained;
  for (int part = 0; part < kParts; ++part) {
    if (has_part(start, part)) strides.push_back(kPartStrides[part]);
  }
  for (int left = start.data[2] + 1; left--;) {
    const SampleClass& added = classes.emplace_back(read_class(cursor, type));
    if (added.kind != SampleClass::kRange) continue;
    if (!ranges || added.low.value < lowest.value) lowest = added.low;
    if (!ranges || added.high.value > highest.value) highest = added.high;
    ++ranges;
  }
  const int exactness = flags & (kGuided | kPalette | kRemainders);
  if ((strides.size() > 1 && std::max(height, width) <= kPartStrides[0]) ||
      (more & (kCounted | kPlain) && !(flags & kRemainders)) ||
      (more & kCounted && !is_float(type)) || (drained && has_part(start, 1)) ||
      exactness & (exactness - 1) || (!ranges && (coding != Coding::kZero || exactness)) ||
      ((coding == Coding::kReal || coding == Coding::kSoft) && flags & (kPalette | kRemainders))) {
    throw Corrupt("its flags do not suit each other");
  }
  if (flags & kPalette) {
    palette = read_words(cursor, size_t(cursor.varint(uint64_t(height * width))), bytes_in(type));
    if (palette.empty()) throw Corrupt("its palette is empty");
  } else if (ranges) {
    lattice = {read_dyadic(cursor), read_dyadic(cursor), read_dyadic(cursor), lowest.value,
               highest.value};
    if (!(lattice.step > 0 && lattice.divisor >= 1)) throw Corrupt("its lattice is invalid");
  }
  if (flags & kRemainders) {
    tails = read_tails(cursor);
    tails->counted = more & kCounted;
    tails->plain = more & kPlain;
  }
  if (flags & kMaps) maps = read_maps(cursor, height, width);
}

bool TileHeader::has_masked_class() const {
  return std::any_of(classes.begin(), classes.end(),
                     [](const SampleClass& each) { return each.kind == SampleClass::kMasked; });
}

TileFrame TileHeader::frame(int seams, const uint8_t* labels, int label_stride) const {
  const bool whole = coding == Coding::kWhole;
  TileFrame made{
      height, width, whole, coding == Coding::kSoft, whole ? 0 : seams, nullptr, label_stride,
      {},     {},    0};
  if (size_t(ranges) < classes.size()) made.classes = labels;
  for (size_t k = 0; k < classes.size(); ++k) {
    made.class_values[k] = classes[k].kind == SampleClass::kRange ? INFINITY : classes[k].pin;
  }
  if (maps && std::count(maps->predicts.begin(), maps->predicts.end(), 1)) {
    made.cell = maps->cell;
    for (size_t k = 0; k < maps->factors.size(); ++k) {
      made.factors.push_back(float(maps->factors[k] * maps->predicts[k]) / kFactorParts);
    }
  }
  return made;
}

}  // namespace frac::grid

#include "container/packed.hpp"

#include <algorithm>
#include <cstring>

#include "base/limits.hpp"

namespace frac {

bool is_utf8(ByteView text) {
  for (size_t at = 0; at < text.size;) {
    const uint8_t first = text.data[at++];
    if (first < 0x80) continue;
    const size_t more = first >= 0xF0 ? 3 : first >= 0xE0 ? 2 : 1;
    if (first < 0xC2 || first > 0xF4 || more > text.size - at) return false;
    uint32_t point = first & (0x3Fu >> more);
    for (size_t k = 0; k < more; ++k, ++at) {
      if ((text.data[at] & 0xC0) != 0x80) return false;
      point = point << 6 | (text.data[at] & 0x3F);
    }
    constexpr uint32_t kLeast[] = {0, 0x80, 0x800, 0x10000};
    if (point < kLeast[more] || point > 0x10FFFF || (point >> 11) == 0xD800 >> 11) return false;
  }
  return true;
}

bool Packed::start(const uint8_t* at, const uint8_t* end) {
  if (at == end) return false;
  const int first = *at++;
  // The bytes of the number or the length that follows the first byte.
  int width = 0;
  const auto is = [&](int from, int to, Kind kind) {
    if (first < from || first > to) return false;
    kind_ = kind;
    return true;
  };
  if (is(0x00, 0x7F, kInteger) || is(0xE0, 0xFF, kInteger)) {
    bits_ = uint64_t(int64_t(int8_t(first)));
  } else if (is(0x80, 0x8F, kMap) || is(0x90, 0x9F, kArray)) {
    bits_ = first & 15;
  } else if (is(0xA0, 0xBF, kText)) {
    bits_ = first & 31;
  } else if (is(0xC0, 0xC0, kNil) || is(0xC2, 0xC3, kBoolean)) {
    bits_ = first & 1;
  } else if (is(0xC4, 0xC6, kBinary) || is(0xCA, 0xCB, kFloat) || is(0xCC, 0xD3, kInteger)) {
    width = 1 << (first & 3);
  } else if (is(0xD9, 0xDB, kText)) {
    width = 1 << (first - 0xD9);
  } else if (is(0xDC, 0xDD, kArray) || is(0xDE, 0xDF, kMap)) {
    width = 2 << (first & 1);
  } else {
    return false;
  }
  if (width > end - at) return false;
  negative_ = first >= 0xE0 || (first >= 0xD0 && first <= 0xD3 && *at >= 0x80);
  if (width) bits_ = negative_ ? UINT64_MAX : 0;
  for (int k = 0; k < width; ++k) bits_ = bits_ << 8 | *at++;
  number_ = negative_ ? double(int64_t(bits_)) : double(bits_);
  if (kind_ == kFloat) {
    float narrow;
    std::memcpy(&narrow, &bits_, sizeof narrow);
    std::memcpy(&number_, &bits_, sizeof number_);
    if (width == 4) number_ = narrow;
  }
  body_ = at, end_ = end;
  return kind_ < kText || bits_ <= uint64_t(end - at);
}

const uint8_t* Packed::validate(uint64_t depth, uint64_t& deepest) const {
  if (kind_ < kText) return body_;
  if (kind_ < kArray)
    return kind_ == kBinary || is_utf8({body_, count()}) ? body_ + bits_ : nullptr;
  if ((deepest = std::max(deepest, depth)) > limits::kMetadataDepth) return nullptr;
  const uint8_t* at = body_;
  for (uint64_t k = 0; at && k < bits_ << (kind_ == kMap); ++k) {
    Packed item;
    if (!item.start(at, end_)) return nullptr;
    if (kind_ == kMap && k % 2 == 0 && item.kind_ != kText && item.kind_ != kBinary) return nullptr;
    at = item.validate(depth + 1, deepest);
  }
  return at;
}

Packed Packed::checked(ByteView bytes, const char* what) {
  Packed value;
  const uint8_t* const end = bytes.data + bytes.size;
  uint64_t deepest = 0;
  if (value.start(bytes.data, end) && value.validate(1, deepest) == end) return value;
  check_limit(double(deepest), limits::kMetadataDepth, "levels of nested metadata", "Flatten it");
  throw Corrupt(std::string(what) + " is not valid MessagePack");
}

Packed Packed::next(const uint8_t*& at) const {
  Packed item;
  uint64_t deepest = 0;
  item.start(at, end_);
  at = item.validate(1, deepest);
  return item;
}

}  // namespace frac

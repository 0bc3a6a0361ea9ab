#include "container/inflate.hpp"

#include <algorithm>
#include <cstring>

namespace frac {
namespace {

constexpr int kLongestCode = 15, kQuickBits = 10;
constexpr int kEndOfBlock = 256, kLiteralCodes = 286, kDistanceCodes = 30;

// A canonical Huffman code. Short codes are found in one look, and the others a bit at a time.
struct Code {
  uint16_t counts[kLongestCode + 1] = {}, symbols[288] = {};
  // For the next bits of the stream: 16 times the symbol, plus its length; or 0.
  uint16_t quick[1 << kQuickBits] = {};

  // False unless the lengths use every code. With `sparse`, one code or none will do.
  bool assign(const uint8_t* lengths, int count, bool sparse) {
    for (int symbol = 0; symbol < count; ++symbol) ++counts[lengths[symbol]];
    int spare = 1, used = 0, place[kLongestCode + 1], next[kLongestCode + 1];
    for (int length = 1; length <= kLongestCode; ++length) {
      place[length] = used;
      next[length] = (1 << length) - 2 * spare;
      used += counts[length];
      if ((spare = 2 * spare - counts[length]) < 0) return false;
    }
    for (int symbol = 0; symbol < count; ++symbol) {
      const int length = lengths[symbol];
      if (!length) continue;
      symbols[place[length]++] = uint16_t(symbol);
      if (length > kQuickBits) continue;
      int reversed = 0;
      for (int code = next[length]++, bit = 0; bit < length; ++bit, code >>= 1) {
        reversed = reversed << 1 | (code & 1);
      }
      for (; reversed < 1 << kQuickBits; reversed += 1 << length) {
        quick[reversed] = uint16_t(symbol << 4 | length);
      }
    }
    return !spare || (sparse && used == counts[1]);
  }
};

class Inflater {
 public:
  Inflater(ByteView stream, size_t most, const char* what)
      : in_(stream), most_(most), what_(what) {}

  Bytes run() {
    for (bool last = false; !last;) {
      last = bits(1);
      const uint32_t kind = bits(2);
      require(kind < 3);
      kind ? coded_block(kind == 1) : stored_block();
    }
    if (next_ - size_t(filled_ / 8) != in_.size) wrong_size();
    out_.resize(size_);
    return std::move(out_);
  }

 private:
  void require(bool holds) const {
    if (!holds) throw Corrupt(std::string(what_) + " is not a DEFLATE stream");
  }
  [[noreturn]] void wrong_size() const {
    throw Corrupt(std::string(what_) + " inflates to the wrong size");
  }

  void refill() {
    for (; filled_ <= 56 && next_ < in_.size; filled_ += 8) {
      held_ |= uint64_t(in_.data[next_++]) << filled_;
    }
  }

  uint32_t bits(int count) {
    if (filled_ < count) refill();
    if (filled_ < count) wrong_size();
    const auto value = uint32_t(held_ & ((1u << count) - 1));
    held_ >>= count;
    filled_ -= count;
    return value;
  }

  int symbol(const Code& code) {
    if (filled_ < kLongestCode) refill();
    if (const int found = code.quick[held_ & ((1 << kQuickBits) - 1)]) {
      bits(found & 15);
      return found >> 4;
    }
    for (int length = 1, rank = 0, first = 0;; first += code.counts[length++]) {
      require(length <= kLongestCode);
      rank = 2 * rank + int(bits(1));
      if (rank < code.counts[length]) return code.symbols[first + rank];
      rank -= code.counts[length];
    }
  }

  uint8_t* grow(size_t count) {
    if (count > out_.size() - size_) {
      if (count > most_ - size_) wrong_size();
      out_.resize(std::min(most_, std::max(2 * (size_ + count), 3 * in_.size)));
    }
    size_ += count;
    return out_.data() + (size_ - count);
  }

  void stored_block() {
    bits(filled_ % 8);
    const uint32_t count = bits(16);
    require(bits(16) == (count ^ 0xFFFF));
    next_ -= size_t(filled_ / 8);
    held_ = 0, filled_ = 0;
    if (count > in_.size - next_) wrong_size();
    std::copy_n(in_.data + next_, count, grow(count));
    next_ += count;
  }

  void read_lengths(uint8_t* lengths, int count) {
    constexpr uint8_t kOrder[19] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                    11, 4,  12, 3, 13, 2, 14, 1, 15};
    uint8_t own[19] = {};
    for (uint32_t k = 0, given = bits(4) + 4; k < given; ++k) own[kOrder[k]] = uint8_t(bits(3));
    Code code;
    require(code.assign(own, 19, false));
    for (int at = 0; at < count;) {
      const int s = symbol(code);
      const int run = int(s < 16    ? 1
                          : s == 16 ? 3 + bits(2)
                          : s == 17 ? 3 + bits(3)
                                    : 11 + bits(7));
      require(at + run <= count && (s != 16 || at));
      std::memset(lengths + at, s < 16 ? s : s == 16 ? lengths[at - 1] : 0, size_t(run));
      at += run;
    }
  }

  void coded_block(bool fixed) {
    uint8_t lengths[288 + 32];
    int literal_count = 288, distance_count = 32;
    if (fixed) {
      for (int s = 0; s < 320; ++s)
        lengths[s] = s < 144 ? 8 : s < 256 ? 9 : s < 280 ? 7 : s < 288 ? 8 : 5;
    } else {
      literal_count = int(bits(5)) + 257;
      distance_count = int(bits(5)) + 1;
      require(literal_count <= kLiteralCodes && distance_count <= kDistanceCodes);
      read_lengths(lengths, literal_count + distance_count);
    }
    Code literals, distances;
    require(lengths[kEndOfBlock] && literals.assign(lengths, literal_count, true) &&
            distances.assign(lengths + literal_count, distance_count, true));
    for (int s; (s = symbol(literals)) != kEndOfBlock;) {
      if (s < kEndOfBlock) {
        *grow(1) = uint8_t(s);
        continue;
      }
      require(s < kLiteralCodes);
      const size_t length = s == kLiteralCodes - 1 ? 258 : 3 + with_extra_bits(s - 257, 4);
      require((s = symbol(distances)) < kDistanceCodes);
      const size_t distance = 1 + with_extra_bits(s, 2);
      require(distance <= size_);
      uint8_t* to = grow(length);
      // The copy may overlap itself, and so repeat.
      for (const uint8_t *from = to - distance, *end = to + length; to < end;) *to++ = *from++;
    }
  }

  // Lengths and distances each have `group` symbols for every further extra bit.
  uint32_t with_extra_bits(int s, int group) {
    if (s < 2 * group) return uint32_t(s);
    const int extra = s / group - 1;
    return uint32_t((group + s % group) << extra) + bits(extra);
  }

  const ByteView in_;
  const size_t most_;
  const char* const what_;
  size_t next_ = 0, size_ = 0;
  uint64_t held_ = 0;
  int filled_ = 0;
  Bytes out_;
};

}  // namespace

Bytes inflate(ByteView stream, size_t most, const char* what) {
  return Inflater(stream, most, what).run();
}

}  // namespace frac

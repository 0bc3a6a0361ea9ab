// An adaptive binary range coder, for side information and anything else that is coded serially.
// See spec/range-coder.md.
//
// Encoder and decoder have the same methods, each of which takes the value to code and returns
// it. The decoder ignores the argument, so one template can describe both directions.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/common.hpp"

namespace frac {

// After `seen` bits a model moves by 2^-shift, where shift is floor(log2(seen + 2)), up to 7.
inline constexpr struct Schedule {
  static constexpr unsigned kSettled = 126;
  uint8_t shifts[kSettled + 1] = {}, next[kSettled + 1] = {};

  constexpr Schedule() {
    for (unsigned seen = 0; seen <= kSettled; ++seen) {
      while ((seen + 2) >> (shifts[seen] + 1)) ++shifts[seen];
      next[seen] = uint8_t(seen + (seen < kSettled));
    }
  }
} kSchedule;

// The probability that a bit is 1, in units of 2^-16. It learns fast at first, then settles.
struct Bit {
  uint16_t one = 32768;
  uint16_t seen = 0;

  void update(bool bit) {
    // Masks, not branches, here and in the decoder: a well-coded bit cannot be predicted.
    const unsigned ones = 0 - unsigned(bit), rest = uint16_t(one ^ ones), count = seen;
    one = uint16_t((rest - (rest >> kSchedule.shifts[count])) ^ ones);
    seen = kSchedule.next[count];
  }
};

// An adaptive Elias gamma code for numbers below 2^32 - 1.
struct Number {
  Bit longer[32];
  Bit leading[32];
};

template <class Coder>
struct RangeCoding {
  bool bit(Bit& model, bool value = false) {
    value = static_cast<Coder*>(this)->code(model.one, value);
    model.update(value);
    return value;
  }

  // Up to 32 equally likely bits, the highest first.
  uint32_t bits(unsigned count, uint32_t value = 0) {
    uint32_t result = 0;
    while (count--) {
      result = result << 1 | uint32_t(static_cast<Coder*>(this)->code(32768, value >> count & 1));
    }
    return result;
  }

  uint32_t number(Number& model, uint32_t value = 0) {
    const uint64_t shifted = uint64_t(value) + 1;
    unsigned length = 0;
    while (length < 31 && bit(model.longer[length], shifted >> (length + 1) != 0)) ++length;
    if (length == 0) return 0;
    const uint32_t top = 2 + bit(model.leading[length], shifted >> (length - 1) & 1);
    return (top << (length - 1) | bits(length - 1, uint32_t(shifted))) - 1;
  }

  // The magnitude, below 2^31, and then its sign.
  int32_t integer(Number& model, int32_t value = 0) {
    const uint32_t size = number(model, uint32_t(value < 0 ? -value : value));
    if (size >> 31) throw Corrupt("a coded integer is too large");
    return size && bits(1, value < 0) ? -int32_t(size) : int32_t(size);
  }
};

class RangeEncoder : public RangeCoding<RangeEncoder> {
 public:
  static constexpr bool kEncoding = true;

  // `one` is the probability of a 1, from 1 to 65535.
  bool code(uint32_t one, bool value) {
    const uint32_t split = (range_ >> 16) * one;
    if (value) {
      range_ = split;
    } else {
      add(split);
      range_ -= split;
    }
    while (range_ < 1u << 24) {
      out_.push_back(uint8_t(low_ >> 24));
      low_ <<= 8;
      range_ <<= 8;
    }
    return value;
  }

  // One more byte fixes a value in the range, as the decoder reads zeros after it.
  Bytes finish() {
    add((1u << 24) - 1);
    out_.push_back(uint8_t(low_ >> 24));
    return std::move(out_);
  }

 private:
  void add(uint32_t amount) {
    low_ += amount;
    if (low_ >= amount) return;
    for (size_t i = out_.size(); i-- && ++out_[i] == 0;) {
    }
  }

  Bytes out_;
  uint32_t low_ = 0;
  uint32_t range_ = 0xFFFFFFFF;
};

class RangeDecoder : public RangeCoding<RangeDecoder> {
 public:
  static constexpr bool kEncoding = false;

  RangeDecoder(const uint8_t* data, size_t size) : data_(data), size_(size) {
    for (int i = 0; i < 4; ++i) shift_in();
  }

  bool code(uint32_t one, bool = false) {
    const uint32_t split = (range_ >> 16) * one;
    const bool value = offset_ < split;
    const uint32_t ones = 0 - uint32_t(value), rest = range_ - split;
    offset_ -= split & ~ones;
    range_ = rest ^ ((rest ^ split) & ones);
    while (range_ < 1u << 24) {
      shift_in();
      range_ <<= 8;
    }
    return value;
  }

  // Checks that the stream held nothing more.
  void finish() const {
    if (position_ != size_ + kImpliedZeros) throw Corrupt("a coded stream has bytes left over");
  }

 private:
  static constexpr size_t kImpliedZeros = 3;

  void shift_in() {
    if (position_ >= size_ + kImpliedZeros) throw Corrupt("a coded stream ends early");
    offset_ = offset_ << 8 | (position_ < size_ ? data_[position_] : 0u);
    ++position_;
  }

  const uint8_t* data_;
  size_t size_;
  size_t position_ = 0;
  uint32_t offset_ = 0;
  uint32_t range_ = 0xFFFFFFFF;
};

}  // namespace frac

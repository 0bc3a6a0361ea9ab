// Plain bits, the lowest of each byte first.
#pragma once

#include <cstddef>
#include <cstring>
#include <utility>

#include "base/common.hpp"

namespace frac::grid {

class BitWriter {
 public:
  void put(uint32_t value, int count) {
    held_ |= uint64_t(value) << filled_;
    for (filled_ += count; filled_ >= 8; filled_ -= 8, held_ >>= 8) out_.push_back(uint8_t(held_));
  }
  size_t size() const { return 8 * out_.size() + size_t(filled_); }
  void keep_only(size_t count) {
    if (count / 8 < out_.size()) held_ = out_[count / 8];
    out_.resize(count / 8);
    filled_ = int(count % 8);
    held_ &= (1u << filled_) - 1;
  }
  Bytes finish() {
    put(0, 7);
    return std::move(out_);
  }

 private:
  Bytes out_;
  uint64_t held_ = 0;
  int filled_ = 0;
};

class BitReader {
 public:
  explicit BitReader(ByteView bytes) : bytes_(bytes) {}

  // Up to 32 bits.
  uint32_t get(int count) {
    const uint64_t first = position_ / 8, skipped = position_ % 8;
    position_ += uint64_t(count);
    uint64_t word = 0;
    if (first + sizeof word <= bytes_.size) {
      std::memcpy(&word, bytes_.data + first, sizeof word);
    } else {
      if ((position_ + 7) / 8 > bytes_.size) throw Corrupt("its plain bits end early");
      for (size_t k = bytes_.size; k-- > first;) word = word << 8 | bytes_.data[k];
    }
    return uint32_t(word >> skipped & ((uint64_t(1) << count) - 1));
  }

  void finish() const {
    if ((position_ + 7) / 8 != bytes_.size) throw Corrupt("its plain bits have bytes left over");
  }

 private:
  ByteView bytes_;
  // In bits.
  uint64_t position_ = 0;
};

}  // namespace frac::grid

// Plain bits, the lowest of each byte first.
#pragma once

#include <cstddef>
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
  uint32_t get(int count) {
    for (; filled_ < count; filled_ += 8) {
      if (position_ == bytes_.size) throw Corrupt("its plain bits end early");
      held_ |= uint64_t(bytes_.data[position_++]) << filled_;
    }
    const auto value = uint32_t(held_ & ((uint64_t(1) << count) - 1));
    held_ >>= count;
    filled_ -= count;
    return value;
  }
  void finish() const {
    if (position_ != bytes_.size) throw Corrupt("its plain bits have bytes left over");
  }

 private:
  ByteView bytes_;
  size_t position_ = 0;
  uint64_t held_ = 0;
  int filled_ = 0;
};

}  // namespace frac::grid

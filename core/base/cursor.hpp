// The one bounds-checked reader of untrusted bytes. See spec/container.md#fields.
#pragma once

#include <cstring>
#include <string>

#include "base/common.hpp"

namespace frac {

class Cursor {
 public:
  // `what` names the data in errors, and must outlive the cursor.
  Cursor(ByteView bytes, const char* what) : bytes_(bytes), what_(what) {}

  size_t position() const { return position_; }
  size_t remaining() const { return bytes_.size - position_; }

  ByteView take(uint64_t count) {
    if (count > remaining()) fail("ends early");
    position_ += size_t(count);
    return {bytes_.data + (position_ - size_t(count)), size_t(count)};
  }
  uint8_t byte() { return *take(1).data; }
  ByteView sized() { return take(varint()); }
  ByteView rest() { return take(remaining()); }

  // A little-endian number. The core runs on little-endian processors only.
  template <class T>
  T number() {
    T value;
    std::memcpy(&value, take(sizeof value).data, sizeof value);
    return value;
  }

  uint64_t varint(uint64_t most = UINT64_MAX) {
    uint64_t value = 0;
    for (int shift = 0;; shift += 7) {
      const uint64_t next = byte();
      if (shift == 63 && next > 1) fail("holds a number of more than 64 bits");
      value |= (next & 0x7F) << shift;
      if (next < 0x80) break;
    }
    if (value > most) {
      fail("holds " + std::to_string(value) + " where at most " + std::to_string(most) + " fits");
    }
    return value;
  }

  int64_t signed_varint() {
    const uint64_t value = varint();
    return int64_t(value >> 1) ^ -int64_t(value & 1);
  }

  void finish() const {
    if (remaining()) fail("has " + std::to_string(remaining()) + " bytes left over");
  }

  [[noreturn]] void fail(const std::string& fault) const { throw Corrupt(what_ + (" " + fault)); }

 private:
  ByteView bytes_;
  const char* what_;
  size_t position_ = 0;
};

}  // namespace frac

// MessagePack, read in place: checked once as a whole, and then walked without allocating.
#pragma once

#include <string_view>

#include "base/common.hpp"

namespace frac {

bool is_utf8(ByteView text);

// One value, within bytes that have passed `checked`.
class Packed {
 public:
  enum Kind { kNil, kBoolean, kInteger, kFloat, kText, kBinary, kArray, kMap };

  // The one value that `bytes` holds, which must have no extension types. `what` names it.
  static Packed checked(ByteView bytes, const char* what);

  Kind kind() const { return kind_; }
  bool is_number() const { return kind_ == kInteger || kind_ == kFloat; }

  bool boolean() const { return bits_; }
  // An integer is `bits`, as a signed number if it is `negative`.
  uint64_t bits() const { return bits_; }
  bool negative() const { return negative_; }
  double number() const { return number_; }
  // Of text or binary data.
  std::string_view text() const { return {reinterpret_cast<const char*>(body_), size_t(bits_)}; }
  // The items of an array, or the pairs of a map.
  size_t count() const { return size_t(bits_); }

  // Calls `visit(item)` for each item of an array.
  template <class Visit>
  void each_item(Visit visit) const {
    const uint8_t* at = body_;
    for (size_t left = count(); left--;) visit(next(at));
  }

  // Calls `visit(key, value)` for each pair of a map.
  template <class Visit>
  void each_pair(Visit visit) const {
    const uint8_t* at = body_;
    for (size_t left = count(); left--;) {
      const Packed key = next(at);
      visit(key, next(at));
    }
  }

 private:
  // Reads the value's first bytes. False if they are not MessagePack, or pass `end`.
  bool start(const uint8_t* at, const uint8_t* end);
  // Where the value ends, or null if it is invalid.
  const uint8_t* validate(uint64_t depth, uint64_t& deepest) const;
  Packed next(const uint8_t*& at) const;

  Kind kind_ = kNil;
  bool negative_ = false;
  uint64_t bits_ = 0;
  double number_ = 0;
  const uint8_t *body_ = nullptr, *end_ = nullptr;
};

}  // namespace frac

// Finding points again by their place.
#pragma once

#include "curve/geometry.hpp"
#include "curve/numbers.hpp"

namespace frac::curve {

// Of x and y, with -0 as 0.
inline uint64_t hash_of(Point p) {
  const auto mix = [](uint64_t h) {
    h = (h ^ h >> 32) * 0x9E3779B97F4A7C15;
    return (h ^ h >> 29) * 0xBF58476D1CE4E5B9;
  };
  return mix(mix(bits_of(p.x + 0.0)) + bits_of(p.y + 0.0)) >> 20;
}

// A set of up to `count` numbers, each of which stands for something kept elsewhere.
class Index {
 public:
  explicit Index(size_t count) : slots_(size_t(1) << bit_length(count + count / 2), kEmpty) {}

  // The number that `matches`, or else `number`, which is added.
  template <class Matches>
  uint32_t find(uint64_t hash, uint32_t number, Matches matches) {
    for (;; ++hash) {
      uint32_t& slot = slots_[hash & (slots_.size() - 1)];
      if (slot == kEmpty) return slot = number;
      if (matches(slot)) return slot;
    }
  }

 private:
  static constexpr uint32_t kEmpty = UINT32_MAX;
  Numbers slots_;
};

}  // namespace frac::curve

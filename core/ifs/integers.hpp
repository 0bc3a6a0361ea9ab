// Runs of signed integers in one range-coded stream. See spec/models.md.
#pragma once

#include <algorithm>
#include <cstdint>

#include "base/range_coder.hpp"

namespace frac::ifs {

// The encoder reads `values`; the decoder fills them in.
template <class Coder, class Value>
void code_runs(Coder& coder, const int64_t* lengths, size_t runs, Value* values) {
  constexpr uint32_t kEscape = 1u << 30;
  for (size_t run = 0; run < runs; ++run) {
    Number models[2];
    bool after_zero = false;
    for (int64_t i = 0; i < lengths[run]; ++i, ++values) {
      const int64_t value = Coder::kEncoding ? *values : 0;
      const uint64_t given = uint64_t(value < 0 ? -value : value);
      uint64_t size =
          coder.number(models[after_zero], uint32_t(std::min<uint64_t>(given, kEscape)));
      if (size > kEscape) throw Corrupt("a coded integer is too large");
      if (size == kEscape) {
        size = uint64_t(coder.bits(28, uint32_t(given >> 32))) << 32;
        size |= coder.bits(32, uint32_t(given));
      }
      after_zero = size == 0;
      [[maybe_unused]] const bool negative = size && coder.bits(1, value < 0);
      if constexpr (!Coder::kEncoding) *values = negative ? -int64_t(size) : int64_t(size);
    }
  }
}

}  // namespace frac::ifs

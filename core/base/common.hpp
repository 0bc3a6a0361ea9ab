// What the whole core shares: bytes, errors, and the choice of instruction set.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/errors.hpp"

namespace frac {

using Bytes = std::vector<uint8_t>;

struct ByteView {
  const uint8_t* data = nullptr;
  size_t size = 0;
};

inline ByteView view_of(const Bytes& bytes) { return {bytes.data(), bytes.size()}; }

// True when the AVX2 kernels are built, the processor has them, and they are not switched off.
bool use_avx2();

// Lets tests and the benchmark compare both paths in one process.
void allow_avx2(bool allowed);

}  // namespace frac

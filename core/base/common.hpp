// What every kernel shares: the error for malformed input and the choice of instruction set.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

namespace frac {

using Bytes = std::vector<uint8_t>;

// Becomes fraccodec.CorruptError. The text completes "the .frac data is damaged: ...".
struct Corrupt : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// True when the AVX2 kernels are built, the processor has them, and they are not switched off.
bool use_avx2();

// Lets tests and the benchmark compare both paths in one process.
void allow_avx2(bool allowed);

}  // namespace frac

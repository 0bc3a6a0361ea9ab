// The CRC-32 of zlib and PNG.
#pragma once

#include "base/common.hpp"

namespace frac {

constexpr size_t kChecksumBytes = 4;

uint32_t crc32(ByteView bytes);

}  // namespace frac

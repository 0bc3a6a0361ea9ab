// Raw DEFLATE (RFC 1951). It is our own so that building needs only a compiler.
#pragma once

#include "base/common.hpp"

namespace frac {

// Refuses a stream that holds more than `most` bytes, or has bytes after it. `what` names it.
Bytes inflate(ByteView stream, size_t most, const char* what);

}  // namespace frac

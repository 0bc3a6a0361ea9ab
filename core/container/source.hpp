// Where a file's bytes come from.
#pragma once

#include <algorithm>
#include <memory>

#include "base/common.hpp"
#include "fraccodec.h"

namespace frac {

using Range = frac_range;

class Source {
 public:
  virtual ~Source() = default;
  virtual uint64_t size() const = 0;
  // Fills every range, or throws. They rise, lie apart and are inside the file.
  virtual void read(const std::vector<Range>& ranges) const = 0;
  // The whole file, if it is in memory already.
  virtual const uint8_t* memory() const { return nullptr; }
};

// The bytes must outlive it.
class MemorySource : public Source {
 public:
  explicit MemorySource(ByteView bytes) : bytes_(bytes) {}
  uint64_t size() const override { return bytes_.size; }
  void read(const std::vector<Range>& ranges) const override {
    for (const Range& range : ranges) {
      std::copy_n(bytes_.data + range.offset, range.length, static_cast<uint8_t*>(range.buffer));
    }
  }
  const uint8_t* memory() const override { return bytes_.data; }

 private:
  ByteView bytes_;
};

}  // namespace frac

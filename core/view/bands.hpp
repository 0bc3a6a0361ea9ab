// What the bands of an open grid share. See spec/grids.md#bands.
#pragma once

#include "base/cache.hpp"
#include "container/container.hpp"
#include "grid/spec.hpp"

namespace frac::grid {

struct TileOptions {
  static constexpr size_t kCacheBytes = 64 << 20;

  // A damaged tile is masked and noted, and is no error.
  bool salvage = false;
  size_t cache_bytes = kCacheBytes;
};

// Several threads may use it at once.
struct Bands {
  // Checks the head of every band, and that the index agrees with them.
  Bands(std::shared_ptr<const Container> container, TileOptions options);

  const std::shared_ptr<const Container> container;
  const std::vector<GridSpec> specs;
  const bool salvage;
  const Section* sections[kParts];
  mutable Cache cache;
};

}  // namespace frac::grid

// The parsed blocks that were used last, so that requests for neighbours do not fetch them again.
#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "curve/block.hpp"

namespace frac::curve {

// Several threads may use it at once.
class BlockCache {
 public:
  explicit BlockCache(double most_vertices) : most_(most_vertices) {}

  // Null if the block is not here.
  std::shared_ptr<const Block> find(uint32_t number) {
    const std::lock_guard lock(guard_);
    const auto found = places_.find(number);
    if (found == places_.end()) return nullptr;
    entries_.splice(entries_.end(), entries_, found->second);
    return entries_.back().block;
  }

  void add(uint32_t number, std::shared_ptr<const Block> block) {
    // Blocks are made and dropped outside the lock, as a host's own may wait for a lock of its own.
    std::list<Entry> added{{number, block->held(), block}}, dropped;
    const std::lock_guard lock(guard_);
    if (!places_.try_emplace(number, added.begin()).second) return;
    held_ += added.front().held;
    entries_.splice(entries_.end(), added);
    while (held_ > most_) {
      held_ -= entries_.front().held;
      places_.erase(entries_.front().number);
      dropped.splice(dropped.end(), entries_, entries_.begin());
    }
  }

 private:
  struct Entry {
    uint32_t number;
    double held;
    std::shared_ptr<const Block> block;
  };

  const double most_;
  std::mutex guard_;
  double held_ = 0;
  std::list<Entry> entries_;  // The oldest first.
  std::unordered_map<uint32_t, std::list<Entry>::iterator> places_;
};

}  // namespace frac::curve

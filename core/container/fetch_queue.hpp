// The blocks that one request expects to need, fetched together when the first is taken.
#pragma once

#include <list>
#include <map>

#include "container/container.hpp"

namespace frac {

// One block, which keeps the bytes that came with it in memory. Any thread may use it.
struct Fetched {
  std::shared_ptr<const Blocks> blocks;
  BlockId id;

  // Throws Corrupt if the block is damaged.
  ByteView bytes() const { return (*blocks)[id]; }
};

// For one thread. A turn is about Container::kFetchBytes.
class FetchQueue {
 public:
  explicit FetchQueue(const Container& container) : container_(container) {}

  // A block that the file lacks is passed over, and refused only when it is taken.
  void expect(std::string_view tag, size_t number);
  // If the block is not here yet, fetches it with a turn of the expected ones: first those that
  // were expected after it.
  Fetched take(std::string_view tag, size_t number);

 private:
  struct Entry {
    std::list<BlockId>::iterator place;
    std::shared_ptr<const Blocks> blocks;
  };
  using Key = std::pair<const Section*, size_t>;

  const Container& container_;
  std::list<BlockId> waiting_;
  std::map<Key, Entry> entries_;
};

}  // namespace frac

// The most recently used of some values, up to a number of bytes. Threads may share it.
#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <unordered_map>

namespace frac {

class Cache {
 public:
  explicit Cache(size_t capacity) : capacity_(capacity) {}

  size_t capacity() const { return capacity_; }

  // Null if there is none. A key must always be used with the same type.
  template <class T>
  std::shared_ptr<const T> find(uint64_t key) {
    const std::lock_guard lock(guard_);
    const auto found = places_.find(key);
    if (found == places_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, found->second);
    return std::static_pointer_cast<const T>(found->second->value);
  }

  void add(uint64_t key, std::shared_ptr<const void> value, size_t bytes) {
    const std::lock_guard lock(guard_);
    if (places_.count(key)) return;
    entries_.push_front({key, std::move(value), bytes + kEntryBytes});
    places_[key] = entries_.begin();
    for (held_ += entries_.front().bytes; held_ > capacity_; entries_.pop_back()) {
      held_ -= entries_.back().bytes;
      places_.erase(entries_.back().key);
    }
  }

 private:
  // About what the allocator and the two containers take for an entry.
  static constexpr size_t kEntryBytes = 512;

  struct Entry {
    uint64_t key;
    std::shared_ptr<const void> value;
    size_t bytes;
  };

  const size_t capacity_;
  std::mutex guard_;
  std::list<Entry> entries_;
  std::unordered_map<uint64_t, std::list<Entry>::iterator> places_;
  size_t held_ = 0;
};

}  // namespace frac

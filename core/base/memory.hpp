// Working memory that outlasts a piece of work: fresh pages cost as much as decoding a tile.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>

namespace frac {

// Kept memory has spare room, in which a sanitizer would miss an overrun.
#ifdef FRAC_SANITIZE
constexpr bool kKeepsMemory = false;
#else
constexpr bool kKeepsMemory = true;
#endif

// Room for numbers that are not initialised. It only grows.
template <class T>
class Room {
 public:
  // What the room held is lost.
  T* take(size_t count) {
    if (count > size_ || !kKeepsMemory) {
      memory_.reset(new T[count]);
      size_ = count;
    }
    return memory_.get();
  }
  T* data() const { return memory_.get(); }

 private:
  std::unique_ptr<T[]> memory_;
  size_t size_ = 0;
};

// A T that an earlier piece of work has done with, or else a new one. It takes no lock, so that
// a fork is safe at any moment.
template <class T>
class Leased {
 public:
  Leased() {
    for (std::atomic<T*>& slot : spares().slots) {
      if (slot.load(std::memory_order_relaxed) && (held_ = slot.exchange(nullptr))) return;
    }
    held_ = new T();
  }
  ~Leased() {
    for (std::atomic<T*>& slot : spares().slots) {
      if (T* empty = nullptr; slot.compare_exchange_strong(empty, held_)) return;
    }
    delete held_;
  }
  Leased(const Leased&) = delete;
  Leased& operator=(const Leased&) = delete;

  T& operator*() const { return *held_; }
  T* operator->() const { return held_; }

 private:
  struct Spares {
    std::atomic<T*> slots[32] = {};
    ~Spares() {
      for (std::atomic<T*>& slot : slots) delete slot.exchange(nullptr);
    }
  };
  static Spares& spares() {
    static Spares all;
    return all;
  }

  T* held_ = nullptr;
};

}  // namespace frac

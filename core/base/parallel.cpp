#include "base/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace frac {

void parallel_for(size_t count, int threads, const std::function<void(size_t)>& work) {
  std::atomic<size_t> next{0};
  std::mutex guard;
  std::exception_ptr failure;
  size_t failed = count;
  const auto run = [&] {
    for (size_t number; (number = next++) < count;) {
      try {
        work(number);
      } catch (...) {
        next = count;
        const std::lock_guard lock(guard);
        if (number < failed) failed = number, failure = std::current_exception();
      }
    }
  };
  const size_t wanted = std::min(count, size_t(std::max(threads, 1)));
  std::vector<std::thread> others;
  others.reserve(wanted);
  try {
    while (others.size() + 1 < wanted) others.emplace_back(run);
  } catch (const std::system_error&) {
    // The threads that there are do all the work.
  }
  run();
  for (std::thread& other : others) other.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace frac

// Independent pieces of work on several threads. No thread outlives a call, so a fork is safe.
#pragma once

#include <cstddef>
#include <functional>

namespace frac {

// Calls `work` with each number below `count`, on this thread and up to `threads - 1` others. If
// several calls throw, the error is that of the lowest number, as it would be on one thread.
void parallel_for(size_t count, int threads, const std::function<void(size_t)>& work);

}  // namespace frac

// A read in steps, each over so few tiles that they fit in memory together.
#pragma once

#include <chrono>
#include <thread>

#include "base/parallel.hpp"
#include "view/plane.hpp"
#include "view/read.hpp"

namespace frac::grid {

// Outputs that follow each other on an axis, and the first and last of the tiles that they need.
struct Run {
  Span outputs;
  int64_t first_tile, last_tile;
};

// Runs that share a step, and all the tiles that they need.
struct Stretch {
  std::vector<Run> runs;
  std::vector<int64_t> tiles;
};

// Steps go down the view in bands, so that each shares a row of tiles with the one before.
class Steps {
 public:
  // A step has about `most_tiles`, unless a single pair of runs needs more.
  Steps(const GridSpec& spec, const std::vector<Run>& rows, const std::vector<Run>& columns,
        size_t most_tiles);

  size_t count() const { return rows_.size() * columns_.size(); }
  const Stretch& rows(size_t step) const { return rows_[step % rows_.size()]; }
  const Stretch& columns(size_t step) const { return columns_[step / rows_.size()]; }
  Feed feed(const Tiles& tiles, int stride) const;

 private:
  const GridSpec& spec_;
  std::vector<Stretch> rows_, columns_;
};

// Spreads jobs over threads, and polls between those of the calling one.
class Workers {
 public:
  Workers(int threads, const Poll& poll) : threads_(threads), poll_(poll) {}

  void each(size_t count, const std::function<void(size_t)>& job);

 private:
  const int threads_;
  const Poll& poll_;
  const std::thread::id caller_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point polled_ = std::chrono::steady_clock::now();
};

}  // namespace frac::grid

#include "view/steps.hpp"

namespace frac::grid {
namespace {

constexpr std::chrono::milliseconds kPollInterval(100);

std::vector<Stretch> stretches(const std::vector<Run>& runs, size_t most_tiles) {
  std::vector<Stretch> made(1);
  for (const Run& run : runs) {
    const auto first_new = [&](const Stretch& each) {
      return each.tiles.empty() ? run.first_tile : std::max(run.first_tile, each.tiles.back() + 1);
    };
    const int64_t added = run.last_tile + 1 - first_new(made.back());
    if (added > 0 && !made.back().runs.empty() &&
        made.back().tiles.size() + size_t(added) > most_tiles) {
      made.emplace_back();
    }
    Stretch& last = made.back();
    for (int64_t tile = first_new(last); tile <= run.last_tile; ++tile) last.tiles.push_back(tile);
    last.runs.push_back(run);
  }
  return made;
}

}  // namespace

Steps::Steps(const GridSpec& spec, const std::vector<Run>& rows, const std::vector<Run>& columns,
             size_t most_tiles)
    : spec_(spec) {
  size_t fewest_rows = 1, widest = 1;
  for (const Run& run : rows)
    fewest_rows = std::max(fewest_rows, size_t(run.last_tile - run.first_tile + 1));
  columns_ = stretches(columns, most_tiles / fewest_rows);
  for (const Stretch& each : columns_) widest = std::max(widest, each.tiles.size());
  rows_ = stretches(rows, most_tiles / widest);
}

Feed Steps::feed(const Tiles& tiles, int stride) const {
  return Feed(tiles, stride, count(), [this](size_t step) {
    std::vector<size_t> numbers;
    for (const int64_t row : rows(step).tiles) {
      for (const int64_t column : columns(step).tiles)
        numbers.push_back(spec_.tile_number(row, column));
    }
    return numbers;
  });
}

void Workers::each(size_t count, const std::function<void(size_t)>& job) {
  parallel_for(count, threads_, [&](size_t number) {
    if (poll_ && std::this_thread::get_id() == caller_ &&
        std::chrono::steady_clock::now() - polled_ > kPollInterval) {
      poll_();
      polled_ = std::chrono::steady_clock::now();
    }
    job(number);
  });
}

}  // namespace frac::grid

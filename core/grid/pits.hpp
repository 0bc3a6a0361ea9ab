// The walk over a tile's pits that the encoder and the decoder share: each is kept, filled or
// carved. See spec/grid-drainage.md.
#pragma once

#include <algorithm>
#include <cmath>
#include <queue>

#include "base/range_coder.hpp"

namespace frac::grid {

// Heights with a border: NaN in holes and past the grid's edge, and infinity past a seam.
struct Ground {
  Ground(int tile_rows, int tile_columns, int seams);

  int place(int y, int x) const { return (y + 1) * pitch + x + 1; }

  int rows, columns, pitch;
  // From a place to its neighbours. The first four come before it.
  int around[8];
  std::vector<double> heights;
};

// A level area of samples, and its higher neighbours.
struct Pit {
  double height;
  std::vector<int> members, rim;
  // The sample that was last carved into it, or -1.
  int carved = -1;
};

struct Edit {
  enum Kind { kKeep, kFill, kCarve } kind = kKeep;
  // The sample of the rim to carve.
  int place = 0;
};

class PitWalk {
 public:
  // `bound` is the grid's, which tells deep pits from shallow ones.
  PitWalk(Ground& ground, double bound)
      : ground_(ground), bound_(bound), marks_(ground.heights.size()) {}

  // `choose(pit)` gives the edit that an encoder wants. False if the work passes its limit.
  template <class Coder, class Choose>
  bool run(Coder& coder, Choose choose) {
    find_seeds();
    for (Pit pit; next_pit(pit);) {
      for (bool open = true; open;) {
        const int64_t size = int64_t(pit.members.size() + pit.rim.size());
        if ((work_left_ -= size) < 0) return false;
        open = apply(code(coder, pit, choose(pit)), pit);
      }
    }
    return true;
  }

 private:
  static constexpr uint32_t kSettled = UINT32_MAX;
  static constexpr int kWorkForEachSample = 64;
  using Seed = std::pair<double, int>;

  double height(int place) const { return ground_.heights[size_t(place)]; }
  void find_seeds();
  bool next_pit(Pit& pit);
  // Adds the level area around a place. True if the pit is then still closed.
  bool flood(Pit& pit, int place);
  // True if the pit needs another edit at its present height.
  bool apply(Edit edit, Pit& pit);
  void settle(const Pit& pit);
  void sort_by_height(std::vector<int>& places) const;
  int context_of(const Pit& pit) const;

  template <class Coder>
  Edit code(Coder& coder, const Pit& pit, Edit wanted) {
    const int context = context_of(pit);
    if (coder.bit(keep_[context], wanted.kind == Edit::kKeep)) return {};
    onward_places_.clear();
    for (const int place : pit.rim) {
      if (pit.carved >= 0 && std::count(ground_.around, ground_.around + 8, place - pit.carved)) {
        onward_places_.push_back(place);
      }
    }
    const bool onward = !onward_places_.empty() &&
                        coder.bit(onward_, wanted.kind == Edit::kCarve &&
                                               std::count(onward_places_.begin(),
                                                          onward_places_.end(), wanted.place));
    if (!onward && coder.bit(fill_[context], wanted.kind == Edit::kFill)) return {Edit::kFill};
    const std::vector<int>& places = onward ? onward_places_ : pit.rim;
    const auto rank = coder.number(
        ranks_[onward],
        uint32_t(std::find(places.begin(), places.end(), wanted.place) - places.begin()));
    if (rank >= places.size()) throw Corrupt("an edit carves a sample that is not there");
    return {Edit::kCarve, places[rank]};
  }

  Ground& ground_;
  const double bound_;
  int64_t work_left_ = int64_t(kWorkForEachSample) * ground_.rows * ground_.columns;
  std::priority_queue<Seed, std::vector<Seed>, std::greater<>> seeds_;
  // Twice the number of the last pit that had the sample in its rim, plus 1 if it was a member.
  std::vector<uint32_t> marks_;
  uint32_t mark_ = 0;
  std::vector<int> onward_places_;
  Bit keep_[24], fill_[24], onward_;
  Number ranks_[2];
};

}  // namespace frac::grid

#include "grid/pits.hpp"

#include "grid/spec.hpp"

namespace frac::grid {

Ground::Ground(int tile_rows, int tile_columns, int seams)
    : rows(tile_rows),
      columns(tile_columns),
      pitch(columns + 2),
      around{-pitch - 1, -pitch, -pitch + 1, -1, 1, pitch - 1, pitch, pitch + 1},
      heights(size_t((rows + 2) * pitch), INFINITY) {
  for (int x = -1; x <= columns; ++x) {
    if (!(seams & kTop)) heights[size_t(place(-1, x))] = NAN;
    if (!(seams & kBottom)) heights[size_t(place(rows, x))] = NAN;
  }
  for (int y = -1; y <= rows; ++y) {
    if (!(seams & kLeftSide)) heights[size_t(place(y, -1))] = NAN;
    if (!(seams & kRightSide)) heights[size_t(place(y, columns))] = NAN;
  }
}

// The first sample of a pit is below the neighbours before it, and not above the others.
void PitWalk::find_seeds() {
  const int* const around = ground_.around;
  for (int y = 0; y < ground_.rows; ++y) {
    for (int place = ground_.place(y, 0), end = place + ground_.columns; place < end; ++place) {
      const double* const at = &ground_.heights[size_t(place)];
      if (!((at[-1] > *at) & (at[1] >= *at) & (at[around[1]] > *at) & (at[around[6]] >= *at)))
        continue;
      if (at[around[0]] > *at && at[around[2]] > *at && at[around[5]] >= *at &&
          at[around[7]] >= *at) {
        seeds_.push({*at, place});
      }
    }
  }
}

bool PitWalk::next_pit(Pit& pit) {
  while (!seeds_.empty()) {
    const auto [own, place] = seeds_.top();
    seeds_.pop();
    if (marks_[size_t(place)] == kSettled || height(place) != own) continue;
    mark_ += 2;
    pit.height = own;
    pit.carved = -1;
    pit.members.clear();
    pit.rim.clear();
    if (flood(pit, place)) return true;
  }
  return false;
}

bool PitWalk::flood(Pit& pit, int start) {
  bool drains = false;
  size_t next = pit.members.size();
  pit.members.push_back(start);
  marks_[size_t(start)] = mark_ + 1;
  for (; next < pit.members.size(); ++next) {
    for (const int step : ground_.around) {
      const int place = pit.members[next] + step;
      uint32_t& mark = marks_[size_t(place)];
      if (mark == kSettled || !(height(place) >= pit.height)) {
        drains = true;
      } else if (mark < mark_ && height(place) < INFINITY) {
        mark = mark_ + (height(place) == pit.height);
        (mark > mark_ ? pit.members : pit.rim).push_back(place);
      }
    }
  }
  if (drains || pit.rim.empty()) return settle(pit), false;
  sort_by_height(pit.rim);
  return true;
}

bool PitWalk::apply(Edit edit, Pit& pit) {
  if (edit.kind == Edit::kKeep) return settle(pit), false;
  if (edit.kind == Edit::kFill) {
    const double spill = height(pit.rim[0]);
    for (const int place : pit.members) ground_.heights[size_t(place)] = spill;
    seeds_.push({spill, pit.members[0]});
    return false;
  }
  pit.rim.erase(std::find(pit.rim.begin(), pit.rim.end(), edit.place));
  ground_.heights[size_t(pit.carved = edit.place)] = pit.height;
  return flood(pit, edit.place);
}

void PitWalk::settle(const Pit& pit) {
  for (const int place : pit.members) marks_[size_t(place)] = kSettled;
}

void PitWalk::sort_by_height(std::vector<int>& places) const {
  std::sort(places.begin(), places.end(),
            [&](int a, int b) { return Seed(height(a), a) < Seed(height(b), b); });
}

int PitWalk::context_of(const Pit& pit) const {
  const double depth = height(pit.rim[0]) - pit.height;
  const size_t size = pit.members.size();
  return (4 * depth > bound_) + (2 * depth > bound_) + (depth > bound_) +
         4 * ((size > 1) + (size > 3)) + 12 * (pit.carved >= 0);
}

}  // namespace frac::grid

#include "grid/drainage.hpp"

#include <unordered_map>

namespace frac::grid {
namespace {

// Filling takes a bit or so for each sample that it gains, so a larger pit is carved if it can be.
constexpr size_t kLargestFilled = 12;
// The samples that the search for a channel may visit.
constexpr size_t kMostSearched = 4096;

// The sample that keeps a pit from being a true one, or -1 if there is none. A pit may also drain
// across a seam, if it does so from below every entry: then no water can go round in a circle.
int fault_in(const Pit& pit, const Limits& limits) {
  double exit = INFINITY, tie = INFINITY;
  int lowest = pit.members[0];
  for (const int place : pit.members) {
    if (limits.roles[place] & Limits::kSink) return -1;
    if (limits.exits[place] <= pit.height) exit = std::min(exit, limits.source[place]);
    if (limits.roles[place] & Limits::kTied) tie = std::min(tie, limits.source[place]);
    if (limits.source[place] < limits.source[lowest]) lowest = place;
  }
  if (exit == INFINITY && tie == INFINITY) return lowest;
  for (const int place : pit.members) {
    const double own = limits.source[place];
    if ((limits.roles[place] & (Limits::kEntry | Limits::kTied)) == Limits::kEntry && own < exit &&
        own <= tie)
      return place;
  }
  return -1;
}

class Planner {
 public:
  Planner(const Ground& ground, double bound, const Limits& limits)
      : ground_(ground), bound_(bound), limits_(limits) {}

  Edit choose(const Pit& pit) {
    if (pit.carved < 0) channel_.clear();
    if (fault_in(pit, limits_) < 0) return {};
    const double spill = height(pit.rim[0]);
    const bool fillable = std::all_of(pit.members.begin(), pit.members.end(),
                                      [&](int place) { return limits_.highest[place] >= spill; });
    if (channel_.empty() && fillable && pit.members.size() <= kLargestFilled) return {Edit::kFill};
    if (channel_.empty()) find_channel(pit);
    if (channel_.empty()) return {fillable ? Edit::kFill : Edit::kKeep};
    const int place = channel_.back();
    channel_.pop_back();
    return {Edit::kCarve, place};
  }

 private:
  double height(int place) const { return ground_.heights[size_t(place)]; }

  // The cheapest chain of samples that can be lowered to the pit and lead out of it, last first.
  void find_channel(const Pit& pit) {
    using Step = std::pair<double, int>;
    std::priority_queue<Step, std::vector<Step>, std::greater<>> next;
    std::unordered_map<int, int> came_from;
    for (const int place : pit.members) came_from[place] = -1;
    const auto reach = [&](int place, int from, double cost) {
      if (height(place) < INFINITY && limits_.lowest[place] <= pit.height &&
          came_from.emplace(place, from).second) {
        // A low sample has a low rank, and moves little.
        next.push({cost + 1 + (height(place) - pit.height) / bound_, place});
      }
    };
    for (const int place : pit.rim) reach(place, -1, 0);
    for (size_t left = kMostSearched; left-- && !next.empty();) {
      const auto [cost, place] = next.top();
      next.pop();
      bool leads_out = limits_.roles[place] & Limits::kSink || limits_.exits[place] <= pit.height;
      for (const int step : ground_.around)
        leads_out |= !(height(place + step) > pit.height) && !came_from.count(place + step);
      for (int at = place; leads_out && at >= 0; at = came_from[at]) channel_.push_back(at);
      if (leads_out) return;
      for (const int step : ground_.around) reach(place + step, place, cost);
    }
  }

  const Ground& ground_;
  const double bound_;
  const Limits& limits_;
  std::vector<int> channel_;
};

}  // namespace

void decode_drainage(const GridSpec& spec, const TilePlace& place, ByteView edits,
                     const Sheet& samples) {
  if (!spec.drains) throw Corrupt("it has edits, and the grid does not drain");
  const double sign = *spec.drains == "down" ? 1 : -1;
  Ground ground(place.height, place.width, place.seams);
  for (int y = 0; y < place.height; ++y) {
    double* const row = &ground.heights[size_t(ground.place(y, 0))];
    to_heights(samples, y, 1, place.width, spec.void_value, row);
    for (int x = 0; x < place.width; ++x) row[x] *= sign;
  }
  RangeDecoder coder(edits.data, edits.size);
  if (!PitWalk(ground, spec.bound).run(coder, [](const Pit&) { return Edit(); }))
    throw Corrupt("it has too many edits");
  coder.finish();
  with_type(spec.type, [&](auto zero) {
    using T = decltype(zero);
    for (int y = 0; y < place.height; ++y) {
      const double* const heights = &ground.heights[size_t(ground.place(y, 0))];
      T* const row = samples.row<T>(y);
      for (int x = 0; x < place.width; ++x) {
        const double edited = heights[x] * sign + 0.;
        if (edited < row[x] || edited > row[x]) row[x] = T(edited);
      }
    }
  });
}

Drained encode_drainage(Ground& ground, double bound, const Limits& limits) {
  RangeEncoder coder, unused;
  Planner planner(ground, bound, limits);
  Drained made{{}, {}, !PitWalk(ground, bound).run(coder, [&](const Pit& pit) {
                 return planner.choose(pit);
               })};
  made.edits = coder.finish();
  // Pits that were sound may have been joined since, so the result is judged afresh.
  PitWalk(ground, bound).run(unused, [&](const Pit& pit) {
    if (const int place = fault_in(pit, limits); place >= 0) made.failures.push_back(place);
    return Edit();
  });
  return made;
}

}  // namespace frac::grid

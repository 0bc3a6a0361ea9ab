// The areas of a pass in the soft coding. Those with no correction are quiet, and have no symbols.
// See spec/grid-refinement.md#the-soft-coding.
#pragma once

#include <algorithm>
#include <vector>

#include "base/range_coder.hpp"
#include "grid/rows.hpp"

namespace frac::grid {

constexpr int kAreaRows = 8, kAreaColumns = 32;
constexpr int kMostAreasAcross = kRowLength / kAreaColumns;

inline Segment area_segment(int area, int lanes) {
  return {area * kAreaColumns, std::min(kAreaColumns, lanes - area * kAreaColumns)};
}

// Whether each area of a row of them has symbols.
struct AreaRow {
  bool busy[kMostAreasAcross] = {};

  // Neighbours are joined.
  void list(int lanes, std::vector<Segment>& out) const {
    out.clear();
    for (int area = 0; area * kAreaColumns < lanes; ++area) {
      if (!busy[area]) continue;
      const Segment own = area_segment(area, lanes);
      area&& busy[area - 1] ? void(out.back().count += own.count) : out.push_back(own);
    }
  }
};

// What codes the areas within one block.
class AreaCoder {
 public:
  // `rows` are those of a pass that has `lanes`. A decoder fills them in.
  template <class Coder>
  void code(Coder& coder, int level, int lanes, std::vector<AreaRow>& rows) {
    const int across = samples_at(lanes, kAreaColumns);
    bool any_quiet = false;
    for (const AreaRow& row : rows) any_quiet |= std::count(row.busy, row.busy + across, false) > 0;
    any_quiet = coder.bit(any_quiet_, any_quiet);
    // The same areas of the pass before, if that was in this step.
    const bool follows = level == level_before_;
    for (size_t i = 0; i < rows.size(); ++i) {
      for (int j = 0; j < across; ++j) {
        const int context = (!j || rows[i].busy[j - 1]) + 2 * (!i || rows[i - 1].busy[j]) +
                            4 * (follows ? before_[i].busy[j] : 2);
        rows[i].busy[j] = !any_quiet || coder.bit(busy_[context], rows[i].busy[j]);
      }
    }
    before_ = rows;
    level_before_ = level;
  }

 private:
  Bit any_quiet_, busy_[12];
  std::vector<AreaRow> before_;
  int level_before_ = -1;
};

}  // namespace frac::grid

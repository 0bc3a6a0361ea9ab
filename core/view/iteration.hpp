// Heights between the samples, by deterministic iteration: steps 1 to 3 of spec/grid-scales.md.
#pragma once

#include "view/detail.hpp"

namespace frac::grid {

// The samples that outputs need around them: the rule's reach, and what fills holes there.
constexpr int kMargin = 8;

// The whole numbers around some rising positions.
inline Span span_around(double first, double last, int margin) {
  const auto low = int64_t(std::floor(first));
  return {low - margin, int(int64_t(std::floor(last)) - low) + 2 * margin + 2};
}

// Keeps a value from crossing a level that none of the heights around it crosses.
inline double held(double value, const Extremes& around, double level) {
  return (value < level && !(around.low < level)) || (value > level && !(around.high > level))
             ? level
             : value;
}

// It holds working memory, and may be used again.
class Iteration {
 public:
  struct Rules {
    const GridSpec& spec;
    int doublings;
    // The kept heights and 0, rising.
    const std::vector<double>& levels;
    // With a `gain` of 0 no detail is added.
    double gain;
    const TextureOf& texture_of;
  };

  // Gives `out` a height for each of these rising positions in the level. `heights` is the part
  // of the level around them, to kMargin.
  void run(const Rules& rules, const Plane& heights, const std::vector<double>& rows,
           const std::vector<double>& columns, Plane& out);

 private:
  void find_flat_squares(const Plane& heights);
  void iterate(const Rules& rules, int doubling, const Plane& parents, Span rows, Span columns,
               Plane& out);
  void keep_flat(int doubling, int64_t y, Plane& values) const;

  Plane filled_, planes_[2], across_;
  Doubling doubling_;
  // For the square below and right of each sample, its height if it is in a flat 3 x 3, else NaN.
  // Only the rows that have any are set.
  Plane flat_;
  std::vector<char> flat_rows_;
  // Of all values so far.
  Extremes extremes_;
};

}  // namespace frac::grid

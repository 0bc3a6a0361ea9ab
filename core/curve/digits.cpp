#include "curve/digits.hpp"

#include "curve/point_tree.hpp"

namespace frac::curve {
namespace {

// With the fewest decimals that move no number by more than `most`.
double rounded(double value, double most) {
  double power = 1;
  while (power * most < 0.5) {
    if ((power *= 10) > 1e22) return value;
  }
  return std::abs(value) * power < 0x1p48 ? std::floor(value * power + 0.5) / power : value;
}

}  // namespace

void shorten_digits(Polylines& pieces, const std::vector<size_t>& fixed, double most,
                    double z_weight) {
  std::vector<Point>& points = pieces.points;
  const Places places(points);
  // How far the vertices at each place may move: a vertex and a segment share the gap between them.
  std::vector<double> moves(points.size(), most);
  for (const size_t v : fixed) moves[places.firsts[v]] = 0;
  const Point plan{1, 1, 0};
  for (size_t piece = 0; piece < pieces.size(); ++piece) {
    for (size_t v = pieces.offsets[piece]; v < pieces.offsets[piece + 1]; ++v) {
      const bool is_last = v + 1 == pieces.offsets[piece + 1];
      if (is_last && v > pieces.offsets[piece]) break;
      const uint32_t a = places.firsts[v], b = places.firsts[v + !is_last];
      const Segment segment(points[a] * plan, points[b] * plan);
      places.tree.search({points[a], points[b], {3 * most, 3 * most, 0}}, [&](const auto& item) {
        if (item.number == a || item.number == b) return;
        const double share = std::sqrt(segment.squared_distance(item.at())) / 3;
        for (const uint32_t place : {a, b, item.number})
          moves[place] = std::min(moves[place], share);
      });
    }
  }
  const bool any_z = std::count(pieces.varying_z.begin(), pieces.varying_z.end(), 1) > 0;
  const double share = any_z ? 0.57 : 0.7;  // Of each axis.
  for (size_t v = 0; v < points.size(); ++v) {
    const double move = moves[places.firsts[v]] * share;
    Point& p = points[v];
    p = {rounded(p.x, move), rounded(p.y, move), any_z ? rounded(p.z, move / z_weight) : 0};
  }
}

}  // namespace frac::curve

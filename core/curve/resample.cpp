#include "curve/resample.hpp"

#include "curve/box_tree.hpp"

namespace frac::curve {
namespace {

bool leaps(const KnotLattice& lattice, Point a, Point b) { return lattice.geodesic && is_leap(a, b); }

class Overview {
 public:
  Overview(const Polylines& pieces, const KnotLattice& lattice, double tolerance)
      : pieces_(pieces),
        points_(pieces.points),
        lattice_(lattice),
        tolerance_(tolerance),
        kept_(points_.size()) {
    for (size_t piece = 0; piece < pieces.size(); ++piece) {
      const size_t first = pieces.offsets[piece], end = pieces.offsets[piece + 1];
      if (first == end) continue;
      kept_[first] = kept_[end - 1] = 1;
      simplify(first, end - 1, 0, same_plan(points_[first], points_[end - 1]) ? 2 : 1);
    }
    index();
    for (uint8_t round = 1; round <= kRounds && untangle(round);) ++round;
  }

  Polylines result() const {
    Polylines out;
    for (size_t piece = 0; piece < pieces_.size(); ++piece) {
      for (size_t v = pieces_.offsets[piece]; v < pieces_.offsets[piece + 1]; ++v) {
        if (kept_[v]) out.points.push_back(points_[v]);
      }
      out.close(pieces_.varying_z[piece]);
    }
    return out;
  }

 private:
  static constexpr uint8_t kRounds = 32;
  static constexpr unsigned kDeepest = 40;
  static constexpr size_t kLeaf = 8;

  // A segment of the overview that has dropped some vertices.
  struct Shortcut {
    size_t first, last, farthest;
    double squared_distance;
    Box box;
    uint8_t checked = 0;  // Against the vertices kept up to this round.
  };

  Shortcut shortcut(size_t first, size_t last) const {
    const Point metric{lattice_.aspect(points_[first].y), 1, 0};
    const Segment segment({}, (points_[last] - points_[first]) * metric);
    Shortcut cut{first, last, first + 1, 0, {}};
    for (size_t v = first + 1; v < last; ++v) {
      const double distance = segment.squared_distance((points_[v] - points_[first]) * metric);
      if (distance > cut.squared_distance) cut.squared_distance = distance, cut.farthest = v;
    }
    cut.box = Run{&points_[first], uint32_t(last - first + 1)}.box();
    return cut;
  }

  // Splits at a depth below `forced` happen whatever the tolerance, so rings keep an area.
  void simplify(size_t first, size_t last, unsigned depth, unsigned forced) {
    if (last - first < 2) return;
    const Shortcut cut = shortcut(first, last);
    if (cut.squared_distance <= (depth < forced ? 0 : square(tolerance_)) &&
        !leaps(lattice_, points_[first], points_[last])) {
      return shortcuts_.push_back(cut);
    }
    const size_t middle = depth < kDeepest ? cut.farthest : (first + last) / 2;
    kept_[middle] = 1;
    simplify(first, middle, depth + 1, forced);
    simplify(middle, last, depth + 1, forced);
  }

  void index() {
    std::vector<Box> boxes;
    for (size_t piece = 0; piece < pieces_.size(); ++piece) {
      for (size_t v = pieces_.offsets[piece]; v < pieces_.offsets[piece + 1]; v += kLeaf) {
        leaves_.push_back({&points_[v], uint32_t(std::min(kLeaf, pieces_.offsets[piece + 1] - v))});
        boxes.push_back(leaves_.back().box());
      }
    }
    order_ = spatial_order(boxes);
    tree_ = BoxTree(order_.size(), [&](size_t i) { return BoxTree::Node{boxes[order_[i]], 0}; });
  }

  // Whether p is on the shortcut, or between it and the vertices that it dropped.
  bool covers(const Shortcut& cut, Point p) {
    const Point from = points_[cut.first] - p, to = points_[cut.last] - p;
    if (same_plan(from, {}) || same_plan(to, {})) return false;
    if (cross(from, to) == 0 && from.x * to.x + from.y * to.y < 0) return true;
    work_ += cut.last - cut.first;
    bool inside = false;
    Point a = to;
    for (size_t v = cut.first; v <= cut.last; ++v) {
      const Point b = points_[v] - p;
      inside ^= (a.y > 0) != (b.y > 0) && (cross(a, b) > 0) == (b.y > 0);
      a = b;
    }
    return inside;
  }

  bool is_blocked(const Shortcut& cut, uint8_t round) {
    bool blocked = false;
    tree_.search(cut.box, [&](uint32_t leaf) {
      ++work_;
      for (const Point& p : leaves_[order_[leaf]]) {
        const uint8_t since = kept_[size_t(&p - points_.data())];
        blocked = blocked ||
                  (since > cut.checked && since <= round && cut.box.holds(p) && covers(cut, p));
      }
    });
    return blocked;
  }

  bool untangle(uint8_t round) {
    const size_t most_work = 1024 * points_.size() + (1 << 20);  // Only a tangle needs more.
    std::vector<Shortcut> next;
    bool changed = false;
    for (Shortcut& cut : shortcuts_) {
      if (work_ > most_work) return false;
      if (!is_blocked(cut, round)) {
        cut.checked = round;
        next.push_back(cut);
        continue;
      }
      changed = true;
      kept_[cut.farthest] = uint8_t(round + 1);
      if (cut.farthest - cut.first > 1) next.push_back(shortcut(cut.first, cut.farthest));
      if (cut.last - cut.farthest > 1) next.push_back(shortcut(cut.farthest, cut.last));
    }
    shortcuts_ = std::move(next);
    return changed;
  }

  const Polylines& pieces_;
  const std::vector<Point>& points_;
  const KnotLattice& lattice_;
  const double tolerance_;
  std::vector<uint8_t> kept_;  // The round from which each vertex is kept, or 0.
  std::vector<Shortcut> shortcuts_;
  std::vector<Run> leaves_;
  std::vector<uint32_t> order_;
  BoxTree tree_;
  size_t work_ = 0;
};

double parts_of(const KnotLattice& lattice, Point a, Point b, double spacing) {
  if (leaps(lattice, a, b)) return 1;
  const double length =
      std::sqrt(square((b.x - a.x) * lattice.widest(a.y, b.y, 0)) + square(b.y - a.y));
  return length > spacing ? std::ceil(length / spacing) : 1;
}

}  // namespace

Polylines overview(const Polylines& pieces, const KnotLattice& lattice, double tolerance) {
  return Overview(pieces, lattice, tolerance).result();
}

double subdivided_size(const Polylines& pieces, const KnotLattice& lattice, double spacing) {
  double total = double(pieces.size());
  for (size_t piece = 0; piece < pieces.size(); ++piece) {
    const Run run = pieces[piece];
    for (uint32_t v = 1; v < run.size; ++v) total += parts_of(lattice, run[v - 1], run[v], spacing);
  }
  return total;
}

Polylines subdivide(const Polylines& pieces, const KnotLattice& lattice, double spacing) {
  Polylines out;
  for (size_t piece = 0; piece < pieces.size(); ++piece) {
    const Run run = pieces[piece];
    for (uint32_t v = 0; v < run.size; ++v) {
      const double parts = v ? parts_of(lattice, run[v - 1], run[v], spacing) : 1;
      for (double k = 1; k < parts; ++k) {
        out.points.push_back(run[v - 1] + (run[v] - run[v - 1]) * (k / parts));
      }
      out.points.push_back(run[v]);
    }
    out.close(pieces.varying_z[piece]);
  }
  return out;
}

}  // namespace frac::curve

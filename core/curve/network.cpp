#include "curve/network.hpp"

#include <tuple>

#include "curve/numbers.hpp"

namespace frac::curve {
namespace {

uint64_t hash_of(Point p) {
  const auto mix = [](uint64_t h) {
    h = (h ^ h >> 32) * 0x9E3779B97F4A7C15;
    return (h ^ h >> 29) * 0xBF58476D1CE4E5B9;
  };
  return mix(mix(bits_of(p.x)) + bits_of(p.y)) >> 20;
}

bool same_place(Point a, Point b) { return identical({a.x, a.y, 0}, {b.x, b.y, 0}); }

// A set of up to `count` numbers, each of which stands for something kept elsewhere.
class Index {
 public:
  explicit Index(size_t count) : slots_(size_t(1) << bit_length(count + count / 2), kEmpty) {}

  // The number that `matches`, or else `number`, which is added.
  template <class Matches>
  uint32_t find(uint64_t hash, uint32_t number, Matches matches) {
    for (;; ++hash) {
      uint32_t& slot = slots_[hash & (slots_.size() - 1)];
      if (slot == kEmpty) return slot = number;
      if (matches(slot)) return slot;
    }
  }

 private:
  static constexpr uint32_t kEmpty = UINT32_MAX;
  Numbers slots_;
};

Polylines without_repeats(const Polylines& lines) {
  Polylines out;
  out.points.reserve(lines.points.size());
  for (size_t line = 0; line < lines.size(); ++line) {
    const Run run = lines[line];
    for (uint32_t i = 0; i < run.size; ++i) {
      // A line that never moves stays a line. Adding 0 turns -0 into 0.
      const bool needed = i + 1 == run.size && out.points.size() == out.offsets.back() + 1;
      if (i == 0 || needed || !(run[i] == run[i - 1])) out.points.push_back(run[i] + Point{});
    }
    out.close(lines.varying_z[line]);
  }
  return out;
}

enum Mark : uint8_t { kEnd = 1, kPinned = 2, kShared = 4, kForks = 8 };

// Pins the corners of a line on the frame, and both ends of a leap across the antimeridian.
void mark_pins(Run run, const Box& frame, uint8_t* marks) {
  const auto edges = [&](Point p) {
    constexpr double kNear = 1e-7;
    return unsigned(p.x <= frame.west + kNear) | unsigned(p.x >= frame.east - kNear) << 1 |
           unsigned(p.y <= frame.south + kNear) << 2 | unsigned(p.y >= frame.north - kNear) << 3;
  };
  for (uint32_t i = 0; i < run.size; ++i) {
    const unsigned passing = i > 0 && i + 1 < run.size ? edges(run[i - 1]) & edges(run[i + 1]) : 0;
    if (edges(run[i]) & ~passing) marks[i] |= kPinned;
    if (i > 0 && is_leap(run[i - 1], run[i])) {
      marks[i - 1] |= kPinned;
      marks[i] |= kPinned;
    }
  }
}

// Gives every vertex the marks of its place. A line that only touches itself has no junction
// there: a track that doubles back would otherwise fall into crumbs.
void mark_junctions(const Polylines& lines, Bytes& marks) {
  const std::vector<Point>& points = lines.points;
  Numbers firsts(points.size());
  Bytes varying_z(points.size());
  Index places(points.size());
  for (size_t line = 0; line < lines.size(); ++line) {
    for (size_t v = lines.offsets[line]; v < lines.offsets[line + 1]; ++v) {
      const uint32_t first = firsts[v] =
          places.find(hash_of(points[v]), uint32_t(v),
                      [&](uint32_t u) { return same_place(points[u], points[v]); });
      varying_z[v] = lines.varying_z[line];
      marks[first] |= marks[v];
      if (first == v || marks[first] & kEnd) continue;
      const Point *a = &points[first], *b = &points[v];
      const bool alike = identical(*a, *b) && varying_z[first] == varying_z[v] &&
                         ((identical(a[-1], b[-1]) && identical(a[1], b[1])) ||
                          (identical(a[-1], b[1]) && identical(a[1], b[-1])));
      marks[first] |= (first < lines.offsets[line] ? kShared : 0) | (alike ? 0 : kForks);
    }
  }
  for (size_t v = 0; v < points.size(); ++v) marks[v] = marks[firsts[v]];
}

bool is_cut(uint8_t mark) { return mark & (kEnd | kPinned) || (mark & kShared && mark & kForks); }

class Builder {
 public:
  Builder(const Polylines& lines, const Bytes& marks, const Cutting& cutting, size_t cuts)
      : lines_(lines),
        marks_(marks),
        share_(cutting.share),
        longest_(cutting.longest),
        arc_index_(cuts),
        node_index_(cuts + 2 * lines.points.size() / longest_) {
    network_.pieces.points.reserve(lines.points.size() + cuts);
  }

  Network build() {
    for (uint32_t line = 0; line < lines_.size(); ++line) {
      const size_t first = lines_.offsets[line], end = lines_.offsets[line + 1];
      if (end == first + 1) add_arc(line, first, 1);
      for (size_t start = first, v = first + 1; v < end; ++v) {
        if (!is_cut(marks_[v])) continue;
        add_arc(line, start, uint32_t(v - start + 1));
        start = v;
      }
      network_.routes.offsets.push_back(network_.routes.uses.size());
    }
    return std::move(network_);
  }

 private:
  // The stretch of a line between two cuts, as one piece or several.
  struct Arc {
    Run run;
    uint32_t first_piece, pieces;
  };

  void add_arc(uint32_t line, size_t start, uint32_t size) {
    const Run run{&lines_.points[start], size};
    const uint32_t segments = size - 1, fresh = uint32_t(arcs_.size());
    bool reversed = false;
    const auto matches = [&](uint32_t number) {
      const Arc& arc = arcs_[number];
      if (arc.run.size != size ||
          network_.pieces.varying_z[arc.first_piece] != lines_.varying_z[line]) {
        return false;
      }
      if (std::equal(run.begin(), run.end(), arc.run.begin(), identical)) return true;
      return reversed = std::equal(run.begin(), run.end(), std::reverse_iterator(arc.run.end()),
                                   identical);
    };
    uint64_t hash = 0;
    for (uint32_t i = 0; share_ && i < size; ++i)
      hash += hash_of(run[i]) + bits_of(run[i].z) % 8191;
    const uint32_t number = share_ ? arc_index_.find(hash, fresh, matches) : fresh;
    if (number == fresh) {
      const uint32_t parts = std::max((segments + longest_ - 1) / longest_, 1u);
      arcs_.push_back({run, uint32_t(network_.pieces.size()), parts});
      for (uint64_t part = 0; part < parts; ++part) {
        add_piece(line, start + segments * part / parts, start + segments * (part + 1) / parts);
      }
    }
    const Arc& arc = arcs_[number];
    for (uint32_t i = 0; i < arc.pieces; ++i) {
      network_.routes.uses.push_back(
          {arc.first_piece + (reversed ? arc.pieces - 1 - i : i), reversed});
    }
  }

  void add_piece(uint32_t line, size_t first, size_t last) {
    network_.pieces.add({&lines_.points[first], uint32_t(last - first + 1)},
                        lines_.varying_z[line]);
    network_.owners.push_back(line);
    for (size_t v : {first, last}) {
      const Point p = lines_.points[v];
      const uint32_t node = node_index_.find(hash_of(p), uint32_t(places_.size()),
                                             [&](uint32_t n) { return same_place(places_[n], p); });
      if (node == places_.size()) {
        places_.push_back(p);
        network_.pinned.push_back(0);
      }
      network_.pinned[node] |= (marks_[v] & kPinned) != 0;
      network_.nodes.push_back(node);
    }
  }

  const Polylines& lines_;
  const Bytes& marks_;
  const bool share_;
  const uint32_t longest_;
  Index arc_index_, node_index_;
  std::vector<Arc> arcs_;
  std::vector<Point> places_;
  Network network_;
};

Network cut_at_vertices(const Polylines& lines, const Cutting& cutting) {
  Bytes marks(lines.points.size());
  for (size_t line = 0; line < lines.size(); ++line) {
    if (lines[line].size == 0) continue;
    marks[lines.offsets[line]] = marks[lines.offsets[line + 1] - 1] = kEnd;
    if (cutting.on_globe()) {
      mark_pins(lines[line], cutting.frame, &marks[lines.offsets[line]]);
    }
  }
  if (cutting.share) mark_junctions(lines, marks);
  const size_t cuts = size_t(std::count_if(marks.begin(), marks.end(), is_cut));
  return Builder(lines, marks, cutting, cuts).build();
}

// A vertex that lies on the segment after `vertex` of a piece.
struct Contact {
  uint32_t piece, vertex;
  double distance;
  Point at;

  auto key() const { return std::tie(piece, vertex, distance, at.x, at.y); }
};

std::vector<Contact> find_contacts(const Network& network, bool globe) {
  std::vector<Trace> traces;
  std::vector<Box> boxes;
  for (uint32_t piece = 0; piece < network.pieces.size(); ++piece) {
    traces.push_back(network.trace(piece));
    boxes.push_back(traces.back().root().box);
  }
  std::vector<Contact> contacts;
  const auto look = [&](uint32_t piece, uint32_t i, uint32_t other, uint32_t j) {
    const Trace &a = traces[piece], &b = traces[other];
    const Point p = b[j].at(), from = a[i].at();
    const bool counts =
        network.owners[piece] != network.owners[other] || j == 0 || j == b.segments();
    if (!counts || !lies_within(p, from, a[i + 1].at())) return false;
    if (globe && is_leap(from, a[i + 1].at())) return false;
    contacts.push_back({piece, a[i].owner, square(p - from), p});
    return true;
  };
  const Numbers order = spatial_order(boxes);
  const BoxTree tree(order.size(), [&](size_t i) { return BoxTree::Node{boxes[order[i]], 0}; });
  tree.pairs(tree, 0, [&](uint32_t first, uint32_t second) {
    const uint32_t a = std::min(order[first], order[second]),
                   b = std::max(order[first], order[second]);
    size_t crossings = 0;
    traces[a].pairs(traces[b], 0, [&](uint32_t i, uint32_t j) {
      if (!touch(traces[a], i, traces[b], j)) return true;
      bool found = false;
      for (uint32_t end = 0; end < 2; ++end) {
        found |= look(a, i, b, j + end);
        found |= look(b, j, a, i + end);
      }
      return found || ++crossings < kTangle;
    });
    return true;
  });
  std::sort(contacts.begin(), contacts.end(), [](auto& a, auto& b) { return a.key() < b.key(); });
  return contacts;
}

// The lines again, with a vertex at every contact.
Polylines with_contacts(const Network& network, const std::vector<Contact>& contacts,
                        const Bytes& varying_z) {
  Polylines pieces, lines;
  auto contact = contacts.begin();
  for (uint32_t piece = 0; piece < network.pieces.size(); ++piece) {
    const Run run = network.pieces[piece];
    for (uint32_t v = 0; v < run.size; ++v) {
      pieces.points.push_back(run[v]);
      for (; contact != contacts.end() && contact->piece == piece && contact->vertex == v;
           ++contact) {
        if (same_plan(contact->at, pieces.points.back())) continue;
        const Point along = run[v + 1] - run[v];
        const double t = std::sqrt(contact->distance / (square(along.x) + square(along.y)));
        pieces.points.push_back(
            {contact->at.x, contact->at.y, run[v].z + (t > 0 ? along.z * t : 0)});
      }
    }
    pieces.close(false);
  }
  for (size_t line = 0; line < network.routes.size(); ++line) {
    network.routes.trace(
        line, [&](uint32_t piece) { return pieces[piece]; },
        [&](Point p) { lines.points.push_back(p); });
    lines.close(varying_z[line]);
  }
  return lines;
}

}  // namespace

Network cut(Polylines lines, const Cutting& cutting) {
  if (cutting.lossy) lines = without_repeats(lines);
  Network network = cut_at_vertices(lines, cutting);
  if (!cutting.share || !cutting.lossy) return network;
  lines.points = {};
  const std::vector<Contact> contacts = find_contacts(network, cutting.on_globe());
  if (contacts.empty()) return network;
  return cut_at_vertices(with_contacts(network, contacts, lines.varying_z), cutting);
}

}  // namespace frac::curve

#include "curve/topology.hpp"

#include <utility>

namespace frac::curve {

// Two pieces that touch this often are a tangle, with no topology worth keeping between them.
constexpr size_t kTangle = 32;

// Where the sources of two pieces touch, found when first needed.
class Topology::Contacts {
 public:
  Contacts(Topology& topology, uint32_t a, uint32_t b)
      : topology_(topology), a_(a), b_(b), key_(uint64_t(a) << 32 | b) {
    // Short lines that cross at all have little left to keep.
    const Polylines& pieces = topology.network_.pieces;
    const size_t shorter = std::min(pieces[a].size, pieces[b].size);
    most_ = a == b ? kTangle : std::min(1 + shorter / 128, kTangle);
    if (a != b && topology.crowd_.members[a] && topology.crowd_.members[b]) most_ = 1;
  }

  bool known_tangled() const {
    const auto known = topology_.tangles_.find(key_);
    return known != topology_.tangles_.end() && known->second;
  }

  bool any() { return !places().empty(); }
  bool tangled() { return places().size() >= most_; }
  bool near(const Box& box) {
    constexpr double kReaches = 8;  // A crossing at a shallow angle slides this far.
    const Box wide = topology_.around(box, kReaches);
    return std::any_of(places().begin(), places().end(), [&](auto& it) { return it.meets(wide); });
  }

 private:
  const std::vector<Box>& places() {
    if (std::exchange(found_, true) || topology_.tangles_.count(key_)) return places_;
    const Trace &a = topology_.source(a_), &b = topology_.source(b_);
    a.pairs(b, 0, [&](uint32_t i, uint32_t j) {
      if (touch(a, i, b, j)) {
        const Box p = a.box(i), q = b.box(j);
        places_.push_back({std::max(p.west, q.west), std::max(p.south, q.south),
                           std::min(p.east, q.east), std::min(p.north, q.north)});
      }
      return places_.size() < most_;
    });
    constexpr size_t kMostRemembered = 1 << 22;
    if ((places_.empty() || tangled()) && topology_.tangles_.size() < kMostRemembered) {
      topology_.tangles_[key_] = tangled();
    }
    return places_;
  }

  Topology& topology_;
  uint32_t a_, b_;
  uint64_t key_;
  size_t most_;
  bool found_ = false;
  std::vector<Box> places_;
};

Topology::Topology(const Network& network, const KnotLattice& lattice, double reach,
                   const RoughLimits& rough)
    : network_(network),
      lattice_(lattice),
      reach_(reach),
      rough_(rough),
      outlines_(network.pieces.size()),
      probes_(outlines_.size()),
      boxes_(boxes_of(network.pieces)),
      crowd_(network, boxes_, lattice, reach),
      sources_(outlines_.size()),
      changed_(outlines_.size()) {
  double largest = reach;
  for (const Box& box : boxes_) {
    largest = std::max({largest, -box.west, -box.south, box.east, box.north});
  }
  margin_ = largest * 0x1p-46;  // Well above the rounding of any decoded vertex.
  for (uint32_t piece : spatial_order(boxes_)) orders_[crowd_.members[piece]].push_back(piece);
}

void Topology::set(uint32_t piece, Outline outline) {
  outlines_.at(piece) = std::move(outline);
  probes_[piece] = probe_of(piece);
  changed_[piece] = round_;
}

void Topology::set(uint32_t piece, Run decoded, uint8_t rank) {
  const uint32_t segments = network_.pieces[piece].size - 1;
  const uint32_t parts = segments ? (decoded.size - 1) / segments : 0;
  std::vector<Joint> joints;
  joints.reserve(decoded.size);
  // Each source segment is an interval, but joins a neighbour if it is decoded with no length.
  std::vector<Outline::Span> spans;
  for (uint32_t segment = 0, start = 0; segment < segments; ++segment) {
    bool moves = false;
    for (uint32_t v = segment * parts; v < (segment + 1) * parts; ++v) {
      joints.push_back({decoded[v].x, decoded[v].y, 0, 0, uint32_t(spans.size()), round_});
      moves |= !same_plan(decoded[v], decoded[v + 1]);
    }
    if (moves) spans.push_back({std::exchange(start, 2 * segment + 2), 2 * segment + 2, rank});
  }
  if (spans.empty()) spans.push_back({0, 0, rank});
  spans.back().last = 2 * segments;
  const Point end = decoded[decoded.size - 1];
  joints.push_back({end.x, end.y, 0, 0, uint32_t(spans.size()), round_});
  const uint32_t first = network_.nodes.at(2 * piece), last = network_.nodes[2 * piece + 1];
  set(piece, {Trace(std::move(joints), first, last), std::move(spans)});
}

Numbers Topology::blamed(uint32_t piece) const {
  Numbers segments;
  for (const Outline::Span& span : outlines_.at(piece).spans) {
    for (uint32_t v = span.first / 2; span.blamed && v < span.last / 2; ++v) segments.push_back(v);
  }
  return segments;
}

Topology::Probe Topology::probe_of(uint32_t piece) const {
  const Trace& trace = outlines_[piece].trace;
  const uint32_t middle = trace.segments() / 2;
  const Point decoded = (trace[middle].at() + trace[middle + 1].at()) * 0.5;
  const Run run = network_.pieces[piece];
  const Outline::Span& span = outlines_[piece].spans[trace[middle].owner];
  const Point plan{1, 1, 0};
  Probe probe{run.at(span.first) * plan, decoded, trace[middle].owner};
  double nearest = kInfinity;
  for (uint32_t v = span.first; v < span.last; ++v) {
    const Point from = run.at(v) * plan, to = run.at(v + 1) * plan;
    const Point p = from + (to - from) * std::clamp(Segment(from, to).nearest(decoded), 0.01, 0.99);
    if (from == to || square(p - decoded) >= nearest) continue;
    nearest = square(p - decoded);
    probe.source = p;
  }
  return probe;
}

Numbers Topology::check() {
  for (size_t line = 0; line < network_.routes.size(); ++line) check_ring(line);
  for (uint32_t piece = 0; piece < outlines_.size(); ++piece) {
    if (changed_[piece] != round_) continue;
    if (outlines_[piece].trace.is_point() && boxes_[piece].extent() > 0) blame_all(piece);
  }
  check_pairs();
  ++round_;
  std::sort(blamed_.begin(), blamed_.end());
  blamed_.erase(std::unique(blamed_.begin(), blamed_.end()), blamed_.end());
  return std::exchange(blamed_, {});
}

void Topology::check_pairs() {
  const auto tree_of = [&](const Numbers& order) {
    return BoxTree(order.size(), [&](size_t i) {
      return BoxTree::Node{box_of(order[i]), changed_[order[i]]};
    });
  };
  const BoxTree trees[] = {tree_of(orders_[0]), tree_of(orders_[1])};
  for (const int crowded : {0, 1}) {
    trees[0].pairs(trees[crowded], round_, [&](uint32_t i, uint32_t j) {
      const auto [a, b] = std::minmax(orders_[0][i], orders_[crowded][j]);
      check_pair(a, b);
      return true;
    });
  }
  for (uint32_t piece : orders_[1]) {
    if (changed_[piece] == round_) check_pair(piece, piece);
  }
  for (const auto& [a, b] : crowd_.pairs) {
    if (std::max(changed_[a], changed_[b]) == round_ && box_of(a).meets(box_of(b))) {
      check_pair(a, b);
    }
  }
}

Box Topology::box_of(uint32_t piece) const {
  Box box = outlines_[piece].trace.root().box;
  box.add(boxes_[piece]);
  return box;
}

void Topology::check_pair(uint32_t a, uint32_t b) {
  const Outline &first = outlines_[a], &second = outlines_[b];
  Contacts contacts(*this, a, b);
  if (contacts.known_tangled()) return;
  const bool ordered = first.trace.pairs(second.trace, round_, [&](uint32_t i, uint32_t j) {
    const Joint &p = first.trace[i], &q = second.trace[j];
    // A map's image is a graph over its chord, so it never meets itself.
    if (a == b && p.owner == q.owner && p.bulges()) return true;
    const Outline::Span &mine = first.spans[p.owner], &theirs = second.spans[q.owner];
    // What is blamed already will be fitted and checked again.
    if (std::min(mine.rank, theirs.rank) == kExactRank || (mine.blamed && theirs.blamed))
      return true;
    if (!might_touch(first.trace, i, second.trace, j, rough_, margin_)) return true;
    if (contacts.tangled()) return false;
    if (!contacts.near(first.trace.box(i)) || !contacts.near(second.trace.box(j))) {
      blame_looser(a, p.owner, b, q.owner);
    }
    return true;
  });
  if (a == b || !ordered) return;
  check_side(a, b, contacts);
  check_side(b, a, contacts);
}

void Topology::check_side(uint32_t piece, uint32_t other, Contacts& contacts) {
  const Probe& probe = probes_[other];
  const Trace& trace = outlines_[piece].trace;
  if (boxes_[other].extent() == 0 && (trace.joined(0, outlines_[other].trace, 0) ||
                                      trace.joined(trace.segments(), outlines_[other].trace, 0))) {
    return;
  }
  Box path;
  path.add(probe.source);
  path.add(probe.decoded);
  int total = 0;
  uint32_t last = UINT32_MAX;
  Numbers passed;
  trace.search(around(path, 2), [&](uint32_t i) {
    if (trace[i].owner == last) return;
    last = trace[i].owner;
    if (const int turns = winding(piece, last, probe)) {
      total += turns;
      passed.push_back(last);
    }
  });
  if (total == 0 || contacts.any()) return;
  for (uint32_t span : passed) blame_looser(piece, span, other, probe.span);
}

// How often an interval passes over the probe while both move from the source to where they are.
int Topology::winding(uint32_t piece, uint32_t span, const Probe& probe) const {
  const Run run = network_.pieces[piece];
  const Trace& trace = outlines_[piece].trace;
  const Outline::Span& range = outlines_[piece].spans[span];
  int turns = 0;
  Point last = run.at(range.first) - probe.source;
  const auto go = [&](Point next) {
    if ((last.y > 0) != (next.y > 0) && (cross(last, next) > 0) == (next.y > 0)) {
      turns += next.y > 0 ? 1 : -1;
    }
    last = next;
  };
  for (uint32_t v = range.first + 1; v <= range.last; ++v) go(run.at(v) - probe.source);
  for (uint32_t first = trace.first_of(span), i = trace.first_of(span + 1) + 1; i-- > first;) {
    go(trace[i].at() - probe.decoded);
  }
  go(run.at(range.first) - probe.source);
  return turns;
}

void Topology::check_ring(size_t line) {
  const Use* first = network_.routes.uses.data() + network_.routes.offsets[line];
  const Use* end = network_.routes.uses.data() + network_.routes.offsets[line + 1];
  if (std::none_of(first, end, [&](Use use) { return changed_[use.piece] == round_; })) return;
  if (network_.nodes[2 * first->piece + first->reversed] !=
      network_.nodes[2 * end[-1].piece + !end[-1].reversed]) {
    return;
  }
  const Point origin = network_.pieces[first->piece][0];
  double before = 0, after = 0, size = 0;
  for (const Use* use = first; use != end; ++use) {
    const Run run = network_.pieces[use->piece];
    const double sign = use->reversed ? -1 : 1;
    for (uint32_t v = 1; v < run.size; ++v) {
      const double part = cross(run[v - 1] - origin, run[v] - origin);
      before += sign * part;
      size += std::abs(part);
    }
    after += sign * outlines_[use->piece].trace.area(origin);
  }
  // A ring that doubles back on itself has only rounding for an area.
  if (std::abs(before) <= size * 1e-12 || (after != 0 && (after > 0) == (before > 0))) return;
  for (const Use* use = first; use != end; ++use) blame_all(use->piece);
}

void Topology::blame(uint32_t piece, uint32_t span) {
  Outline::Span& it = outlines_[piece].spans[span];
  if (it.rank == kExactRank || it.blamed) return;
  it.blamed = true;
  blamed_.push_back(piece);
}

void Topology::blame_looser(uint32_t a, uint32_t i, uint32_t b, uint32_t j) {
  const uint8_t first = outlines_[a].spans[i].rank, second = outlines_[b].spans[j].rank;
  if (first <= second) blame(a, i);
  if (second <= first) blame(b, j);
}

void Topology::blame_all(uint32_t piece) {
  for (uint32_t span = 0; span < outlines_[piece].spans.size(); ++span) blame(piece, span);
}

Box Topology::around(const Box& box, double reaches) const {
  const double reach = reaches * reach_;
  return box.padded(reach / lattice_.aspect(std::max(-box.south, box.north) + reach), reach);
}

const Trace& Topology::source(uint32_t piece) {
  if (!sources_[piece]) sources_[piece] = std::make_unique<Trace>(network_.trace(piece));
  return *sources_[piece];
}

}  // namespace frac::curve

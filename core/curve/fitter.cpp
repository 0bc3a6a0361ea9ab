#include "curve/fitter.hpp"

#include <utility>

#include "curve/ring_area.hpp"

namespace frac::curve {

unsigned measure_roughness(const Polylines& pieces, const KnotLattice& lattice) {
  constexpr uint32_t kNear = 8, kFar = 32;  // Two halvings apart, and above the digitiser's scale.
  double near = 0, far = 0;
  for (size_t piece = 0; piece < pieces.size(); ++piece) {
    const Run run = pieces[piece];
    for (uint32_t v = kFar; v + kFar < run.size; v += kNear) {
      const Point metric{lattice.aspect(run[v].y), 1, 0};
      const auto height = [&](uint32_t span) {
        const Segment chord(run[v - span] * metric, run[v + span] * metric);
        return std::sqrt(chord.squared_distance(run[v] * metric));
      };
      near += height(kNear);
      far += height(kFar);
    }
  }
  return far > 0 ? unsigned(std::clamp(64 * std::sqrt(near / far) + 0.5, 16.0, 40.0)) : 32;
}

Fitter::Fitter(const Network& network, const Tolerance& tolerance, const Effort& effort, bool maps,
               FactorMethod method, bool keep_topology)
    : network_(network),
      tolerance_(tolerance),
      effort_(effort),
      maps_(maps),
      method_(method),
      costs_(std::make_unique<Costs>(tolerance.lattice, std::vector<KnotPiece>())),
      sieve_(std::make_unique<Sieve>(tolerance.bound / tolerance.lattice.step)),
      pieces_(network.pieces.size()),
      nodes_(network.pinned.size()),
      strikes_(network.pieces.points.size()),
      stale_(strikes_.size()) {
  if (keep_topology)
    topology_.emplace(network, tolerance.lattice, tolerance.bound, tolerance.rough);
  for (uint32_t piece = 0; piece < pieces_.size(); ++piece) {
    const Run run = network.pieces[piece];
    pieces_[piece].varying_z = network.pieces.varying_z[piece];
    const uint32_t inward = run.size > 1;
    for (uint32_t last = 0; last < 2; ++last) {
      const uint32_t number = network.nodes[2 * piece + last], v = last * (run.size - 1);
      Node& node = nodes_[number];
      const double next = run[last ? v - inward : inward].y;
      node.width = std::max(node.width, lattice().widest(run[v].y, next, tolerance.bound));
      node.varying_z |= pieces_[piece].varying_z;
      if (network.pinned[number]) node.strikes = kExactStrikes;
    }
  }
  for (uint32_t piece = 0; piece < pieces_.size(); ++piece) part_ends(piece, keep_topology);
  if (keep_topology) part_nodes();
  spread_node_strikes();
}

// A node's place in plan depends on the node alone, so the pieces that meet there stay joined.
Knot Fitter::end_knot(uint32_t piece, bool last) const {
  const Run run = network_.pieces[piece];
  const Node& node = nodes_[network_.nodes[2 * piece + last]];
  const uint32_t v = last ? run.size - 1 : 0;
  Vertex vertex = tolerance_.vertex({run[v].x, run[v].y, 0}, node.width, node.strikes);
  Knot knots[8];
  for (;; ++vertex.precision) {
    tolerance_.knots_for(vertex, false, knots);
    if (!node.varying_z || knots[0].precision == kExactPrecision) break;
    // Leave room for the rounding of any z.
    const double rise = lattice().z_step * KnotLattice::shrink(knots[0].precision) / 2;
    const Point offset = knots[0].at - vertex.at + Point{0, 0, rise};
    if (square(offset * Point{node.width, 1, tolerance_.z_weight}) <= square(tolerance_.bound))
      break;
  }
  Knot knot = knots[0];
  knot.at.z = knot.precision == kExactPrecision ? run[v].z
                                                : lattice().advance(run[v], {}, knot.precision).z;
  knot.position = 2 * v;
  return knot;
}

// Keeps an open piece open, and starts a ring on a lattice fine enough to give it an area.
void Fitter::part_ends(uint32_t piece, bool keep_rings) {
  const Run run = network_.pieces[piece];
  if (run[0] == run.back()) {
    if (!keep_rings) return;
    const Box box = run.box();
    const double size =
        std::max((box.east - box.west) * lattice().aspect(box.north), box.north - box.south);
    uint8_t strikes = 0;
    while (size > 0 && strikes != kExactStrikes &&
           size < 0.75 * lattice().step * KnotLattice::shrink(strikes / 2u)) {
      strikes = finer(strikes);
    }
    return strike(piece, 0, run.size - 1, strikes);
  }
  for (uint8_t strikes = 0; end_knot(piece, false).at == end_knot(piece, true).at;) {
    strikes = finer(strikes);
    for (uint32_t v : {0u, run.size - 1}) strike(piece, v, v, strikes);
  }
}

// Moves nodes that share a lattice point to finer lattices. The repair would do it too, but in
// time that grows with the square of their number.
void Fitter::part_nodes() {
  std::vector<std::tuple<double, double, uint32_t>> crowd(nodes_.size());  // With an end there.
  for (uint32_t end = 0; end < network_.nodes.size(); ++end)
    crowd[network_.nodes[end]] = {0, 0, end};
  while (!crowd.empty()) {
    for (auto& [x, y, end] : crowd) {
      const Point at = end_knot(end / 2, end % 2).at;
      x = at.x;
      y = at.y;
    }
    std::sort(crowd.begin(), crowd.end());
    decltype(crowd) rest;
    for (size_t i = 0; i < crowd.size(); ++i) {
      const auto meets = [&](size_t j) {
        return j < crowd.size() && std::get<0>(crowd[i]) == std::get<0>(crowd[j]) &&
               std::get<1>(crowd[i]) == std::get<1>(crowd[j]);
      };
      uint8_t& strikes = nodes_[network_.nodes[std::get<2>(crowd[i])]].strikes;
      if (strikes == kExactStrikes || !(meets(i - 1) || meets(i + 1))) continue;
      strikes = finer(strikes);
      rest.push_back(crowd[i]);
    }
    crowd = std::move(rest);
  }
}

uint8_t Fitter::finer(uint8_t strikes) const {
  return strikes / 2u >= tolerance_.finest ? kExactStrikes : uint8_t(strikes + 2);
}

void Fitter::strike(uint32_t piece, uint32_t first, uint32_t last, uint8_t strikes) {
  const size_t offset = network_.pieces.offsets[piece];
  for (size_t v = offset + first; v <= offset + last; ++v) {
    if (strikes_[v] >= strikes) continue;
    strikes_[v] = strikes;
    stale_[v] = 1;
  }
  const auto strike_node = [&](uint32_t end) {
    uint8_t& count = nodes_[network_.nodes[2 * piece + end]].strikes;
    count = std::max(count, strikes);
  };
  if (first == 0) strike_node(0);
  if (last + 1 == network_.pieces[piece].size) strike_node(1);
}

// Passes each node's strikes to the pieces that end there, and returns those that gained some.
Numbers Fitter::spread_node_strikes() {
  Numbers changed;
  for (uint32_t end = 0; end < network_.nodes.size(); ++end) {
    const uint32_t piece = end / 2;
    const size_t v =
        end % 2 ? network_.pieces.offsets[piece + 1] - 1 : network_.pieces.offsets[piece];
    const uint8_t strikes = nodes_[network_.nodes[end]].strikes;
    if (strikes_[v] >= strikes) continue;
    strikes_[v] = strikes;
    stale_[v] = 1;
    changed.push_back(piece);
  }
  return changed;
}

void Fitter::train(size_t vertices, unsigned epochs) {
  if (epochs == 0) return;
  std::unique_ptr<Costs> next = epoch(vertices);
  if (next->prefers_deltas()) {
    // Maps and halved segments blur the few deltas that a source drawn on a grid has.
    const bool maps = std::exchange(maps_, false);
    const double halving = std::exchange(effort_.halving, 0);
    std::unique_ptr<Costs> plain = epoch(vertices);
    if (plain->sample_bits() < 0.995 * next->sample_bits()) {
      next = std::move(plain);
    } else {
      maps_ = maps;
      effort_.halving = halving;
    }
  }
  while (--epochs) {
    costs_.swap(next);
    std::unique_ptr<Costs> result = epoch(vertices);
    if (result->sample_bits() >= costs_->sample_bits()) break;  // The earlier costs did better.
    next = std::move(result);
  }
  costs_ = std::move(next);
}

std::unique_ptr<Costs> Fitter::epoch(size_t vertices) const {
  constexpr size_t kStretch = 512;
  const Polylines& all = network_.pieces;
  const size_t stride = std::max(kStretch, all.points.size() / (vertices / kStretch + 1));
  std::vector<KnotPiece> sample;
  Search searcher = search();
  for (uint32_t piece = 0; piece < all.size(); ++piece) {
    const Run run = all[piece];
    const size_t offset = all.offsets[piece];
    for (size_t start = offset / stride * stride; start < offset + run.size; start += stride) {
      const size_t first = std::max(start, offset),
                   end = std::min(start + kStretch, offset + run.size);
      if (first + 1 >= end) continue;
      const auto knot_at = [&](size_t v) {
        Knot knots[8];
        const Point p = all.points[v];
        tolerance_.knots_for(tolerance_.vertex(p, lattice().aspect(p.y), strikes_[v]),
                             all.varying_z[piece], knots);
        knots[0].position = 2 * uint32_t(v - offset);
        return knots[0];
      };
      sample.push_back({{knot_at(first)}, all.varying_z[piece] != 0});
      auto drawn = uint32_t(first - offset);
      searcher.connect(run, &strikes_[offset], all.varying_z[piece], knot_at(end - 1), drawn,
                       sample.back().knots);
    }
  }
  return std::make_unique<Costs>(lattice(), sample);
}

void Fitter::fit(const Numbers& pieces) {
  Search searcher = search();
  for (uint32_t piece : pieces) {
    refit(piece, searcher);
    if (topology_) topology_->set(piece, outline_of(piece));
  }
}

// Replaces every run of intervals that have a stale vertex, between the knots on either side.
void Fitter::refit(uint32_t piece, Search& searcher) {
  std::vector<Knot>& knots = pieces_.at(piece).knots;
  const Run run = network_.pieces[piece];
  const size_t offset = network_.pieces.offsets[piece];
  uint8_t* stale = &stale_[offset];
  std::vector<Knot> old = std::move(knots);
  if (is_small_ring(run, tolerance_)) old.clear();  // Its area is a matter of the whole.
  uint32_t drawn = 0;
  const auto connect = [&](Knot end) {
    end.round = uint16_t(topology_ ? topology_->round() : 0);
    searcher.connect(run, &strikes_[offset], pieces_[piece].varying_z, end, drawn, knots);
  };
  const auto is_stale = [&](size_t i) {
    return *std::max_element(stale + old[i - 1].position / 2, stale + (old[i].position + 3) / 2);
  };
  knots.assign(1, end_knot(piece, false));
  for (size_t i = 1; i < old.size(); ++i) {
    if (is_stale(i)) continue;
    if (knots.back().position != old[i - 1].position) {
      if (old[i - 1].position % 2) continue;
      connect(old[i - 1]);
    }
    // The repair may have taken the vertices that this interval had to spare.
    if (drawn + vertices_of(old[i].shape) > old[i].position / 2) continue;
    drawn += vertices_of(old[i].shape);
    knots.push_back(old[i]);
  }
  if (knots.back().position < run.last_position()) connect(end_knot(piece, true));
  std::fill_n(stale, run.size, uint8_t(0));
  knots.shrink_to_fit();
}

Outline Fitter::outline_of(uint32_t piece) const {
  const std::vector<Knot>& knots = pieces_[piece].knots;
  const uint8_t* strikes = &strikes_[network_.pieces.offsets[piece]];
  Outline outline;
  std::vector<Joint> joints;
  joints.reserve(knots.size() + 3 * size_t(std::count_if(knots.begin(), knots.end(),
                                                         [](const Knot& it) { return it.shape; })));
  for (uint32_t i = 0; i + 1 < std::max<size_t>(knots.size(), 2); ++i) {
    const Knot &from = knots[i], &to = knots[std::min<size_t>(i + 1, knots.size() - 1)];
    const uint8_t rank =
        *std::min_element(strikes + from.position / 2, strikes + (to.position + 3) / 2);
    outline.spans.push_back({from.position, to.position, rank});
    if (knots.size() == 1) break;
    if (to.shape == 0) {
      joints.push_back({from.at.x, from.at.y, 0, 0, i, to.round});
      continue;
    }
    const Interval interval(lattice(), from.at, to);
    const Point bulge = interval.across * kRoughFactor;
    for (unsigned k = 0; k < 4; ++k) {
      const Point p = interval.quarter(k);
      joints.push_back({p.x, p.y, float(bulge.x), float(bulge.y), i, to.round});
    }
  }
  joints.push_back({knots.back().at.x, knots.back().at.y, 0, 0, 0, topology_->round()});
  const RoughLimits& rough = tolerance_.rough;
  outline.trace = Trace(std::move(joints), network_.nodes[2 * piece], network_.nodes[2 * piece + 1],
                        std::max(rough.high_apex, -rough.low_apex));
  return outline;
}

Numbers Fitter::check() {
  static_assert(kExactRank == kExactStrikes);
  if (!topology_) return {};
  Numbers pieces = topology_->check();
  for (uint32_t piece : pieces) {
    for (const Outline::Span& span : topology_->outline(piece).spans) {
      if (!span.blamed) continue;
      // Gently at first, since most conflicts need little; then fast, since the rest need a lot.
      const unsigned strikes = span.rank + 1 + span.rank / 6u;
      strike(piece, span.first / 2, (span.last + 1) / 2,
             strikes / 2 > tolerance_.finest ? kExactStrikes : uint8_t(strikes));
    }
  }
  for (uint32_t piece : spread_node_strikes()) pieces.push_back(piece);
  std::sort(pieces.begin(), pieces.end());
  pieces.erase(std::unique(pieces.begin(), pieces.end()), pieces.end());
  return pieces;
}

}  // namespace frac::curve

// Finds the intervals that change the topology of a network.
#pragma once

#include <memory>
#include <unordered_map>

#include "curve/crowd.hpp"

namespace frac::curve {

// An interval of this rank is the source itself, and cannot be blamed.
constexpr uint8_t kExactRank = 255;

// A decoded piece.
struct Outline {
  struct Span {
    uint32_t first, last;  // The positions in the source that an interval runs between.
    uint8_t rank;          // How far it has been tightened.
    bool blamed = false;
  };

  Trace trace;
  std::vector<Span> spans;
};

// Three things are checked: that no two segments can touch unless their sources do nearby, that no
// piece has passed over another, and that every ring keeps its winding.
class Topology {
 public:
  // `reach` is the bound in units of y.
  Topology(const Network& network, const KnotLattice& lattice, double reach,
           const RoughLimits& rough);
  Topology(const Topology&) = delete;

  // Intervals that have changed since the last check must have `round()` on their joints.
  // Different pieces may be set from different threads.
  void set(uint32_t piece, Outline outline);
  // Sets a piece that has the same number of straight segments for each of its source's.
  void set(uint32_t piece, Run decoded, uint8_t rank);
  uint32_t round() const { return round_; }
  const Outline& outline(uint32_t piece) const { return outlines_[piece]; }

  // Marks the intervals to tighten and returns their pieces, each of which must be set again.
  Numbers check();
  // The source segments of the intervals that were marked.
  Numbers blamed(uint32_t piece) const;

 private:
  // A point of a decoded piece, away from its ends, and the point of the source nearest to it.
  struct Probe {
    Point source, decoded;
    uint32_t span;
  };

  class Contacts;

  Probe probe_of(uint32_t piece) const;
  Box box_of(uint32_t piece) const;
  void check_pairs();
  void check_pair(uint32_t a, uint32_t b);
  void check_side(uint32_t piece, uint32_t other, Contacts& contacts);
  void check_ring(size_t line);
  int winding(uint32_t piece, uint32_t span, const Probe& probe) const;
  void blame(uint32_t piece, uint32_t span);
  void blame_looser(uint32_t a, uint32_t i, uint32_t b, uint32_t j);
  void blame_all(uint32_t piece);
  Box around(const Box& box, double reaches) const;
  const Trace& source(uint32_t piece);

  const Network& network_;
  KnotLattice lattice_;
  double reach_, margin_;
  RoughLimits rough_;
  uint32_t round_ = 0;
  std::vector<Outline> outlines_;
  std::vector<Probe> probes_;
  std::vector<Box> boxes_;
  Crowd crowd_;
  std::vector<std::unique_ptr<Trace>> sources_;  // Built when a piece is first in doubt.
  // For pairs of pieces: true if their sources are a tangle, false if they never touch.
  std::unordered_map<uint64_t, bool> tangles_;
  Numbers orders_[2];  // By place: the pieces outside the crowd, and those in it.
  Numbers changed_, blamed_;
};

}  // namespace frac::curve

// What the head and the first block say of the curves. See "The head" and "The header" in
// spec/curves.md.
#pragma once

#include "container/fetch_queue.hpp"
#include "curve/lattice.hpp"

namespace frac::curve {

constexpr std::string_view kTag = "CURV";
// No degree of a great circle or of a meridian is longer on WGS 84.
constexpr double kMetresInDegree = 111694;
constexpr double kRoughnessUnit = 64;

enum class Coding { kExact, kKnots, kCodes };

struct Header {
  // Refuses a file that does not hold curves, or that needs a later release.
  Header(const Container& container, FetchQueue& queue);

  // The length of a unit of y, in the bound's unit.
  double y_unit() const { return lattice.geodesic ? kMetresInDegree : 1; }
  bool on_globe() const { return lattice.geodesic || unit == "deg"; }

  std::string model;
  double bound;  // Infinite for a pure IFS code.
  std::optional<std::string> unit;

  Coding coding;
  KnotLattice lattice;
  bool keeps_topology;
  double roughness;
  // Only the directory bears this out, so nothing may be allocated by it.
  size_t lines;
  std::vector<Box> boxes;  // Of each block.
  Bytes directory;
};

// A box that holds everything within `reach`, in units of y, of this one.
Box padded(const Box& box, double reach, bool geodesic);

}  // namespace frac::curve

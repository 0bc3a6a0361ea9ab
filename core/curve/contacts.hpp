// Vertices that lie on a segment, as where a road ends on the side of another.
#pragma once

#include <tuple>

#include "curve/network.hpp"
#include "curve/tangles.hpp"

namespace frac::curve {

// A vertex that lies on the segment after `vertex` of a piece.
struct Contact {
  uint32_t piece, vertex;
  double distance;  // Squared, from that vertex.
  Point at;
  bool exact;  // Or else it is off the segment by rounding.

  auto key() const { return std::tie(piece, vertex, distance, at.x, at.y); }
};

// In order along each piece. `lines` are those that the network was cut from.
std::vector<Contact> find_contacts(const Network& network, const Polylines& lines,
                                   const Cutting& cutting, Tangles& tangles);

// The lines again, with a vertex at every contact.
Polylines with_contacts(const Network& network, const std::vector<Contact>& contacts,
                        const Bytes& varying_z);

}  // namespace frac::curve

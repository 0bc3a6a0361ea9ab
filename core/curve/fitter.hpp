// Fits the recurrent model to a network, and repairs it until its topology is the source's.
#pragma once

#include <optional>

#include "curve/search.hpp"
#include "curve/topology.hpp"

namespace frac::curve {

// The factor by which the lines' detail shrinks when its length is halved, in 64ths.
unsigned measure_roughness(const Polylines& pieces, const KnotLattice& lattice);

class Fitter {
 public:
  Fitter(const Network& network, const Tolerance& tolerance, const Effort& effort, bool maps,
         FactorMethod method, bool keep_topology);

  // Fits about `vertices` vertices from all over the network and takes its costs from the result,
  // up to `epochs` times. It gives up the maps if they do not pay.
  void train(size_t vertices, unsigned epochs);
  // Fits whatever is not yet fitted of these pieces. Threads may work on different pieces at once.
  void fit(const Numbers& pieces);
  // Tightens the intervals that break the topology, and returns the pieces to fit again.
  Numbers check();

  const Network& network() const { return network_; }
  const std::vector<KnotPiece>& pieces() const { return pieces_; }
  const KnotLattice& lattice() const { return tolerance_.lattice; }

 private:
  struct Node {
    double width = 0;
    uint8_t strikes = 0;
    bool varying_z = false;
  };

  Search search() const { return {tolerance_, *costs_, *sieve_, effort_, maps_, method_}; }
  std::unique_ptr<Costs> epoch(size_t vertices) const;
  Knot end_knot(uint32_t piece, bool last) const;
  void part_ends(uint32_t piece, bool keep_rings);
  void part_nodes();
  uint8_t finer(uint8_t strikes) const;
  Numbers spread_node_strikes();
  void refit(uint32_t piece, Search& search);
  Outline outline_of(uint32_t piece) const;
  void strike(uint32_t piece, uint32_t first, uint32_t last, uint8_t strikes);

  const Network& network_;
  const Tolerance tolerance_;
  Effort effort_;
  bool maps_;
  const FactorMethod method_;
  std::unique_ptr<Costs> costs_;
  std::unique_ptr<Sieve> sieve_;
  std::optional<Topology> topology_;
  std::vector<KnotPiece> pieces_;
  std::vector<Node> nodes_;
  Bytes strikes_, stale_;  // For each vertex of each piece.
};

}  // namespace frac::curve

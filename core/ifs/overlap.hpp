// The symmetric difference between the hull of a cell's detail and the scaled hull of its domain's.
//
// Both details are 0 at the corners of the unit cell, so each hull lies between a lower envelope
// that is never positive and an upper one that is never negative. A factor scales the domain's
// envelopes, and swaps them when it is negative. The difference is then the integral of the gap
// between the two upper envelopes plus that between the two lower ones.
#pragma once

#include <cstddef>
#include <vector>

namespace frac::ifs {

struct Envelopes {
  std::vector<double> upper, lower;
};

// Areas over [0, 1], exactly.
class AreaOverlap {
 public:
  // `at` rises from 0 to 1. Sample i of each detail is at index i * stride.
  void set(const double* at, const double* cell, const double* domain, size_t count, size_t stride);
  double difference(double factor) const;
  double equal_size_factor() const;

 private:
  std::vector<double> breaks_;
  Envelopes cell_, domain_;
  std::vector<size_t> chains_[4];
};

// Volumes over the unit square or the unit triangle. The envelopes are exact at each of a set of
// evenly spread nodes, and the integral is their mean.
class VolumeOverlap {
 public:
  // `at` holds (u, v) for each of `count` samples.
  VolumeOverlap(const double* at, size_t count, bool triangle, size_t nodes);

  // Appends the envelopes of one detail, so several cells can share one factor.
  void add_cell(const double* detail) { add(detail, cell_); }
  void add_domain(const double* detail) { add(detail, domain_); }
  void clear_cells() { cell_.upper.clear(), cell_.lower.clear(); }
  void clear_domains() { domain_.upper.clear(), domain_.lower.clear(); }

  double difference(double factor) const;
  double equal_size_factor() const;

 private:
  struct Point {
    double u, v, z;
  };
  void add(const double* detail, Envelopes& envelopes);
  void find_candidates(const double* detail, double sign);
  void append_envelope(const double* detail, double sign, std::vector<double>& heights);

  const double* at_;
  size_t count_;
  bool triangle_;
  std::vector<Point> nodes_, candidates_, open_;
  std::vector<size_t> open_numbers_;
  Envelopes cell_, domain_;
};

}  // namespace frac::ifs

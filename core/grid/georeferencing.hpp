// Where a grid lies and what its samples mean: the GEOR section. See spec/rasters.md.
#pragma once

#include <array>

#include "container/container.hpp"
#include "grid/spec.hpp"

namespace frac::grid {

// What the samples of one band mean.
struct Meaning {
  Meaning(Fields fields, const GridSpec& spec);

  // Every key as it is stored, for those that only serve to write the source's layout again.
  Fields fields;
  double scale, offset;
  // On heights. It is infinite for a pure code.
  double bound;
  // As the source spelt it.
  std::optional<std::string> unit;
  std::optional<std::string> label;
};

struct Georeferencing {
  // Reads the section and checks every key. A bare array has the defaults.
  Georeferencing(const Container& container, const std::vector<GridSpec>& specs);

  // As they are stored.
  Fields fields;
  // "EPSG:CODE" or WKT.
  std::optional<std::string> crs;
  // a, b, c, d, e and f.
  std::optional<std::array<double, 6>> transform;
  bool point;
  std::vector<Meaning> bands;
};

}  // namespace frac::grid

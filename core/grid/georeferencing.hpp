// Where a grid lies and what its samples mean: the GEOR section. See spec/rasters.md.
#pragma once

#include <array>

#include "container/container.hpp"
#include "grid/spec.hpp"

namespace frac::grid {

struct Georeferencing {
  // Reads the section and checks every key. A bare array has the defaults.
  Georeferencing(const Container& container, const GridSpec& spec);

  // Every key as it is stored, for those that only serve to write the source's layout again.
  Fields fields;
  // "EPSG:CODE" or WKT.
  std::optional<std::string> crs;
  // a, b, c, d, e and f.
  std::optional<std::array<double, 6>> transform;
  bool point;
  double scale, offset;
  // On heights. It is infinite for a pure code.
  double bound;
  // As the source spelt it.
  std::optional<std::string> unit;
  std::optional<std::string> label;
};

}  // namespace frac::grid

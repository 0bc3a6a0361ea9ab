// Decoded lines, in the form that hosts take them.
#pragma once

#include <memory>

#include "base/common.hpp"
#include "curve/geometry.hpp"

namespace frac::curve {

// Line i is the rows from offsets[i] to offsets[i + 1].
struct Lines {
  // Rows of x and y, and z if any line has it. The z of a line without one is 0.
  std::unique_ptr<double[]> coordinates;
  size_t width = 2;
  std::vector<size_t> offsets{0};
  Bytes has_z;
  // The lines that are empty because a block is damaged, rising.
  Numbers lost;

  size_t size() const { return has_z.size(); }
  const double* row(size_t number) const { return coordinates.get() + number * width; }
  Point plan(size_t number) const { return {row(number)[0], row(number)[1], 0}; }

  // Leaves only the lines that are `kept`, none of which may be lost.
  void keep(const std::vector<bool>& kept) {
    size_t count = 0;
    for (size_t line = 0, start = 0; line < size(); ++line) {
      const size_t rows = offsets[line + 1] - start;
      if (kept[line]) {
        std::memmove(&coordinates[offsets[count] * width], row(start), rows * width * sizeof(double));
        offsets[count + 1] = offsets[count] + rows;
        has_z[count++] = has_z[line];
      }
      start += rows;
    }
    offsets.resize(count + 1);
    has_z.resize(count);
    lost.clear();
  }
};

}  // namespace frac::curve

// How far one set of polylines lies from another. It checks the curve codec, so it shares no
// code with it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace frac::measure {

struct Polylines {
  const double* coordinates;  // `width` numbers a vertex
  int width;                  // 2 or 3
  const int64_t* offsets;     // line i has the vertices from offsets[i] up to offsets[i + 1]
};

// With a radius, x and y are degrees of longitude and latitude on this ellipsoid, segments are
// straight in those degrees, and distances are in the unit of the radius, as z is.
struct Space {
  double radius = 0;
  double flattening = 0;
};

struct Farthest {
  double distance = 0;  // reached at (x, y) on `line`; the true greatest is within a millionth
  int64_t line = -1;
  double x = 0, y = 0;
  double squares = 0;  // the sum over vertices of the squared distance
};

// The point of `from` that is farthest from the line of `to` with the same number, over `count`
// lines. Points between vertices count too.
Farthest farthest(const Polylines& from, const Polylines& to, int64_t count, const Space& space);

}  // namespace frac::measure

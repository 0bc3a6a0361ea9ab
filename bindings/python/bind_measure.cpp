#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/tuple.h>

#include <algorithm>

#include "measure/distance.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace {

using Coordinates = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using Offsets = nb::ndarray<const int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

frac::measure::Polylines polylines(const Coordinates& coordinates, const Offsets& offsets) {
  const int64_t* first = offsets.data();
  const int64_t* end = first + offsets.size();
  if (coordinates.shape(1) < 2 || coordinates.shape(1) > 3 || first == end || *first < 0 ||
      !std::is_sorted(first, end) || size_t(end[-1]) > coordinates.shape(0)) {
    throw nb::value_error("the offsets do not fit the coordinates");
  }
  return {coordinates.data(), int(coordinates.shape(1)), first};
}

}  // namespace

void bind_measure(nb::module_& m) {
  m.def(
      "farthest_point",
      [](const Coordinates& coordinates, const Offsets& offsets, const Coordinates& other,
         const Offsets& other_offsets, double radius, double flattening) {
        const auto from = polylines(coordinates, offsets), to = polylines(other, other_offsets);
        if (offsets.size() != other_offsets.size()) throw nb::value_error("unequal line counts");
        nb::gil_scoped_release release;
        const auto found =
            frac::measure::farthest(from, to, int64_t(offsets.size()) - 1, {radius, flattening});
        return std::make_tuple(found.distance, found.line, found.x, found.y, found.squares);
      },
      "coordinates"_a, "offsets"_a, "other"_a, "other_offsets"_a, "radius"_a, "flattening"_a,
      "The distance, line, x and y of the point farthest from its line of `other`, and the sum "
      "of the vertices' squared distances. A radius of 0 means the plane.");
}

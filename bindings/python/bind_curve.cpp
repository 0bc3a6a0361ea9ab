// The curve encoder's kernels. Python checks arguments and limits before it calls them.
#include <utility>

#include "curve/exact_block.hpp"
#include "curve/fitter.hpp"
#include "curve/texture_fit.hpp"
#include "curve_convert.hpp"

using namespace nb::literals;
using namespace frac::curve;
using namespace frac::curve::python;

namespace {

template <class Encode>
nb::bytes encoded(Encode encode) {
  return to_python(unlocked(encode));
}

Polylines polylines_of(In<double, 2> coordinates, In<int64_t> offsets, In<bool> varying_z) {
  const size_t width = coordinates.shape(1);
  require(offsets.size() == varying_z.size() + 1 && offsets(0) == 0 && width >= 2);
  Polylines lines;
  lines.points.reserve(coordinates.shape(0));
  for (size_t i = 0; i < varying_z.size(); ++i) {
    require(offsets(i) <= offsets(i + 1) && size_t(offsets(i + 1)) <= coordinates.shape(0));
    const bool has_z = varying_z(i) && width > 2;
    for (int64_t v = offsets(i); v < offsets(i + 1); ++v) {
      lines.points.push_back({coordinates(v, 0), coordinates(v, 1), has_z ? coordinates(v, 2) : 0});
    }
    lines.close(has_z);
  }
  return lines;
}

Arrays arrays_of(const Polylines& lines) {
  const bool any_z = std::count(lines.varying_z.begin(), lines.varying_z.end(), 1) > 0;
  const auto fill = [&](double* out) {
    for (Point p : lines.points) {
      *out++ = p.x;
      *out++ = p.y;
      if (any_z) *out++ = p.z;
    }
  };
  return {make_array<double>({lines.points.size(), size_t(2) + any_z}, fill),
          array_of<int64_t>(lines.offsets), array_of<bool>(lines.varying_z)};
}

void bind_polylines(nb::module_& m) {
  nb::class_<KnotLattice>(m, "KnotLattice")
      .def(nb::init<double, double, bool>(), "step"_a, "z_step"_a, "geodesic"_a)
      .def(
          "cut_to",
          [](KnotLattice& self, Sides cuts, unsigned decimals) {
            self.sheet = {box_of(cuts), decimals};
          },
          "cuts"_a, "decimals"_a)
      .def_ro("step", &KnotLattice::step)
      .def_ro("z_step", &KnotLattice::z_step)
      .def_ro("geodesic", &KnotLattice::geodesic)
      .def("aspect", &KnotLattice::aspect, "y"_a);

  nb::class_<Polylines>(m, "Polylines")
      .def_static("of", &polylines_of, "coordinates"_a, "offsets"_a, "varying_z"_a)
      .def("arrays", &arrays_of)
      .def_static(
          "decode_exact",
          [](const nb::bytes& data, size_t count) {
            return unlocked([count, bytes = view_of(data)] { return decode_exact(bytes, count); });
          },
          "data"_a, "count"_a)
      .def("roughness", &measure_roughness, "lattice"_a, Unlocked())
      .def("encode_exact", [](const Polylines& self, In<int64_t> chosen) {
        return encoded([&] { return encode_exact(self, numbers_of(chosen)); });
      });
}

void bind_encoder(nb::module_& m) {
  nb::class_<Network>(m, "Network")
      .def_static(
          "cut",
          [](Polylines& lines, bool share, bool lossy, uint32_t longest, Sides frame, bool on_globe,
             double noise, double snap) {
            return cut(std::exchange(lines, {}),
                       {share, lossy, longest, box_of(frame), on_globe, noise, snap});
          },
          "lines"_a, "share"_a, "lossy"_a, "longest"_a, "frame"_a, "on_globe"_a, "noise"_a,
          "snap"_a, Unlocked(), "Empties `lines`.")
      .def_ro("bent", &Network::bent)
      .def_ro("pieces", &Network::pieces)
      .def(
          "directory",
          [](const Network& self, In<uint8_t> kinds, In<double> heights, In<int64_t> blocks,
             uint32_t block_count) {
            require(kinds.size() == self.routes.size() && heights.size() == kinds.size() &&
                    blocks.size() == self.pieces.size());
            Directory directory{self.routes,
                                vector_of<uint8_t>(kinds),
                                vector_of<double>(heights),
                                numbers_of(blocks),
                                {},
                                {}};
            return encoded([&] { return directory.encode(block_count); });
          },
          "kinds"_a, "heights"_a, "blocks"_a, "block_count"_a);

  nb::class_<Effort>(m, "Effort")
      .def(nb::init<double, double, unsigned, unsigned, unsigned>(), "thinning"_a, "halving"_a,
           "lookback"_a, "slack"_a, "attempts"_a);

  nb::class_<Tolerance>(m, "Tolerance")
      .def(
          "__init__",
          [](Tolerance* self, const KnotLattice& lattice, double bound, double z_weight,
             Sides frame, bool on_globe, unsigned finest, double roughness) {
            new (self) Tolerance{
                lattice, bound, z_weight, box_of(frame), on_globe, finest, RoughLimits(roughness)};
          },
          "lattice"_a, "bound"_a, "z_weight"_a, "frame"_a, "on_globe"_a, "finest"_a, "roughness"_a);

  nb::class_<Fitter>(m, "Fitter")
      .def(
          "__init__",
          [](Fitter* self, const Network& network, const Tolerance& tolerance, const Effort& effort,
             bool maps, int method, bool keep_topology) {
            new (self)
                Fitter(network, tolerance, effort, maps, FactorMethod(method), keep_topology);
          },
          "network"_a, "tolerance"_a, "effort"_a, "maps"_a, "method"_a, "keep_topology"_a,
          nb::keep_alive<1, 2>(), Unlocked())
      .def("train", &Fitter::train, "vertices"_a, "epochs"_a, Unlocked())
      .def(
          "fit", [](Fitter& self, In<int64_t> pieces) { self.fit(numbers_of(pieces)); }, Unlocked())
      .def("check", &Fitter::check, Unlocked())
      .def("knot_counts",
           [](const Fitter& self) {
             return make_array<int64_t>({self.pieces().size()}, [&](int64_t* out) {
               for (const KnotPiece& piece : self.pieces()) *out++ = int64_t(piece.knots.size());
             });
           })
      .def("has_maps",
           [](const Fitter& self) {
             return std::any_of(self.pieces().begin(), self.pieces().end(), has_maps);
           })
      .def("encode_textures",
           [](const Fitter& self, In<int64_t> chosen) {
             std::vector<const KnotPiece*> pieces;
             std::vector<Run> sources;
             for (uint32_t i : numbers_of(chosen)) {
               pieces.push_back(&self.pieces().at(i));
               sources.push_back(self.network().pieces[i]);
             }
             return encoded(
                 [&] { return encode_textures(fit_textures(self.lattice(), pieces, sources)); });
           })
      .def("encode", [](const Fitter& self, In<int64_t> chosen) {
        std::vector<const KnotPiece*> pieces;
        for (uint32_t i : numbers_of(chosen)) pieces.push_back(&self.pieces().at(i));
        return encoded([&] { return encode_knots(self.lattice(), pieces); });
      });

  nb::class_<Topology>(m, "Topology")
      .def(
          "__init__",
          [](Topology* self, const Network& network, const KnotLattice& lattice, double reach) {
            new (self) Topology(network, lattice, reach, RoughLimits(0));
          },
          "network"_a, "lattice"_a, "reach"_a, nb::keep_alive<1, 2>())
      .def(
          "set",
          [](Topology& self, uint32_t piece, In<double, 2> decoded, uint8_t rank) {
            require(decoded.shape(0) > 0 && decoded.shape(1) >= 2);
            std::vector<Point> points;
            for (size_t v = 0; v < decoded.shape(0); ++v)
              points.push_back({decoded(v, 0), decoded(v, 1), 0});
            self.set(piece, {points.data(), uint32_t(points.size())}, rank);
          },
          "piece"_a, "decoded"_a, "rank"_a, Unlocked())
      .def("check", &Topology::check, Unlocked())
      .def("blamed", &Topology::blamed, "piece"_a);
  m.attr("EXACT_RANK") = kExactRank;
}

}  // namespace

void bind_curve(nb::module_& m) {
  bind_polylines(m);
  bind_encoder(m);
}

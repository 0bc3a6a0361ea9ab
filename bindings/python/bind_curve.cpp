// The kernels of fraccodec.curve. Python checks arguments and limits before it calls them.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <utility>

#include "curve/exact_block.hpp"
#include "curve/fitter.hpp"
#include "curve/resample.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace frac::curve;
using frac::Bytes;

namespace {

template <class T, size_t Dimensions = 1>
using In = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<nb::numpy, T>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;
using Arrays = std::tuple<Out<double>, Out<int64_t>, Out<bool>>;
using Parts = std::vector<const Polylines*>;
using Sides = std::array<double, 4>;

void require(bool holds) {
  if (!holds) throw nb::value_error("the arrays given to a kernel do not match");
}

template <class T, class Fill>
Out<T> make_array(std::initializer_list<size_t> shape, Fill fill) {
  size_t size = 1;
  for (size_t side : shape) size *= side;
  T* data = new T[size + 1];
  nb::capsule owner(data, [](void* it) noexcept { delete[] static_cast<T*>(it); });
  fill(data);
  return Out<T>(data, shape, owner);
}

template <class T, class Values>
Out<T> array_of(const Values& values) {
  return make_array<T>({values.size()}, [&](T* out) {
    for (auto value : values) *out++ = T(value);
  });
}

template <class To, class From>
std::vector<To> vector_of(const In<From>& array) {
  std::vector<To> values(array.size());
  for (size_t i = 0; i < values.size(); ++i) values[i] = To(array.data()[i]);
  return values;
}

Numbers numbers_of(const In<int64_t>& array) { return vector_of<uint32_t>(array); }
Box box_of(const Sides& sides) { return {sides[0], sides[1], sides[2], sides[3]}; }
const uint8_t* start_of(const nb::bytes& data) { return static_cast<const uint8_t*>(data.data()); }

template <class Encode>
nb::bytes encoded(Encode encode) {
  Bytes bytes;
  {
    nb::gil_scoped_release unlocked;
    bytes = encode();
  }
  return nb::bytes(bytes.data(), bytes.size());
}

Polylines polylines_of(In<double, 2> coordinates, In<int64_t> offsets, In<bool> solid) {
  const size_t width = coordinates.shape(1);
  require(offsets.size() == solid.size() + 1 && offsets(0) == 0 && width >= 2);
  Polylines lines;
  lines.points.reserve(coordinates.shape(0));
  for (size_t i = 0; i < solid.size(); ++i) {
    require(offsets(i) <= offsets(i + 1) && size_t(offsets(i + 1)) <= coordinates.shape(0));
    const bool has_z = solid(i) && width > 2;
    for (int64_t v = offsets(i); v < offsets(i + 1); ++v) {
      lines.points.push_back({coordinates(v, 0), coordinates(v, 1), has_z ? coordinates(v, 2) : 0});
    }
    lines.close(has_z);
  }
  return lines;
}

Arrays arrays_of(const Polylines& lines) {
  const bool any_z = std::count(lines.solid.begin(), lines.solid.end(), 1) > 0;
  const auto fill = [&](double* out) {
    for (Point p : lines.points) {
      *out++ = p.x;
      *out++ = p.y;
      if (any_z) *out++ = p.z;
    }
  };
  return {make_array<double>({lines.points.size(), size_t(2) + any_z}, fill),
          array_of<int64_t>(lines.offsets), array_of<bool>(lines.solid)};
}

void bind_polylines(nb::module_& m) {
  nb::class_<Lattice>(m, "Lattice")
      .def(nb::init<double, double, bool>(), "step"_a, "z_step"_a, "geodesic"_a)
      .def_ro("step", &Lattice::step)
      .def_ro("z_step", &Lattice::z_step)
      .def_ro("geodesic", &Lattice::geodesic)
      .def("aspect", &Lattice::aspect, "y"_a);

  nb::class_<Polylines>(m, "Polylines")
      .def(
          "__init__",
          [](Polylines* self, size_t empty) {
            new (self) Polylines;
            while (empty--) self->close(false);
          },
          "empty"_a)
      .def_static("of", &polylines_of, "coordinates"_a, "offsets"_a, "solid"_a)
      .def("arrays", &arrays_of)
      .def_prop_ro("vertices", [](const Polylines& self) { return self.points.size(); })
      .def("extend",
           [](Polylines& self, const Polylines& other) {
             for (size_t i = 0; i < other.size(); ++i) self.add(other[i], other.solid[i]);
           })
      .def("take",
           [](const Polylines& self, In<int64_t> chosen) {
             Polylines out;
             for (uint32_t i : numbers_of(chosen)) {
               require(i < self.size());
               out.add(self[i], self.solid[i]);
             }
             return out;
           })
      .def("overview", &overview, "lattice"_a, "tolerance"_a, Unlocked())
      .def("subdivide", &subdivide, "lattice"_a, "spacing"_a, Unlocked())
      .def("subdivided_size", &subdivided_size, "lattice"_a, "spacing"_a, Unlocked())
      .def("roughness", &measure_roughness, "lattice"_a, Unlocked())
      .def("encode_exact", [](const Polylines& self, In<int64_t> chosen) {
        return encoded([&] { return encode_exact(self, numbers_of(chosen)); });
      });
}

void bind_encoder(nb::module_& m) {
  nb::class_<Network>(m, "Network")
      .def_static(
          "cut",
          [](Polylines& lines, bool share, bool lossy, uint32_t longest, Sides frame) {
            return cut(std::exchange(lines, {}), {share, lossy, longest, box_of(frame)});
          },
          "lines"_a, "share"_a, "lossy"_a, "longest"_a, "frame"_a, Unlocked(), "Empties `lines`.")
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
          [](Tolerance* self, const Lattice& lattice, double bound, double z_weight, Sides frame,
             unsigned finest, double roughness) {
            new (self)
                Tolerance{lattice, bound, z_weight, box_of(frame), finest, RoughLimits(roughness)};
          },
          "lattice"_a, "bound"_a, "z_weight"_a, "frame"_a, "finest"_a, "roughness"_a);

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
      .def("train", &Fitter::train, "vertices"_a, "lessons"_a, Unlocked())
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
      .def("encode", [](const Fitter& self, In<int64_t> chosen) {
        std::vector<const KnotPiece*> pieces;
        for (uint32_t i : numbers_of(chosen)) pieces.push_back(&self.pieces().at(i));
        return encoded([&] { return encode_knots(self.lattice(), pieces); });
      });

  nb::class_<Topology>(m, "Topology")
      .def(
          "__init__",
          [](Topology* self, const Network& network, const Lattice& lattice, double reach) {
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

// For each map: its piece, its two knots, its domain and its factor in units of y.
using MapRow = std::tuple<size_t, std::array<double, 3>, std::array<double, 3>, unsigned, double>;

std::vector<MapRow> maps_of(const KnotBlock& block) {
  std::vector<MapRow> rows;
  for (size_t piece = 0; piece < block.pieces().size(); ++piece) {
    const std::vector<Knot>& knots = block.pieces()[piece].knots;
    for (size_t i = 1; i < knots.size(); ++i) {
      const Knot &from = knots[i - 1], &to = knots[i];
      if (to.shape == 0) continue;
      rows.push_back({piece,
                      {from.at.x, from.at.y, from.at.z},
                      {to.at.x, to.at.y, to.at.z},
                      domain_of(to.shape),
                      factor_of(to.shape) * block.lattice().step * Lattice::shrink(to.level)});
    }
  }
  return rows;
}

Selection::Runs runs_of(const Parts& parts) {
  Selection::Runs runs;
  for (const Polylines* part : parts) {
    require(part);
    for (size_t i = 0; i < part->size(); ++i) runs.push_back((*part)[i]);
  }
  return runs;
}

Arrays assemble(const Selection& selection, const Parts& parts, bool pad_rings) {
  const Selection::Runs runs = runs_of(parts);
  const Bytes has_z = selection.has_z();
  const size_t width = 2 + size_t(std::count(has_z.begin(), has_z.end(), 1) > 0);
  double* data = new double[(selection.size(runs) + 2 * has_z.size()) * width + 1];
  nb::capsule owner(data, [](void* it) noexcept { delete[] static_cast<double*>(it); });
  std::vector<size_t> offsets;
  {
    nb::gil_scoped_release unlocked;
    offsets = selection.assemble(runs, pad_rings, width, data);
  }
  return {Out<double>(data, {offsets.back(), width}, owner), array_of<int64_t>(offsets),
          array_of<bool>(has_z)};
}

void bind_decoder(nb::module_& m) {
  m.def(
      "decode_exact",
      [](const nb::bytes& data, size_t count) {
        const uint8_t* start = start_of(data);
        const size_t size = data.size();
        nb::gil_scoped_release unlocked;
        return decode_exact(start, size, count);
      },
      "data"_a, "count"_a);

  nb::class_<Iteration>(m, "Iteration")
      .def(nb::init<double, int, double, double>(), "roughness"_a, "doublings"_a, "spacing"_a,
           "detail"_a);

  nb::class_<KnotBlock>(m, "KnotBlock")
      .def(
          "__init__",
          [](KnotBlock* self, const Lattice& lattice, const nb::bytes& data, size_t count) {
            const uint8_t* start = start_of(data);
            const size_t size = data.size();
            nb::gil_scoped_release unlocked;
            new (self) KnotBlock(lattice, start, size, count);
          },
          "lattice"_a, "data"_a, "count"_a)
      .def_prop_ro("knots",
                   [](const KnotBlock& self) {
                     size_t total = 0;
                     for (const KnotPiece& piece : self.pieces()) total += piece.knots.size();
                     return total;
                   })
      .def("size",
           [](const KnotBlock& self, In<int64_t> chosen, const Iteration& iteration) {
             return self.size(numbers_of(chosen), iteration);
           })
      .def(
          "render",
          [](const KnotBlock& self, In<int64_t> chosen, const Iteration& iteration) {
            return self.render(numbers_of(chosen), iteration);
          },
          Unlocked())
      .def("maps", &maps_of);

  nb::class_<Directory>(m, "Directory")
      .def_static(
          "decode",
          [](const nb::bytes& data, size_t lines, uint32_t block_count, size_t most) {
            return Directory::decode(start_of(data), data.size(), lines, block_count, most);
          },
          "data"_a, "lines"_a, "block_count"_a, "most"_a)
      .def("block_size",
           [](const Directory& self, size_t block) { return self.block_sizes.at(block); })
      .def_prop_ro("lines", [](const Directory& self) { return self.routes.size(); })
      .def("owners", &Directory::owners)
      .def("near", [](const Directory& self, In<double, 2> sides, Sides window) {
        require(sides.shape(1) == 4);
        std::vector<Box> boxes;
        for (size_t i = 0; i < sides.shape(0); ++i) {
          boxes.push_back({sides(i, 0), sides(i, 1), sides(i, 2), sides(i, 3)});
        }
        return array_of<int64_t>(self.near(boxes, box_of(window)));
      });

  nb::class_<Selection>(m, "Selection")
      .def(
          "__init__",
          [](Selection* self, const Directory& directory, In<int64_t> lines) {
            new (self) Selection(directory, numbers_of(lines));
          },
          "directory"_a, "lines"_a, nb::keep_alive<1, 2>())
      .def("wanted",
           [](const Selection& self) {
             std::vector<std::pair<uint32_t, Out<int64_t>>> blocks;
             for (const auto& [block, places] : self.wanted()) {
               blocks.emplace_back(block, array_of<int64_t>(places));
             }
             return blocks;
           })
      .def("size",
           [](const Selection& self, const Parts& parts) { return self.size(runs_of(parts)); })
      .def("lost",
           [](const Selection& self, const Parts& parts) { return self.lost(runs_of(parts)); })
      .def("assemble", &assemble, "parts"_a, "pad_rings"_a);
}

}  // namespace

void bind_curve(nb::module_& m) {
  bind_polylines(m);
  bind_encoder(m);
  bind_decoder(m);
}

// The core's reader of lines, with the papers' models lent to it from Python.
#include "curve/knot_block.hpp"
#include "curve_convert.hpp"

using namespace nb::literals;
using namespace frac;
using namespace frac::curve;
using namespace frac::curve::python;

namespace {

// Calls Python from any thread. Damage becomes the core's own error, which salvage looks for.
template <class Work>
auto in_python(Work work) {
  const nb::gil_scoped_acquire gil;
  try {
    return work();
  } catch (nb::python_error& error) {
    if (!error.matches(nb::module_::import_("fraccodec.errors").attr("CorruptError"))) throw;
    throw Corrupt(nb::cast<std::string>(error.value().attr("cause")));
  }
}

// An object that any thread may let go of.
std::shared_ptr<nb::object> shared(nb::object object) {
  return {new nb::object(std::move(object)), [](nb::object* kept) {
            const nb::gil_scoped_acquire gil;
            delete kept;
          }};
}

class PythonBlock : public Block {
 public:
  explicit PythonBlock(nb::object block)
      : held_(nb::cast<double>(block.attr("held"))), block_(shared(std::move(block))) {}

  const nb::object& object() const { return *block_; }
  double held() const override { return held_; }

  double size(const Numbers& places, const Iteration& it) const override {
    return in_python(
        [&] { return nb::cast<double>(block_->attr("size")(places, it.doublings, it.spacing)); });
  }

  Polylines render(const Numbers& places, const Iteration& it) const override {
    return in_python([&] {
      const nb::object found = block_->attr("render")(places, it.doublings, it.spacing, it.detail);
      return std::move(nb::cast<Polylines&>(found));
    });
  }

 private:
  double held_;
  std::shared_ptr<nb::object> block_;
};

// A knot block's maps, each as its place, its two knots, its domain and its factor; or the Python
// object of a papers' model; or None for a block that has no maps or is lost.
nb::object code_of(const Reader& reader, uint32_t number) {
  const auto block = unlocked([&] {
    Job job(reader.container());
    return reader.take(job, number);
  });
  if (const auto* coded = dynamic_cast<const PythonBlock*>(block.get())) return coded->object();
  const auto* knots = dynamic_cast<const KnotBlock*>(block.get());
  if (!knots) return nb::none();
  nb::list rows;
  for (const Map& map : knots->maps()) {
    rows.append(nb::make_tuple(map.place, std::array{map.from.x, map.from.y},
                               std::array{map.to.x, map.to.y}, map.domain,
                               map.factor * reader.header().y_unit()));
  }
  return rows;
}

using Chosen = std::optional<In<int64_t>>;

// The lines, and the places among them of those that are lost.
template <class Read>
std::pair<Arrays, Numbers> read_lines(const Reader& reader, const Chosen& numbers, int threads,
                                      Read read) {
  Lines lines = unlocked([&] {
    Job job(reader.container(), threads);
    return read(job, numbers ? numbers_of(*numbers) : reader.all_lines());
  });
  return {arrays_from(lines), lines.lost};
}

}  // namespace

ReaderOptions frac::curve::python::reader_options(bool salvage, nb::callable parse_codes) {
  const auto parse = [make = shared(parse_codes)](const Header& header, ByteView bytes,
                                                  size_t count) {
    return in_python([&] {
      const nb::bytes data(bytes.data, bytes.size);
      return std::make_shared<PythonBlock>(
          (*make)(KnotLattice(header.lattice), header.model, data, count));
    });
  };
  return {salvage, parse};
}

void bind_curve_reader(nb::module_& m) {
  m.attr("KNOTS_ONLY") = kKnotsOnly;
  m.attr("METRES_IN_DEGREE") = kMetresInDegree;

  nb::class_<View>(m, "CurveView")
      .def(nb::init<double, std::optional<double>, double, bool>(), "scale"_a,
           "resolution"_a.none(), "detail"_a, "few_digits"_a);

  nb::class_<Header>(m, "CurveHeader")
      .def_ro("model", &Header::model)
      .def_ro("bound", &Header::bound)
      .def_ro("unit", &Header::unit)
      .def_ro("lattice", &Header::lattice)
      .def_ro("keeps_topology", &Header::keeps_topology)
      .def_ro("roughness", &Header::roughness)
      .def_ro("lines", &Header::lines)
      .def_prop_ro("coding", [](const Header& self) { return int(self.coding); });

  nb::class_<Reader>(m, "Curves")
      .def_static(
          "open",
          [](std::shared_ptr<const Container> container, bool salvage, nb::callable parse_codes) {
            FetchQueue queue(*container);
            return std::make_shared<Reader>(container, reader_options(salvage, parse_codes), queue);
          },
          "container"_a, "salvage"_a, "parse_codes"_a)
      .def_prop_ro("header", &Reader::header)
      .def(
          "select",
          [](const Reader& self, Sides window) {
            return array_of<int64_t>(unlocked([&] {
              Job job(self.container());
              return self.select(job, {box_of(window)}, {}, 0, self.header().lines);
            }));
          },
          "window"_a)
      .def(
          "read",
          [](const Reader& self, Chosen numbers, const View& view, int threads) {
            return read_lines(self, numbers, threads, [&](Job& job, Numbers lines) {
              return self.read(job, std::move(lines), view);
            });
          },
          "numbers"_a.none(), "view"_a, "threads"_a)
      .def(
          "knots",
          [](const Reader& self, Chosen numbers) {
            const auto read = [&](Job& job, Numbers lines) {
              return self.knots(job, std::move(lines));
            };
            return read_lines(self, numbers, 1, read).first;
          },
          "numbers"_a.none())
      .def(
          "owners", [](const Reader& self) { return self.directory().owners(); }, Unlocked(),
          "For each block and each of its pieces, the first line that uses it.")
      .def("code_of", &code_of, "block"_a);
}

// The core's layer, with its features as Python's own values.
#include <nanobind/stl/string_view.h>

#include <unordered_map>

#include "curve_convert.hpp"
#include "features/layer.hpp"

using namespace nb::literals;
using namespace frac;
using namespace frac::features;
using namespace frac::curve::python;

namespace {

// Turns shapes into what `make(kind, lines, listed)` gives. Equal ones share an object.
class ShapeMaker {
 public:
  explicit ShapeMaker(nb::callable make) : make_(std::move(make)) {}

  nb::object operator()(const Shape& shape) {
    nb::object& known =
        known_[{reinterpret_cast<const char*>(shape.bytes().data), shape.bytes().size}];
    if (!known.is_valid()) {
      Cursor cursor = shape.cursor();
      uint64_t lines = 0;
      known = next(cursor, Kind::kCollection, lines);
    }
    return known;
  }

 private:
  nb::object next(Cursor& cursor, Kind parent, uint64_t& total) {
    const Part part = Part::read(cursor, parent);
    const bool lists = part.kind >= Kind::kMultiPolygon;
    uint64_t lines = lists ? 0 : part.count;
    nb::list listed;
    for (uint64_t k = 0; lists && k < part.count; ++k)
      listed.append(next(cursor, part.kind, lines));
    total += lines;
    return make_(int(part.kind), lines, nb::tuple(listed));
  }

  nb::callable make_;
  std::unordered_map<std::string_view, nb::object> known_;
};

// For each feature: a dict of its attributes, its id and its other members.
class Rows {
 public:
  explicit Rows(const Description& description)
      : names_(nb::cast(description.columns)),
        parse_json_(nb::module_::import_("json").attr("loads")) {}

  void add(const Attributes& group, const std::vector<size_t>& rows) {
    const nb::gil_scoped_acquire gil;
    for (const size_t row : rows) {
      nb::dict own;
      for (const auto& [number, values] : group.columns()) {
        if (values[row].kind != Value::kAbsent) own[names_[number]] = convert(group, values[row]);
      }
      properties.append(own);
      ids.append(convert(group, group.id(row)));
      members.append(convert(group, group.members(row)));
    }
  }

  nb::list properties, ids, members;

 private:
  nb::object convert(const Attributes& group, const Value& value) const {
    switch (value.kind) {
      case Value::kBoolean:
        return nb::bool_(value.integer);
      case Value::kInteger:
        return nb::int_(value.integer);
      case Value::kReal:
        return nb::float_(value.real);
      case Value::kText:
        return nb::cast(group.bytes(value));
      case Value::kJson:
        return parse_json_(group.bytes(value));
      case Value::kBinary:
        return nb::bytes(group.bytes(value).data(), value.size);
      default:
        return nb::none();
    }
  }

  nb::list names_;
  nb::object parse_json_;
};

std::tuple<std::array<nb::list, 4>, Arrays, Losses, TooSmall> read_layer(
    const Layer& layer, const std::optional<Sides>& box, const curve::View& view, double min_size,
    int threads, nb::callable make_shape) {
  Request request;
  if (box) request.box = box_of(*box);
  request.view = view;
  request.min_size = min_size;
  request.threads = threads;
  Rows rows(layer.description());
  Found found = unlocked([&] {
    return layer.read(request, [&](const Attributes& group, const std::vector<size_t>& wanted) {
      rows.add(group, wanted);
    });
  });
  ShapeMaker shape_of(make_shape);
  nb::list shapes;
  for (const Feature& feature : found.features) shapes.append(shape_of(feature.shape));
  return {{shapes, rows.properties, rows.ids, rows.members},
          arrays_from(found.lines),
          found.losses,
          found.too_small};
}

}  // namespace

void bind_features(nb::module_& m) {
  nb::class_<Description>(m, "LayerDescription")
      .def_ro("crs", &Description::crs)
      .def_ro("name", &Description::name)
      .def_ro("id_name", &Description::id_name)
      .def_ro("geometry_name", &Description::geometry_name)
      .def_ro("form", &Description::form)
      .def_ro("members", &Description::members)
      .def_ro("columns", &Description::columns)
      .def_ro("axes", &Description::axes)
      .def_ro("dtypes", &Description::dtypes)
      .def_ro("tags", &Description::tags)
      .def_ro("file_tags", &Description::file_tags)
      .def_prop_ro("types", [](const Description& self) {
        std::vector<int> codes;
        for (const ColumnType type : self.types) codes.push_back(int(type));
        return codes;
      });

  nb::class_<Losses>(m, "Losses")
      .def_ro("blocks", &Losses::blocks)
      .def_ro("lines", &Losses::lines)
      .def_ro("out_of_lines", &Losses::out_of_lines)
      .def_ro("features", &Losses::features);

  nb::class_<TooSmall>(m, "TooSmall")
      .def_ro("lines", &TooSmall::lines)
      .def_ro("features", &TooSmall::features);

  nb::class_<Layer>(m, "Layer")
      .def_static(
          "open",
          [](std::shared_ptr<const Container> container, bool salvage, nb::callable parse_codes) {
            return Layer::open(container, reader_options(salvage, parse_codes));
          },
          "container"_a, "salvage"_a, "parse_codes"_a)
      .def_prop_ro("curves", &Layer::curves)
      .def_prop_ro("description", &Layer::description)
      .def_prop_ro("size", &Layer::size)
      .def_prop_ro("is_bare", &Layer::is_bare)
      .def("name_block", &Layer::name_block, "tag"_a, "number"_a)
      .def("read", &read_layer, "box"_a.none(), "view"_a, "min_size"_a, "threads"_a, "make_shape"_a,
           "The shapes, attributes, ids and members of the features; their lines; and what is "
           "lost or too small.");
}

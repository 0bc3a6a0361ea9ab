#include "grid/georeferencing.hpp"

#include <cmath>

#include "base/limits.hpp"

namespace frac::grid {
namespace {

constexpr const char* kWhat = "the georeferencing";

Fields read_fields(const Container& container) {
  if (container.count("GEOR") > 1) throw Corrupt("section GEOR has more than one block");
  return container.count("GEOR") ? Fields(view_of(container.block("GEOR")), kWhat) : Fields(kWhat);
}

double finite(const Fields& fields, const char* key, double absent) {
  const std::optional<double> number = fields.number(key);
  if (number && !std::isfinite(*number)) fields.invalid(key);
  return number.value_or(absent);
}

std::optional<std::string> unless_empty(std::optional<std::string> text) {
  return text && text->empty() ? std::nullopt : text;
}

std::optional<std::string> crs_in(const Fields& fields) {
  const Packed* const value = fields.find("crs");
  if (!value || value->kind() != Packed::kInteger) return unless_empty(fields.text("crs"));
  return "EPSG:" + std::to_string(*fields.integer("crs", 1, 999'999'999));
}

std::optional<std::array<double, 6>> transform_in(const Fields& fields) {
  std::optional<std::vector<double>> place = fields.finite_numbers("place");
  if (!place) return std::nullopt;
  std::vector<double>& p = *place;
  if (p.size() != 4 && p.size() != 6) fields.invalid("place");
  p.resize(6);
  return std::array{p[2], p[4], p[0], p[5], p[3], p[1]};
}

void check_tags(const Fields& fields, const char* key) {
  const Packed* const tags = fields.find(key, Packed::kMap);
  if (!tags) return;
  const auto check = [&](const Packed& item) {
    if (item.kind() != Packed::kText && !item.is_number()) fields.invalid(key);
  };
  tags->each_pair([&](const Packed& name, const Packed& value) {
    if (name.kind() != Packed::kText) fields.invalid(key);
    value.kind() == Packed::kArray ? value.each_item(check) : check(value);
  });
}

void check_axes(const Fields& fields) {
  fields.text("axis_unit");
  fields.boolean("flipped");
  if (const Packed* const axes = fields.find("axes", Packed::kArray)) {
    if (axes->count() != 2) fields.invalid("axes");
    axes->each_item([&](const Packed& name) {
      if (name.kind() != Packed::kText) fields.invalid("axes");
    });
  }
}

}  // namespace

Meaning::Meaning(Fields stored, const GridSpec& spec) : fields(std::move(stored)) {
  fields.allow({"crs", "place", "point", "scale", "offset", "unit", "bound", "label", "tags",
                "band_tags", "dataset", "axes", "axis_unit", "flipped", "band", "rgb",
                "own_nodata"});
  if ((scale = finite(fields, "scale", 1)) == 0) fields.invalid("scale");
  offset = finite(fields, "offset", 0);
  if ((bound = finite(fields, "bound", spec.bound)) < 0) fields.invalid("bound");
  unit = unless_empty(fields.find("unit") ? fields.text("unit") : spec.unit);
  label = fields.text("label");
  check_tags(fields, "band_tags");
  fields.text("dataset");
  fields.boolean("own_nodata");
  fields.integer("band", 1, uint64_t(1) << 32);
  fields.choice("rgb", {"terrain-rgb", "terrarium"});
}

Georeferencing::Georeferencing(const Container& container, const std::vector<GridSpec>& specs)
    : fields(read_fields(container)) {
  std::vector<Fields> each = fields.each_of(
      "bands", {"crs", "place", "point", "tags", "axis_unit", "axes", "flipped"}, limits::kBands);
  if (!container.count("GEOR")) each.resize(specs.size(), fields);
  if (each.size() != specs.size()) fields.invalid("bands");
  for (size_t band = 0; band < specs.size(); ++band)
    bands.emplace_back(std::move(each[band]), specs[band]);
  crs = crs_in(fields);
  transform = transform_in(fields);
  point = fields.boolean("point").value_or(false);
  check_tags(fields, "tags");
  check_axes(fields);
}

}  // namespace frac::grid

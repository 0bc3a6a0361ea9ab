#include "features/description.hpp"

#include <algorithm>
#include <set>

#include "container/fields.hpp"
#include "features/json.hpp"

namespace frac::features {
namespace {

constexpr const char* kWhat = "the description of the layer";
constexpr uint64_t kLastEpsgCode = 999'999'999;

std::string text_of(const Packed& value, const Fields& fields, std::string_view key) {
  if (value.kind() != Packed::kText) fields.invalid(key);
  return std::string(value.text());
}

std::vector<std::string> texts(const Fields& fields, std::string_view key) {
  std::vector<std::string> found;
  if (const Packed* array = fields.find(key, Packed::kArray)) {
    array->each_item([&](const Packed& item) { found.push_back(text_of(item, fields, key)); });
  }
  return found;
}

Description::Tags tags_of(const Fields& fields, std::string_view key) {
  Description::Tags found;
  if (const Packed* map = fields.find(key, Packed::kMap)) {
    map->each_pair([&](const Packed& name, const Packed& value) {
      found.emplace_back(text_of(name, fields, key), text_of(value, fields, key));
    });
  }
  return found;
}

std::vector<ColumnType> types_of(const Fields& fields, const std::vector<std::string>& names) {
  const Packed* codes = fields.find("types", Packed::kBinary);
  const std::set<std::string_view> distinct(names.begin(), names.end());
  if (distinct.size() != names.size() || (codes && codes->count() != names.size())) {
    fields.invalid("columns");
  }
  std::vector<ColumnType> types(names.size(), ColumnType::kAny);
  for (size_t k = 0; codes && k < names.size(); ++k) {
    types[k] = ColumnType(codes->text()[k]);
    if (types[k] > ColumnType::kJson) {
      throw Unsupported("column type " + std::to_string(int(types[k])));
    }
  }
  return types;
}

Description::Text crs_of(const Fields& fields) {
  const Packed* value = fields.find("crs");
  if (!value || value->kind() != Packed::kInteger) return fields.text("crs");
  return "EPSG:" + std::to_string(*fields.integer("crs", 1, kLastEpsgCode));
}

}  // namespace

Description Description::read(ByteView block) {
  Description found;
  if (!block.size) return found;
  const Fields fields(block, kWhat);
  fields.allow({"crs", "columns", "types", "name", "id_name", "geometry_name", "form", "axes",
                "dtypes", "members", "tags", "file_tags"});
  found.columns = texts(fields, "columns");
  found.types = types_of(fields, found.columns);
  if ((found.members = fields.text("members"))) {
    check_json(*found.members, kWhat);
    if (!is_json_object(*found.members)) fields.invalid("members");
  }
  found.crs = crs_of(fields);
  found.name = fields.text("name");
  found.id_name = fields.text("id_name");
  found.geometry_name = fields.text("geometry_name");
  found.tags = tags_of(fields, "tags");
  found.file_tags = tags_of(fields, "file_tags");
  found.form = fields.choice("form", {"feature", "geometry", "vertices"});
  found.axes = texts(fields, "axes");
  found.dtypes = texts(fields, "dtypes");
  return found;
}

}  // namespace frac::features

#include "schema.hpp"

#include <algorithm>
#include <cstring>

#include "values.hpp"

namespace frac::gdal {
namespace {

// The most in one block of attributes.
constexpr uint64_t kFirstFeatures = 1024;
constexpr uint64_t kFeaturesAtOnce = 1 << 17;

// Calls `see(features, index)` for each, with no geometry. False after an error.
template <class See>
bool walk(const File& file, size_t layer, uint64_t first, uint64_t end, See see) {
  frac_query query = frac_default_query();
  query.geometry = 0;
  for (query.first = first; query.first < end; query.first = query.end) {
    query.end = std::min(end, query.first + kFeaturesAtOnce);
    frac_features* found;
    if (!file.call(frac_read_features, layer, &query, &found)) return false;
    const Features owned(found);
    for (size_t index = 0; index < frac_feature_count(found); ++index) see(found, index);
  }
  return true;
}

class Survey {
 public:
  explicit Survey(const frac_layer_info& info) : info_(info) {
    for (size_t field = 0; field < info.field_count; ++field) {
      finders_.emplace_back(info.fields[field].type);
      if (!info.id_name && !std::strcmp(info.fields[field].name, "id")) twin_ = field;
    }
  }

  void see(const frac_features* features, size_t index) {
    for (size_t field = 0; field < finders_.size(); ++field) {
      finders_[field].see(frac_feature_value(features, index, field));
    }
    const frac_value id = frac_feature_at(features, index).id;
    id_finder_.see(id);
    has_ids_ |= !is_missing(id);
    all_whole_ &= id.kind == FRAC_VALUE_INTEGER && id.integer >= 0;
    if (all_whole_) ids_.push_back(id.integer);
    if (twin_ && !are_equal(id, frac_feature_value(features, index, *twin_))) twin_.reset();
  }

  // Whether the source was a table, whose later rows are like those that were seen: each field has
  // the type that it declared, and there are no ids or a key that rises.
  bool is_table() const {
    for (size_t field = 0; field < finders_.size(); ++field) {
      const frac_field_type declared = info_.fields[field].type;
      if (declared == FRAC_FIELD_ANY || finders_[field].type() != declared) return false;
    }
    if (!has_ids_) return !finders_.empty();
    return info_.id_name && all_whole_ &&
           std::adjacent_find(ids_.begin(), ids_.end(), std::greater_equal()) == ids_.end();
  }

  Schema finish() {
    Schema schema;
    for (const TypeFinder& finder : finders_) schema.types.push_back(finder.type());
    std::sort(ids_.begin(), ids_.end());
    schema.ids_are_fids =
        has_ids_ && all_whole_ && std::adjacent_find(ids_.begin(), ids_.end()) == ids_.end();
    if (has_ids_ && !schema.ids_are_fids && !twin_) schema.id_type = id_finder_.type();
    return schema;
  }

 private:
  const frac_layer_info& info_;
  std::vector<TypeFinder> finders_;
  TypeFinder id_finder_{FRAC_FIELD_ANY};
  bool has_ids_ = false, all_whole_ = true;
  std::vector<int64_t> ids_;
  // A field called "id", for as long as it repeats the ids.
  std::optional<size_t> twin_;
};

}  // namespace

std::optional<Schema> Schema::find(const File& file, size_t layer, const frac_layer_info& info) {
  Survey survey(info);
  const auto see = [&](const frac_features* found, size_t index) { survey.see(found, index); };
  if (!walk(file, layer, 0, std::min(kFirstFeatures, info.feature_count), see) ||
      (!survey.is_table() && !walk(file, layer, kFirstFeatures, info.feature_count, see))) {
    return std::nullopt;
  }
  return survey.finish();
}

IdIndex index_of_ids(const File& file, size_t layer, const frac_layer_info& info) {
  IdIndex index;
  const auto see = [&](const frac_features* found, size_t place) {
    const frac_feature feature = frac_feature_at(found, place);
    if (feature.id.kind == FRAC_VALUE_INTEGER)
      index.emplace_back(feature.id.integer, feature.number);
  };
  if (!walk(file, layer, 0, info.feature_count, see)) return {};
  std::sort(index.begin(), index.end());
  return index;
}

}  // namespace frac::gdal

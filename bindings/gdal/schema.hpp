// What OGR must know of a layer before its first feature: a type for each field, and its FIDs.
#pragma once

#include <optional>
#include <vector>

#include "file.hpp"

namespace frac::gdal {

struct FreeFeatures {
  void operator()(frac_features* features) const { frac_free_features(features); }
};
using Features = std::unique_ptr<frac_features, FreeFeatures>;

struct Schema {
  // Reads the first features' attributes, or all if the source declared no types. Empty after an
  // error.
  static std::optional<Schema> find(const File& file, size_t layer, const frac_layer_info& info);

  std::vector<frac_field_type> types;
  // If the source's ids are distinct whole numbers from 0 up. Otherwise a FID is a feature's
  // number.
  bool ids_are_fids = false;
  // Of a further field, the last, for ids that cannot be FIDs.
  std::optional<frac_field_type> id_type;
};

// Each feature's id and number, in the order of the ids. Empty after an error.
using IdIndex = std::vector<std::pair<int64_t, uint64_t>>;
IdIndex index_of_ids(const File& file, size_t layer, const frac_layer_info& info);

}  // namespace frac::gdal

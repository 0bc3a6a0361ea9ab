// Attribute values as OGR fields, each of which has one type.
#pragma once

#include "file.hpp"

namespace frac::gdal {

inline bool is_missing(const frac_value& value) { return value.kind <= FRAC_VALUE_NULL; }

bool are_equal(const frac_value& a, const frac_value& b);

// Whether a field of `type` keeps the value, which is not missing. FRAC_FIELD_ANY spells out any.
bool fits(frac_field_type type, const frac_value& value);

// Finds the type that all of a field's values fit: the declared one if they do.
class TypeFinder {
 public:
  explicit TypeFinder(frac_field_type declared);

  void see(const frac_value& value);
  frac_field_type type() const { return left_.empty() ? FRAC_FIELD_ANY : left_.front(); }

 private:
  std::vector<frac_field_type> left_;
};

void add_field(OGRFeatureDefn& definition, const char* name, frac_field_type type);

// The value must fit the type.
void set_field(OGRFeature& feature, int field, frac_field_type type, const frac_value& value);

}  // namespace frac::gdal

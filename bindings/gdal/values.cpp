#include "values.hpp"

#include <ogr_p.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace frac::gdal {
namespace {

constexpr int64_t kExactInDouble = int64_t(1) << 53;

template <class Integer>
bool is_integer(const frac_value& value) {
  using Limits = std::numeric_limits<Integer>;
  return value.kind == FRAC_VALUE_INTEGER && value.integer >= Limits::min() &&
         value.integer <= Limits::max();
}

std::string real_text(double real) {
  if (std::isnan(real)) return "NaN";
  if (std::isinf(real)) return real < 0 ? "-Infinity" : "Infinity";
  std::string text = CPLSPrintf("%.15g", real);
  if (CPLAtof(text.c_str()) != real) text = CPLSPrintf("%.17g", real);
  return text.find_first_of(".e") == text.npos ? text + ".0" : text;
}

std::string quoted(std::string_view text) {
  std::string out = "\"";
  for (const char c : text) {
    if (c >= 0 && c < ' ') {
      out += CPLSPrintf("\\u%04x", c);
    } else {
      if (c == '"' || c == '\\') out += '\\';
      out += c;
    }
  }
  return out + '"';
}

std::string as_text(const frac_value& value) {
  if (value.kind == FRAC_VALUE_BOOLEAN) return value.integer ? "true" : "false";
  if (value.kind == FRAC_VALUE_INTEGER) return std::to_string(value.integer);
  if (value.kind == FRAC_VALUE_REAL) return real_text(value.real);
  if (value.kind != FRAC_VALUE_BINARY) return value.bytes;
  char* const encoded =
      CPLBase64Encode(int(value.size), reinterpret_cast<const GByte*>(value.bytes));
  const std::string text = encoded;
  CPLFree(encoded);
  return text;
}

}  // namespace

bool are_equal(const frac_value& a, const frac_value& b) {
  if (is_missing(a) || is_missing(b)) return is_missing(a) && is_missing(b);
  return a.kind == b.kind && a.integer == b.integer && a.real == b.real && a.size == b.size &&
         (!a.size || !std::memcmp(a.bytes, b.bytes, a.size));
}

bool fits(frac_field_type type, const frac_value& value) {
  OGRField parsed;
  switch (type) {
    case FRAC_FIELD_BOOLEAN:
      return value.kind == FRAC_VALUE_BOOLEAN;
    case FRAC_FIELD_INT16:
      return is_integer<int16_t>(value);
    case FRAC_FIELD_INT32:
      return is_integer<int32_t>(value);
    case FRAC_FIELD_INT64:
      return is_integer<int64_t>(value);
    case FRAC_FIELD_FLOAT32:
    case FRAC_FIELD_FLOAT64:
      return value.kind == FRAC_VALUE_REAL ||
             (value.kind == FRAC_VALUE_INTEGER && std::abs(value.integer) <= kExactInDouble);
    case FRAC_FIELD_TEXT:
      // OGR's text ends at a zero byte. JSON escapes one.
      return value.kind == FRAC_VALUE_TEXT && std::strlen(value.bytes) == value.size;
    case FRAC_FIELD_DATE:
    case FRAC_FIELD_TIME:
    case FRAC_FIELD_DATETIME:
      return value.kind == FRAC_VALUE_TEXT && OGRParseDate(value.bytes, &parsed, 0);
    case FRAC_FIELD_BINARY:
      return value.kind == FRAC_VALUE_BINARY;
    case FRAC_FIELD_JSON:
      return value.kind != FRAC_VALUE_BINARY;
    default:
      return true;
  }
}

TypeFinder::TypeFinder(frac_field_type declared)
    : left_{FRAC_FIELD_TEXT,    FRAC_FIELD_BOOLEAN, FRAC_FIELD_INT32, FRAC_FIELD_INT64,
            FRAC_FIELD_FLOAT64, FRAC_FIELD_BINARY,  FRAC_FIELD_JSON} {
  if (declared != FRAC_FIELD_ANY) left_.insert(left_.begin(), declared);
}

void TypeFinder::see(const frac_value& value) {
  if (is_missing(value)) return;
  const auto misfits = [&](frac_field_type type) { return !fits(type, value); };
  left_.erase(std::remove_if(left_.begin(), left_.end(), misfits), left_.end());
}

void add_field(OGRFeatureDefn& definition, const char* name, frac_field_type type) {
  // In the order of frac_field_type.
  constexpr std::pair<OGRFieldType, OGRFieldSubType> kTypes[] = {
      {OFTString, OFSTNone},  {OFTInteger, OFSTBoolean}, {OFTInteger, OFSTInt16},
      {OFTInteger, OFSTNone}, {OFTInteger64, OFSTNone},  {OFTReal, OFSTFloat32},
      {OFTReal, OFSTNone},    {OFTString, OFSTNone},     {OFTDate, OFSTNone},
      {OFTTime, OFSTNone},    {OFTDateTime, OFSTNone},   {OFTBinary, OFSTNone},
      {OFTString, OFSTJSON}};
  OGRFieldDefn field(name, kTypes[type].first);
  field.SetSubType(kTypes[type].second);
  definition.AddFieldDefn(&field);
}

void set_field(OGRFeature& feature, int field, frac_field_type type, const frac_value& value) {
  if (type == FRAC_FIELD_JSON && value.kind == FRAC_VALUE_TEXT) {
    feature.SetField(field, quoted({value.bytes, value.size}).c_str());
  } else if (type == FRAC_FIELD_JSON || type == FRAC_FIELD_ANY) {
    feature.SetField(field, as_text(value).c_str());
  } else if (value.kind == FRAC_VALUE_TEXT) {
    feature.SetField(field, value.bytes);
  } else if (value.kind == FRAC_VALUE_BINARY) {
    feature.SetField(field, int(value.size), static_cast<const void*>(value.bytes));
  } else if (value.kind == FRAC_VALUE_REAL) {
    feature.SetField(field, value.real);
  } else {
    feature.SetField(field, GIntBig(value.integer));
  }
}

}  // namespace frac::gdal

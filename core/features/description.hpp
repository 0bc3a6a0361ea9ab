// What is true of a whole layer. See "The description" in spec/features.md.
#pragma once

#include <optional>
#include <string>

#include "base/common.hpp"

namespace frac::features {

// With their codes in files.
enum class ColumnType : uint8_t {
  kAny,
  kBool,
  kInt16,
  kInt32,
  kInt64,
  kFloat32,
  kFloat64,
  kText,
  kDate,
  kTime,
  kDatetime,
  kBinary,
  kJson
};

struct Description {
  using Text = std::optional<std::string>;
  using Tags = std::vector<std::pair<std::string, std::string>>;

  static Description read(ByteView block);

  Text crs;  // "AUTHORITY:CODE" or WKT.
  Text name, id_name, geometry_name, form;
  Text members;  // A JSON object.
  std::vector<std::string> columns, axes, dtypes;
  std::vector<ColumnType> types;  // Of each column.
  Tags tags, file_tags;
};

}  // namespace frac::features

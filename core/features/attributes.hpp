// The attributes of one group of features. See "Values" in spec/features.md.
#pragma once

#include <string>

#include "base/cursor.hpp"

namespace frac::features {

struct Value {
  // A feature that lacks an attribute has kAbsent, which is not the same as a null.
  enum Kind : uint8_t { kAbsent, kNull, kBoolean, kInteger, kReal, kText, kJson, kBinary };

  Kind kind = kAbsent;
  // Of text, JSON or binary data, which Attributes::bytes gives. A block's size limits it.
  uint32_t size = 0;
  union {
    int64_t integer = 0;  // Or a boolean.
    double real;
    size_t offset;
  };
};

class Attributes {
 public:
  struct Column {
    size_t number;  // Among the description's columns.
    std::vector<Value> values;
  };

  // None at all.
  Attributes() = default;
  // Reads the body of the block of `count` features, in a layer that has `column_count` columns.
  // `what` names the block in errors.
  Attributes(ByteView body, size_t count, size_t column_count, const char* what);

  // Never null.
  Value id(size_t row) const;
  // Absent, or a JSON object.
  Value members(size_t row) const { return members_.empty() ? Value() : members_[row]; }
  // Those that the group uses, in order.
  const std::vector<Column>& columns() const { return columns_; }
  // By the column's number in the description.
  Value at(size_t row, size_t column) const;
  // A zero byte follows them.
  std::string_view bytes(const Value& value) const { return {&bytes_[value.offset], value.size}; }

 private:
  std::vector<Value> read_values(Cursor& cursor, size_t count, const char* what);
  Value keep(Value::Kind kind, std::string_view start, std::string_view end = {});

  std::vector<Value> ids_, members_;
  std::vector<Column> columns_;
  std::string bytes_;
};

}  // namespace frac::features

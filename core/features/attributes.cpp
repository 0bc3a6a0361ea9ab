#include "features/attributes.hpp"

#include <algorithm>

#include "container/packed.hpp"
#include "features/json.hpp"

namespace frac::features {
namespace {

// The kinds of value in files.
enum Code : uint8_t {
  kAbsent,
  kNull,
  kFalse,
  kTrue,
  kInteger,
  kDecimal,
  kDouble,
  kText,
  kNumbered,
  kJson,
  kBinary
};
constexpr uint8_t kMixed = 0x0F, kDeltas = 0x10;
constexpr char kEndOfText = '\xFF';
constexpr uint64_t kId = 0, kMembers = 1, kFirstColumn = 2;
constexpr size_t kMostValues = size_t(1) << 22;
constexpr int64_t kMostInteger = (int64_t(1) << 62) - 1, kMostDigits = int64_t(1) << 53;
constexpr double kPowersOfTen[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                   1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                   1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

std::string_view text_of(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data), bytes.size};
}

Value whole(Value::Kind kind, int64_t number) {
  Value value;
  value.kind = kind, value.integer = number;
  return value;
}

Value real(double number) {
  Value value;
  value.kind = Value::kReal, value.real = number;
  return value;
}

// The fields of a column that come before its `rest`, each taken an entry at a time.
class Streams {
 public:
  Streams(Cursor& cursor, size_t count) : places_(cursor), integers_(cursor) {
    const uint8_t layout = cursor.byte(), common = layout & ~kDeltas;
    deltas_ = layout & kDeltas;
    codes = common == kMixed ? std::string(text_of(cursor.take(count)))
                             : std::string(count, char(common));
    size_t tally[kBinary + 1] = {};
    for (const uint8_t code : codes) {
      if (code > kBinary) throw Unsupported("attribute values of kind " + std::to_string(code));
      ++tally[code];
    }
    places_ = cursor;
    cursor.take(tally[kDecimal]);
    integers_ = cursor;
    for (size_t left = tally[kInteger] + tally[kDecimal] + tally[kNumbered]; left--;) {
      cursor.varint();
    }
    if (const size_t texts = tally[kText] + tally[kNumbered] + tally[kJson]) {
      texts_ = text_of(cursor.sized());
      if (size_t(std::count(texts_.begin(), texts_.end(), kEndOfText)) + 1 != texts) {
        cursor.fail("holds the wrong number of texts");
      }
    }
  }

  int64_t integer(int64_t low, int64_t high) {
    // The last one was in range, so a sum that wraps is out of it.
    last_ = int64_t(uint64_t(integers_.signed_varint()) + uint64_t(deltas_ ? last_ : 0));
    if (last_ < low || last_ > high) integers_.fail("holds a number out of its range");
    return last_;
  }

  double decimal() {
    const size_t places = places_.byte();
    if (places >= std::size(kPowersOfTen)) {
      places_.fail("holds a number with " + std::to_string(places) + " decimal places");
    }
    return double(integer(-kMostDigits, kMostDigits)) / kPowersOfTen[places];
  }

  std::string_view text() {
    const std::string_view found = texts_.substr(0, texts_.find(kEndOfText));
    texts_.remove_prefix(std::min(found.size() + 1, texts_.size()));
    if (!is_utf8({reinterpret_cast<const uint8_t*>(found.data()), found.size()})) {
      places_.fail("holds text that is not UTF-8");
    }
    return found;
  }

  std::string codes;

 private:
  Cursor places_, integers_;
  std::string_view texts_;
  bool deltas_;
  int64_t last_ = 0;
};

}  // namespace

Attributes::Attributes(ByteView body, size_t count, size_t column_count, const char* what) {
  Cursor cursor(body, what);
  for (uint64_t number = 0, total = count; cursor.remaining(); ++number, total += count) {
    const uint64_t skip = cursor.varint();
    if (skip >= kFirstColumn + column_count - number || total > kMostValues) {
      cursor.fail("has too many columns");
    }
    number += skip;
    std::vector<Value> values = read_values(cursor, count, what);
    if (number == kId) {
      ids_ = std::move(values);
    } else if (number == kMembers) {
      members_ = std::move(values);
    } else {
      columns_.push_back({size_t(number - kFirstColumn), std::move(values)});
    }
  }
  for (const Value& value : members_) {
    const bool is_object = value.kind == Value::kJson && is_json_object(bytes(value));
    if (!is_object && value.kind != Value::kAbsent) {
      cursor.fail("has members that are not a JSON object");
    }
  }
}

Value Attributes::id(size_t row) const {
  return ids_.empty() || ids_[row].kind == Value::kNull ? Value() : ids_[row];
}

Value Attributes::at(size_t row, size_t column) const {
  const auto found = std::partition_point(columns_.begin(), columns_.end(),
                                          [&](const Column& each) { return each.number < column; });
  return found != columns_.end() && found->number == column ? found->values[row] : Value();
}

std::vector<Value> Attributes::read_values(Cursor& cursor, size_t count, const char* what) {
  Streams streams(cursor, count);
  const auto next = [&](uint8_t code) {
    switch (code) {
      case kNull:
        return whole(Value::kNull, 0);
      case kFalse:
      case kTrue:
        return whole(Value::kBoolean, code == kTrue);
      case kInteger:
        return whole(Value::kInteger, streams.integer(-kMostInteger - 1, kMostInteger));
      case kDecimal:
        return real(streams.decimal());
      case kDouble:
        return real(cursor.number<double>());
      case kText:
        return keep(Value::kText, streams.text());
      case kNumbered:
        return keep(Value::kText, streams.text(), std::to_string(streams.integer(0, kMostInteger)));
      case kJson: {
        const std::string_view text = streams.text();
        check_json(text, what);
        return keep(Value::kJson, text);
      }
      case kBinary:
        return keep(Value::kBinary, text_of(cursor.sized()));
      default:
        return Value();
    }
  };
  std::vector<Value> values;
  values.reserve(count);
  for (const uint8_t code : streams.codes) values.push_back(next(code));
  return values;
}

Value Attributes::keep(Value::Kind kind, std::string_view start, std::string_view end) {
  Value value;
  value.kind = kind, value.size = uint32_t(start.size() + end.size()), value.offset = bytes_.size();
  bytes_.append(start).append(end).push_back('\0');
  return value;
}

}  // namespace frac::features

#include "container/fields.hpp"

#include <algorithm>
#include <cmath>

#include "base/cursor.hpp"
#include "base/limits.hpp"
#include "container/inflate.hpp"

namespace frac {
namespace {

constexpr int kPlain = 0, kDeflated = 1;

bool is_among(std::string_view name, Names names) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

}  // namespace

Fields::Fields(ByteView block, const char* what) : what_(what) {
  Cursor cursor(block, what);
  const int coding = cursor.byte();
  const ByteView rest = cursor.rest();
  if (coding == kDeflated) {
    body_ = std::make_shared<Bytes>(inflate(rest, limits::kMetadataBytes, what));
  } else if (coding == kPlain) {
    check_limit(double(rest.size), limits::kMetadataBytes, "bytes of metadata",
                "Remove the largest tags");
    body_ = std::make_shared<Bytes>(rest.data, rest.data + rest.size);
  } else {
    throw Unsupported("metadata coding " + std::to_string(coding));
  }
  const Packed map = Packed::checked(view_of(*body_), what);
  if (map.kind() != Packed::kMap) cursor.fail("is not a map with text keys");
  map.each_pair([&](const Packed& key, const Packed& value) {
    if (key.kind() != Packed::kText) cursor.fail("is not a map with text keys");
    values_[key.text()] = value;
  });
}

const Packed* Fields::find(std::string_view key) const {
  const auto found = values_.find(key);
  return found == values_.end() ? nullptr : &found->second;
}

const Packed* Fields::find(std::string_view key, Packed::Kind kind) const {
  const Packed* value = find(key);
  if (value && value->kind() != kind) invalid(key);
  return value;
}

void Fields::allow(Names keys) const {
  for (const auto& [key, value] : values_) {
    if (!is_among(key, keys)) throw Unsupported("the key " + quote(key) + " in " + what_);
  }
}

std::vector<Fields> Fields::each_of(std::string_view key, Names shared, uint64_t most) const {
  const Packed* const array = find(key, Packed::kArray);
  if (!array) return {*this};
  if (array->count() < 2) invalid(key);
  check_limit(double(array->count()), most, std::string(key), "Split the file");
  Fields common = *this;
  common.values_.erase(key);
  common.allow(shared);
  std::vector<Fields> made;
  array->each_item([&](const Packed& map) {
    if (map.kind() != Packed::kMap) invalid(key);
    Fields& own = made.emplace_back(common);
    map.each_pair([&](const Packed& name, const Packed& value) {
      if (name.kind() != Packed::kText) invalid(key);
      if (is_among(name.text(), shared))
        throw Unsupported("the key " + quote(name.text()) + " in one of its " + std::string(key));
      own.values_[name.text()] = value;
    });
  });
  return made;
}

void Fields::invalid(std::string_view key) const {
  throw Corrupt(quote(key) + " in " + what_ + " is missing or invalid");
}

std::optional<bool> Fields::boolean(std::string_view key) const {
  const Packed* value = find(key, Packed::kBoolean);
  return value ? std::optional(value->boolean()) : std::nullopt;
}

std::optional<uint64_t> Fields::integer(std::string_view key, uint64_t low, uint64_t high) const {
  const Packed* value = find(key, Packed::kInteger);
  if (!value) return std::nullopt;
  if (value->negative() || value->bits() < low || value->bits() > high) invalid(key);
  return value->bits();
}

std::optional<double> Fields::number(std::string_view key) const {
  const Packed* value = find(key);
  if (!value) return std::nullopt;
  if (!value->is_number()) invalid(key);
  return value->number();
}

std::optional<std::vector<double>> Fields::finite_numbers(std::string_view key) const {
  const Packed* array = find(key, Packed::kArray);
  if (!array) return std::nullopt;
  std::vector<double> numbers;
  array->each_item([&](const Packed& item) {
    if (!item.is_number() || !std::isfinite(item.number())) invalid(key);
    numbers.push_back(item.number());
  });
  return numbers;
}

std::optional<std::string> Fields::text(std::string_view key) const {
  const Packed* value = find(key, Packed::kText);
  return value ? std::optional(std::string(value->text())) : std::nullopt;
}

std::optional<std::string> Fields::choice(std::string_view key, Names choices) const {
  const auto name = text(key);
  if (name && !is_among(*name, choices)) {
    throw Unsupported("the " + std::string(key) + " " + quote(*name));
  }
  return name;
}

}  // namespace frac

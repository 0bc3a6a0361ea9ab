// A packed map, read with its types checked. See spec/container.md#metadata.
#pragma once

#include <initializer_list>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "container/packed.hpp"

namespace frac {

using Names = std::initializer_list<std::string_view>;

// A getter gives nothing for a key that is absent, and throws Corrupt for a value of another type.
class Fields {
 public:
  // `what` names the map in errors. The first has no keys.
  explicit Fields(const char* what) : what_(what) {}
  Fields(ByteView block, const char* what);

  const std::map<std::string_view, Packed>& all() const { return values_; }
  const Packed* find(std::string_view key) const;
  const Packed* find(std::string_view key, Packed::Kind kind) const;

  // Refuses any other key: it might change what the data means.
  void allow(Names keys) const;
  // A map for each of those in the array `key`, with the `shared` keys of this one added. No key
  // may be in both places. Without that array there is one map, which is this.
  std::vector<Fields> each_of(std::string_view key, Names shared, uint64_t most) const;
  [[noreturn]] void invalid(std::string_view key) const;

  std::optional<bool> boolean(std::string_view key) const;
  std::optional<uint64_t> integer(std::string_view key, uint64_t low, uint64_t high) const;
  std::optional<double> number(std::string_view key) const;
  std::optional<std::vector<double>> finite_numbers(std::string_view key) const;
  std::optional<std::string> text(std::string_view key) const;
  // One of `choices`; another name is taken to come from a later release.
  std::optional<std::string> choice(std::string_view key, Names choices) const;

  // The value of a key that has no default.
  template <class T>
  T required(std::optional<T> value, std::string_view key) const {
    if (!value) invalid(key);
    return *value;
  }

 private:
  const char* what_;
  // Keys and values point into this.
  std::shared_ptr<const Bytes> body_;
  std::map<std::string_view, Packed> values_;
};

}  // namespace frac

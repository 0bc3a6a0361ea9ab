// Every error that the core raises on purpose. Each host turns them into its own.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

namespace frac {

// The text completes "the .frac data is damaged: ...".
struct Corrupt : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The text completes "the file uses ..., which this release does not know".
struct Unsupported : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// The text of these three is whole, with a cause and a remedy.
struct PastLimit : std::runtime_error {
  using std::runtime_error::runtime_error;
};
struct BadRequest : std::runtime_error {
  using std::runtime_error::runtime_error;
};
struct ReadFailed : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A whole number with commas between its thousands.
std::string grouped(double number);

// A number in a message, as short as it can be.
std::string spelt(double number);

// A number that reads back as itself, with a point whatever the locale.
std::string spelt_exactly(double number);

// The start of some untrusted text, in quotes, with all but printable ASCII escaped.
std::string quote(std::string_view text);

// Refuses an `amount` of `what` above `limit`.
void check_limit(double amount, uint64_t limit, std::string_view what, std::string_view remedy);

}  // namespace frac

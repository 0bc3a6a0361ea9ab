#include "base/errors.hpp"

#include <algorithm>
#include <cctype>
#include <cstdio>
#include <cstdlib>

namespace frac {

std::string grouped(double number) {
  char digits[320];
  std::snprintf(digits, sizeof digits, "%.0f", number);
  std::string text = digits;
  for (size_t at = text.size(); at > 3 && std::isdigit(uint8_t(text[at - 4]));) {
    text.insert(at -= 3, ",");
  }
  return text;
}

std::string spelt(double number) {
  char digits[32];
  std::snprintf(digits, sizeof digits, "%.15g", number);
  return digits;
}

std::string spelt_exactly(double number) {
  char digits[32];
  for (int count = 15; count <= 17; ++count) {
    std::snprintf(digits, sizeof digits, "%.*g", count, number);
    if (std::strtod(digits, nullptr) == number) break;
  }
  std::string text = digits;
  std::replace(text.begin(), text.end(), ',', '.');
  return text;
}

std::string quote(std::string_view text) {
  std::string out = "'";
  for (const char letter : text.substr(0, 40)) {
    char shown[5] = {letter};
    if (letter < ' ' || letter > '~')
      std::snprintf(shown, sizeof shown, "\\x%02x", uint8_t(letter));
    out += shown;
  }
  return out + "'";
}

void check_limit(double amount, uint64_t limit, std::string_view what, std::string_view remedy) {
  if (amount <= double(limit)) return;
  throw PastLimit(grouped(amount) + " " + std::string(what) + " is past the limit of " +
                  grouped(double(limit)) + ". " + std::string(remedy));
}

}  // namespace frac

#include "features/json.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/limits.hpp"

namespace frac::features {
namespace {

constexpr std::string_view kSpace = " \t\n\r", kDigits = "0123456789";
constexpr size_t kLongestInteger = 4300;

// Each method steps over what it names, and says whether that was there.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  // It keeps a stack of its own, so that no text can overflow the thread's.
  bool whole_text(size_t& deepest) {
    std::string closers;
    do {
      if (!closers.empty() && closers.back() == '}' && !(string() && token(':'))) return false;
      if (const char closer = token('[') ? ']' : token('{') ? '}' : '\0') {
        closers += closer;
        deepest = std::max(deepest, closers.size());
        if (!token(closer)) continue;
        closers.pop_back();
      } else if (!scalar()) {
        return false;
      }
      while (!closers.empty() && !token(',')) {
        if (!token(closers.back())) return false;
        closers.pop_back();
      }
    } while (!closers.empty());
    run_of(kSpace);
    return rest_.empty();
  }

 private:
  size_t run_of(std::string_view letters, size_t most = SIZE_MAX) {
    const std::string_view start = rest_.substr(0, most);
    const size_t count = std::min(start.find_first_not_of(letters), start.size());
    rest_.remove_prefix(count);
    return count;
  }

  bool word(std::string_view letters) {
    if (rest_.substr(0, letters.size()) != letters) return false;
    rest_.remove_prefix(letters.size());
    return true;
  }

  bool token(char letter) {
    run_of(kSpace);
    return word({&letter, 1});
  }

  bool scalar() {
    if (rest_.substr(0, 1) == "\"") return string();
    for (const auto name : {"null", "true", "false", "NaN", "Infinity", "-Infinity"}) {
      if (word(name)) return true;
    }
    return number();
  }

  bool number() {
    word("-");
    const size_t digits = word("0") ? 1 : run_of(kDigits);
    const bool fraction = word(".");
    if (!digits || (fraction && !run_of(kDigits))) return false;
    if (!run_of("eE", 1)) return fraction || digits <= kLongestInteger;
    run_of("+-", 1);
    return run_of(kDigits);
  }

  bool string() {
    if (!token('"')) return false;
    while (!rest_.empty() && uint8_t(rest_[0]) >= ' ') {
      const char letter = rest_[0];
      rest_.remove_prefix(1);
      if (letter == '"') return true;
      if (letter == '\\' && !escape()) return false;
    }
    return false;
  }

  bool escape() {
    return word("u") ? run_of("0123456789abcdefABCDEF", 4) == 4 : run_of("\"\\/bfnrt", 1) == 1;
  }

  std::string_view rest_;
};

}  // namespace

void check_json(std::string_view text, const char* what) {
  size_t deepest = 0;
  if (!Scanner(text).whole_text(deepest)) {
    throw Corrupt(std::string(what) + " holds JSON that is invalid");
  }
  check_limit(double(deepest), limits::kMetadataDepth, "levels of nested metadata", "Flatten it");
}

bool is_json_object(std::string_view text) { return text[text.find_first_not_of(kSpace)] == '{'; }

}  // namespace frac::features

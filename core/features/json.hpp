// JSON is checked here and parsed by the host. See "Values" in spec/features.md for the dialect.
#pragma once

#include <string_view>

namespace frac::features {

// Throws unless `text`, which is UTF-8, is one JSON value within the limit on depth. `what` names
// the data that holds it.
void check_json(std::string_view text, const char* what);

// Of text that has passed the check.
bool is_json_object(std::string_view text);

}  // namespace frac::features

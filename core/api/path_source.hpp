// A file on disk.
#pragma once

#include "container/source.hpp"

namespace frac::api {

// `path` is UTF-8. Every read names its offset, so threads and forked processes may share the file.
std::unique_ptr<Source> path_source(const char* path);

}  // namespace frac::api

#include <nanobind/nanobind.h>

namespace nb = nanobind;

void bind_ifs(nb::module_&) {}

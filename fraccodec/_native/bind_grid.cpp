#include <nanobind/nanobind.h>

namespace nb = nanobind;

void bind_grid(nb::module_&) {}

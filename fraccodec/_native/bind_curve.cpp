#include <nanobind/nanobind.h>

namespace nb = nanobind;

void bind_curve(nb::module_&) {}

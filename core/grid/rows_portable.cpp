#include "grid/rows_body.hpp"

const frac::grid::RowKernels& frac::grid::portable_row_kernels() { return kRowKernels; }

#include "grid/rows_body.hpp"

const frac::grid::RowKernels& frac::grid::avx2_row_kernels() { return kRowKernels; }

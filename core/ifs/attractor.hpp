// Attractors at single points, as sums along the orbit of the inverse maps. See spec/models.md.
#pragma once

#include <cstddef>
#include <cstdint>

namespace frac::ifs {

// A sum ends after `terms` terms, or when no weight is larger than `weight`.
struct Cutoff {
  size_t terms;
  double weight;
};

// A fractal interpolation function of [0, 1] with `columns` values at each place.
struct Function {
  const double* places;  // intervals + 1, rising from 0 to 1
  size_t intervals;
  const double* values;  // (intervals + 1) x columns
  size_t columns;
  const double* factors;  // intervals x columns, or intervals x columns x columns
  const double* control;  // (degree + 1) x columns: the base, in Bernstein form
  size_t degree;
};

// A polynomial in Bernstein form, by convex combinations alone, so it is stable at any degree.
double bernstein(const double* control, size_t degree, size_t stride, double at);

// One column, where each column has factors of its own.
double column_value(const Function& function, size_t column, double at, const Cutoff& cutoff);

// All columns, where each interval has a matrix. `out` is count x columns.
void matrix_values(const Function& function, const double* at, size_t count, const Cutoff& cutoff,
                   double* out);

// Dalla's surface over the unit square. The knots on each side are collinear.
struct Bivariate {
  const double *row_places, *col_places;  // rising from 0 to 1
  size_t rows, cols;                      // of cells
  const double* heights;                  // (rows + 1) x (cols + 1)
  const double* factors;                  // rows x cols
};

// The surface at each row and column. `out` is row_count x col_count.
void bivariate_heights(const Bivariate& surface, const double* rows, size_t row_count,
                       const double* cols, size_t col_count, const Cutoff& cutoff, double* out);

// Knots on a square lattice whose triangles are mapped from the 3 x 3 block around them.
struct Mesh {
  const double* heights;
  size_t rows, cols;  // of cells; multiples of 3
  double factor;
};

// The surface at each row and column, in lattice units. `out` is row_count x col_count.
void lattice_heights(const Mesh& lattice, const double* rows, size_t row_count, const double* cols,
                     size_t col_count, const Cutoff& cutoff, double* out);

}  // namespace frac::ifs

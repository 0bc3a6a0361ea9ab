// Chooses the factor of each cell's map.
#pragma once

#include <cstdint>

namespace frac::grid {

enum FactorMethod { kHull, kLeastSquares, kMinimax };

// A factor is a whole number of these parts of 1.
constexpr int kFactorParts = 16;

// `values` has NaN in holes. For each cell, writes the factor and whether its map is close enough
// to the data to predict it.
void choose_factors(const float* values, int height, int width, int cell, FactorMethod method,
                    int32_t* factors, bool* predicts);

// For a pure code: the factors that carry the detail of each domain, as it is `drawn` from the
// knots, onto the detail that its cell has in `values`.
void match_factors(const float* values, const float* drawn, int height, int width, int cell,
                   FactorMethod method, int32_t* factors);

}  // namespace frac::grid

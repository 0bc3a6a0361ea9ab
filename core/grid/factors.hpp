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

}  // namespace frac::grid

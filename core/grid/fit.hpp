// Fits the parameters of a pass to a sample of its rows, counting what they cost to store.
#pragma once

#include "grid/parameters.hpp"
#include "grid/rows.hpp"

namespace frac::grid {

// `p` holds what the trial used, and is improved. `above` is what changes are counted from.
// fit_terms leaves the trial with the residuals of the new terms.
void fit_terms(Trial& trial, const Parameters& above, Parameters& p);
void fit_contexts(Trial& trial, bool whole, const Parameters& above, Parameters& p);

}  // namespace frac::grid

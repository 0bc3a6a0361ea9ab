#include "grid/fit.hpp"

#include <optional>

#include "grid/stencil.hpp"

namespace frac::grid {
namespace {

constexpr double kBitsPerNat = 1.442695;
constexpr int kScoringRounds = 2;
// Keeps weights that the data says nothing about where the level above had them.
constexpr double kRidge = 100;

// The bits of a pass near the weights `at`: (x - at)' curvature (x - at) / 2 - pull' (x - at).
struct Quadratic {
  Quadratic(const Trial& t, const Trial::Array* rows, int count) : n(count) {
    std::fill_n(pull, n, 0.);
    std::fill_n(matrix, n * n, 0.);
    row_kernels().gather(t, rows, n, matrix, pull);
    for (int a = 0; a < n; ++a) {
      pull[a] *= t.share * kBitsPerNat;
      for (int b = 0; b <= a; ++b) matrix[b * n + a] = matrix[a * n + b] *= t.share * kBitsPerNat;
    }
  }

  const double* curvature(int a) const { return matrix + a * n; }

  double slope(const double* x, int a) const {
    double sum = -pull[a];
    for (int b = 0; b < n; ++b) sum += curvature(a)[b] * (x[b] - at[b]);
    return sum;
  }

  const int n;
  double at[kTerms], pull[kTerms], matrix[kTerms * kTerms];
};

double change_bits(int change) {
  double bits = change ? 3 : 1.2;
  for (int size = std::abs(change); size > 1; size >>= 1) bits += 1.6;
  return bits;
}

// Factors the symmetric `m` in place as L D L', with D on the diagonal, and solves m x = `x`.
void solve(int n, double (&m)[kTerms][kTerms], double* x) {
  for (int a = 0; a < n; ++a) {
    for (int b = 0; b <= a; ++b) {
      double sum = m[a][b];
      for (int k = 0; k < b; ++k) sum -= m[a][k] * m[b][k] * m[k][k];
      m[a][b] = b < a ? sum / m[b][b] : std::max(sum, 1.0);
    }
    for (int k = 0; k < a; ++k) x[a] -= m[a][k] * x[k];
  }
  for (int a = n - 1; a >= 0; --a) {
    x[a] /= m[a][a];
    for (int k = a + 1; k < n; ++k) x[a] -= m[k][a] * x[k];
  }
}

void find_deviations(Trial& t, const Parameters& p) {
  float weights[kContexts];
  std::transform(p.contexts, p.contexts + kContexts, weights, context_weight);
  std::fill_n(t.scratch, t.count, 0.f);
  row_kernels().combine(t.contexts, weights, kContexts, t.count, t.scratch);
}

// The bits of the pass and of its context weights. Leaves what the next step of scoring needs.
double score(Trial& t, bool whole, const Parameters& above, const Parameters& p) {
  find_deviations(t, p);
  double bits = t.share * row_kernels().score(t, family(p.tail, whole), whole);
  if (p.same_contexts(above)) return bits;
  for (int k = 0; k < kContexts; ++k) bits += change_bits(p.contexts[k] - above.contexts[k]);
  return bits + 3;
}

int nearest_context(double weight) {
  if (!(weight > 1.0 / 8192)) return 0;
  return std::clamp(int(3 * (rough_log2(weight) + 12) + 1.5), 1, kLargestContext);
}

// One step of Fisher scoring, kept to weights that a file can hold.
void step_contexts(Trial& t, const Parameters& above, Parameters& p) {
  Quadratic q(t, t.contexts, kContexts);
  double x[kContexts];
  for (int k = 0; k < kContexts; ++k) x[k] = q.at[k] = context_weight(p.contexts[k]);
  // The last sweeps fix one more weight each, and let the others make up for its rounding.
  for (int sweep = -12; sweep < kContexts; ++sweep) {
    for (int k = std::max(sweep, 0); k < kContexts; ++k) {
      const double curvature = q.curvature(k)[k], least = k ? 0 : q.at[0] / 4;
      if (curvature > 0) x[k] = std::max(least, x[k] - q.slope(x, k) / curvature);
      if (k != sweep) continue;
      const auto cost = [&](int code) {
        const double miss = context_weight(code) - x[k];
        return curvature * miss * miss / 2 + change_bits(code - above.contexts[k]);
      };
      p.contexts[k] = nearest_context(x[k]);
      while (p.contexts[k] != above.contexts[k]) {
        const int nearer = p.contexts[k] + (p.contexts[k] < above.contexts[k] ? 1 : -1);
        if (cost(nearer) > cost(p.contexts[k])) break;
        p.contexts[k] = nearer;
      }
      x[k] = context_weight(p.contexts[k]);
    }
  }
}

constexpr double kTermUnit = 1.0 / (1 << kWeightBits);
constexpr int kCoarsestGrain = 7;
// No weight changes by more than this from one level to the next.
constexpr double kLargestChange = 2;

// Each point counts by the inverse of its expected variance. Residuals well inside a step cost
// nothing, which the constant allows for.
void weigh_points(Trial& t, const Parameters& p) {
  find_deviations(t, p);
  for (int j = 0; j < t.count; ++j) {
    const float residual = t.residuals[j], deviation = t.scratch[j];
    t.weights[j] = t.coded[j] / (0.1f * residual * residual + 0.9f * deviation * deviation + 0.1f);
    t.pushes[j] = t.weights[j] * residual;
  }
}

// The best real changes to the weights of the level above, and the factored curvature about them.
struct Optimum {
  int n;
  double changes[kTerms], factors[kTerms][kTerms];
};

Optimum best_changes(const Trial& t, const Parameters& above, const Parameters& used) {
  Optimum best;
  const int n = best.n = kStencilTerms[used.stencil];
  Quadratic q(t, t.terms, n);
  double start[kTerms];
  for (int k = 0; k < n; ++k) q.at[k] = used.terms[k] * kTermUnit;
  for (int k = 0; k < n; ++k) start[k] = above.terms[k] * kTermUnit;
  for (int k = 0; k < n; ++k) {
    best.changes[k] = -q.slope(start, k);
    std::copy_n(q.curvature(k), n, best.factors[k]);
    best.factors[k][k] = best.factors[k][k] * 1.00001 + kRidge;
  }
  solve(n, best.factors, best.changes);
  return best;
}

// Weights that a file can hold. `bits` is what they lose to the optimum, and what they cost.
struct Rounded {
  int grain = 0, terms[kTerms];
  double bits = 0;
};

// Changes in multiples of 2^grain; with no grain, none. Rounding from the last weight to the
// first lets each make up for those before it.
Rounded round_changes(const Optimum& best, const Parameters& above, std::optional<int> grain) {
  Rounded made;
  made.grain = grain.value_or(0);
  const double unit = kTermUnit * (1 << made.grain), most = grain ? kLargestChange : 0;
  double misses[kTerms];
  for (int a = best.n - 1; a >= 0; --a) {
    double wanted = best.changes[a];
    for (int k = a + 1; k < best.n; ++k) wanted -= best.factors[k][a] * misses[k];
    const auto cost = [&](int steps) {
      const double miss = steps * unit - wanted;
      return best.factors[a][a] * miss * miss / 2 + (grain ? change_bits(steps) : 0);
    };
    const auto term = [&](int steps) { return above.terms[a] + steps * (1 << made.grain); };
    int steps = int(std::floor(at_most(at_least(wanted, -most), most) / unit + 0.5));
    if (cost(0) < cost(steps) || std::abs(term(steps)) > kLargestWeight) steps = 0;
    made.terms[a] = term(steps);
    misses[a] = steps * unit - best.changes[a];
    made.bits += cost(steps);
  }
  return made;
}

void update_residuals(Trial& t, const Parameters& used, const int* terms) {
  const int n = kStencilTerms[used.stencil];
  float changes[kTerms];
  for (int k = 0; k < n; ++k) changes[k] = float((used.terms[k] - terms[k]) * kTermUnit);
  row_kernels().combine(t.terms, changes, n, t.count, t.residuals);
  for (int j = 0; j < t.count; ++j) {
    t.residuals[j] = at_most(at_least(t.residuals[j], -kLargestValue), kLargestValue) * t.coded[j];
  }
}

}  // namespace

void fit_terms(Trial& t, const Parameters& above, Parameters& p) {
  weigh_points(t, p);
  const Optimum best = best_changes(t, above, p);
  Rounded chosen = round_changes(best, above, std::nullopt);
  for (int grain = kCoarsestGrain; grain >= 0; --grain) {
    const Rounded tried = round_changes(best, above, grain);
    if (tried.bits < chosen.bits) chosen = tried;
  }
  update_residuals(t, p, chosen.terms);
  p.grain = chosen.grain;
  std::copy_n(chosen.terms, best.n, p.terms);
}

void fit_contexts(Trial& t, bool whole, const Parameters& above, Parameters& p) {
  Parameters tried = p;
  double fewest = score(t, whole, above, p);
  const auto consider = [&] {
    const double bits = score(t, whole, above, tried);
    if (!(bits < fewest)) return false;
    fewest = bits;
    p = tried;
    return true;
  };
  for (int round = 0; round < kScoringRounds; ++round) {
    step_contexts(t, above, tried);
    if (tried.same_contexts(p)) break;
    consider();
  }
  // The tails are scaled to match in the middle, so the same contexts nearly suit them all.
  for (const int direction : {1, -1}) {
    bool better = false;
    for (tried = p; (tried.tail += direction) >= 0 && tried.tail < kTails && consider();)
      better = true;
    if (better) break;
  }
}

}  // namespace frac::grid

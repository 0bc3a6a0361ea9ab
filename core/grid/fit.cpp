#include "grid/fit.hpp"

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

void find_scales(Trial& t, const Parameters& p) {
  float weights[kClues];
  std::transform(p.clues, p.clues + kClues, weights, clue_weight);
  std::fill_n(t.scratch, t.count, 0.f);
  row_kernels().combine(t.clues, weights, kClues, t.count, t.scratch);
}

// The bits of the pass and of its clue weights. Leaves what the next step of scoring needs.
double score(Trial& t, bool whole, const Parameters& above, const Parameters& p) {
  find_scales(t, p);
  double bits = t.share * row_kernels().score(t, family(p.tail, whole), whole);
  if (p.same_scales(above)) return bits;
  for (int k = 0; k < kClues; ++k) bits += change_bits(p.clues[k] - above.clues[k]);
  return bits + 3;
}

int nearest_clue(double weight) {
  if (!(weight > 1.0 / 8192)) return 0;
  return std::clamp(int(3 * (rough_log2(weight) + 12) + 1.5), 1, kLargestClue);
}

// One step of Fisher scoring, kept to weights that a file can hold.
void step_clues(Trial& t, const Parameters& above, Parameters& p) {
  Quadratic q(t, t.clues, kClues);
  double x[kClues];
  for (int k = 0; k < kClues; ++k) x[k] = q.at[k] = clue_weight(p.clues[k]);
  // The last sweeps fix one more weight each, and let the others make up for its rounding.
  for (int sweep = -12; sweep < kClues; ++sweep) {
    for (int k = std::max(sweep, 0); k < kClues; ++k) {
      const double curvature = q.curvature(k)[k], least = k ? 0 : q.at[0] / 4;
      if (curvature > 0) x[k] = std::max(least, x[k] - q.slope(x, k) / curvature);
      if (k != sweep) continue;
      const auto cost = [&](int code) {
        const double miss = clue_weight(code) - x[k];
        return curvature * miss * miss / 2 + change_bits(code - above.clues[k]);
      };
      p.clues[k] = nearest_clue(x[k]);
      while (p.clues[k] != above.clues[k]) {
        const int nearer = p.clues[k] + (p.clues[k] < above.clues[k] ? 1 : -1);
        if (cost(nearer) > cost(p.clues[k])) break;
        p.clues[k] = nearer;
      }
      x[k] = clue_weight(p.clues[k]);
    }
  }
}

}  // namespace

void fit_terms(Trial& t, const Parameters& above, Parameters& p) {
  // Each point counts by the inverse of its expected variance. Residuals well inside a step cost
  // nothing, which the constant allows for.
  find_scales(t, p);
  for (int j = 0; j < t.count; ++j) {
    const float residual = t.residuals[j], scale = t.scratch[j];
    t.weights[j] = t.coded[j] / (0.1f * residual * residual + 0.9f * scale * scale + 0.1f);
    t.pushes[j] = t.weights[j] * residual;
  }

  constexpr double kUnit = 1.0 / (1 << kWeightBits);
  const int n = kStencilTerms[p.stencil];
  const Parameters used = p;
  Quadratic q(t, t.terms, n);
  double best[kTerms], m[kTerms][kTerms], start[kTerms];
  for (int k = 0; k < n; ++k) q.at[k] = p.terms[k] * kUnit;
  for (int k = 0; k < n; ++k) start[k] = above.terms[k] * kUnit;
  for (int k = 0; k < n; ++k) {
    best[k] = -q.slope(start, k);
    std::copy_n(q.curvature(k), n, m[k]);
    m[k][k] = m[k][k] * 1.00001 + kRidge;
  }
  solve(n, m, best);
  double fewest = 0;
  for (int grain = 8; grain >= 0; --grain) {
    // Rounding from the last weight to the first lets each make up for those before it.
    // The first round prices keeping the weights of the level above.
    const double unit = kUnit * (1 << grain), most = grain < 8 ? 2 : 0;
    double misses[kTerms], bits = 0;
    int terms[kTerms];
    for (int a = n - 1; a >= 0; --a) {
      double wanted = best[a];
      for (int k = a + 1; k < n; ++k) wanted -= m[k][a] * misses[k];
      const auto cost = [&](int steps) {
        const double miss = steps * unit - wanted;
        return m[a][a] * miss * miss / 2 + (most > 0 ? change_bits(steps) : 0);
      };
      int steps = int(std::floor(at_most(at_least(wanted, -most), most) / unit + 0.5));
      terms[a] = above.terms[a] + steps * (1 << grain);
      if (cost(0) < cost(steps) || std::abs(terms[a]) > kLargestWeight) {
        steps = 0;
        terms[a] = above.terms[a];
      }
      misses[a] = steps * unit - best[a];
      bits += cost(steps);
    }
    if (bits < fewest || grain == 8) {
      fewest = bits;
      p.grain = grain % 8;
      std::copy_n(terms, n, p.terms);
    }
  }
  float changes[kTerms];
  for (int k = 0; k < n; ++k) changes[k] = float((used.terms[k] - p.terms[k]) * kUnit);
  row_kernels().combine(t.terms, changes, n, t.count, t.residuals);
  for (int j = 0; j < t.count; ++j) {
    t.residuals[j] = at_most(at_least(t.residuals[j], -kLargestValue), kLargestValue) * t.coded[j];
  }
}

void fit_clues(Trial& t, bool whole, const Parameters& above, Parameters& p) {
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
    step_clues(t, above, tried);
    if (tried.same_scales(p)) break;
    consider();
  }
  // The tails are scaled to match in the middle, so the same clues nearly suit them all.
  for (const int direction : {1, -1}) {
    bool better = false;
    for (tried = p; (tried.tail += direction) >= 0 && tried.tail < kTails && consider();)
      better = true;
    if (better) break;
  }
}

}  // namespace frac::grid

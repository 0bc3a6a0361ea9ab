#include "grid/fit.hpp"

#include "grid/pyramid.hpp"
#include "grid/streams.hpp"

namespace frac::grid {
namespace {

constexpr double kBitsPerNat = 1.442695;
// Sums are taken over stretches that stay in the first-level cache.
constexpr int kStretch = 256;

// The bits of a pass near the weights `at`: (x - at)' curvature (x - at) / 2 - pull' (x - at).
template <int N>
struct Quadratic {
  double at[N], pull[N] = {}, curvature[N][N] = {};

  // Adds sum(weight * row_a * row_b) and sum(push * row_a), times `scale`.
  void gather(const float (*rows)[Trial::kPitch], const float* weights, const float* pushes, int count,
              double scale) {
    const auto dot = row_kernels().dot;
    alignas(32) float weighted[kStretch];
    for (int start = 0; start < count; start += kStretch) {
      const int n = std::min(kStretch, count - start);
      for (int a = 0; a < N; ++a) {
        for (int j = 0; j < n; ++j) weighted[j] = rows[a][start + j] * weights[start + j];
        pull[a] += scale * dot(n, rows[a] + start, pushes + start);
        for (int b = 0; b <= a; ++b) curvature[a][b] += scale * dot(n, weighted, rows[b] + start);
      }
    }
    for (int a = 0; a < N; ++a) {
      for (int b = 0; b < a; ++b) curvature[b][a] = curvature[a][b];
    }
  }

  double slope(const double* x, int a) const {
    double sum = -pull[a];
    for (int b = 0; b < N; ++b) sum += curvature[a][b] * (x[b] - at[b]);
    return sum;
  }

  double bits(const double* x) const {
    double sum = 0;
    for (int a = 0; a < N; ++a) sum += (x[a] - at[a]) * (slope(x, a) - pull[a]) / 2;
    return sum;
  }
};

double change_bits(int change) {
  double bits = change ? 3 : 1.2;
  for (int size = std::abs(change); size > 1; size >>= 1) bits += 1.6;
  return bits;
}

// Factors the symmetric `m` in place as L D L', with D on the diagonal, and solves m x = `x`.
void solve(double (&m)[kTerms][kTerms], double* x) {
  for (int a = 0; a < kTerms; ++a) {
    for (int b = 0; b <= a; ++b) {
      double sum = m[a][b];
      for (int k = 0; k < b; ++k) sum -= m[a][k] * m[b][k] * m[k][k];
      m[a][b] = b < a ? sum / m[b][b] : std::max(sum, 1.0);
    }
    for (int k = 0; k < a; ++k) x[a] -= m[a][k] * x[k];
  }
  for (int a = kTerms - 1; a >= 0; --a) {
    x[a] /= m[a][a];
    for (int k = a + 1; k < kTerms; ++k) x[a] -= m[k][a] * x[k];
  }
}

// The bits of the pass with these clue weights. Leaves what the next step of scoring needs.
double score(Trial& t, const Family& tables, const Parameters& p) {
  const Weights w = p.weights();
  float *weights = t.scratch[0], *pushes = t.scratch[1], *scales = t.scratch[2];
  std::fill_n(scales, t.count, w.clues[0] + 1e-6f);
  for (int k = 1; k < kClues; ++k) {
    for (int j = 0; j < t.count && w.clues[k] != 0; ++j) scales[j] += w.clues[k] * t.clues[k][j];
  }
  double bits = 0;
  for (int j = 0; j < t.count; ++j) {
    const int scale = t.coded[j] != 0 ? scale_number(scales[j]) : 0, raw = raw_bits(scale);
    const TableFit& fit = tables.fits[scale - raw * kScalesPerOctave + (raw ? 0 : t.halves[j])];
    const auto symbol = uint8_t(std::clamp(symbol_of(t.numbers[j], raw), -127, 127));
    bits += fit.bits[symbol] + float(raw);
    weights[j] = fit.information;
    pushes[j] = fit.slopes[symbol];
  }
  for (int j = 0; j < t.count; ++j) {
    const float inverse = 1.f / at_least(scales[j], 1.f / 32);
    weights[j] *= inverse * inverse;
    pushes[j] *= inverse;
  }
  return bits * t.share;
}

int nearest_clue(double weight) {
  if (!(weight > 1.0 / 8192)) return 0;
  return std::clamp(int(3 * (rough_log2(weight) + 12) + 1.5), 1, kLargestClue);
}

// One step of Fisher scoring, kept to weights that a file can hold.
void step_clues(Trial& t, const Parameters& above, Parameters& p) {
  Quadratic<kClues> q;
  q.gather(t.clues, t.scratch[0], t.scratch[1], t.count, t.share * kBitsPerNat);
  double x[kClues];
  for (int k = 0; k < kClues; ++k) x[k] = q.at[k] = clue_weight(p.clues[k]);
  // The last sweeps fix one more weight each, and let the others make up for its rounding.
  for (int sweep = -12; sweep < kClues; ++sweep) {
    for (int k = std::max(sweep, 0); k < kClues; ++k) {
      const double curvature = q.curvature[k][k], least = k ? 0 : q.at[0] / 4;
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

void fit_terms(Trial& t, bool whole, const Parameters& above, Parameters& p) {
  // Each point counts by the inverse variance of the residuals around it. Residuals well inside
  // the quantiser's step cost nothing, which the floor allows for.
  float *weights = t.scratch[0], *pushes = t.scratch[1], *squares = t.scratch[2] + 2;
  const float floor = whole ? float(knob("WFLOOR", 0.1)) : float(knob("FLOOR", 0.1)) * p.quantiser().step * p.quantiser().step;
  std::fill_n(squares - 2, t.count + 4, 0.f);
  for (int j = 0; j < t.count; ++j) squares[j] = t.residuals[j] * t.residuals[j];
  const float own = float(knob("OWN", 0.3)), oth = (1 - own) / 4;
  for (int j = 0; j < t.count; ++j) {
    const float around = (squares[j - 2] + squares[j - 1]) + (squares[j + 1] + squares[j + 2]);
    weights[j] = t.coded[j] / (own * squares[j] + oth * around + floor);
    pushes[j] = weights[j] * t.residuals[j];
  }
  constexpr double kUnit = 1.0 / (1 << kWeightBits);
  Quadratic<kTerms> q;
  q.gather(t.terms, weights, pushes, t.count, t.share * kBitsPerNat * knob("GAIN", 1));
  double best[kTerms], m[kTerms][kTerms], x[kTerms];
  for (int k = 0; k < kTerms; ++k) q.at[k] = p.terms[k] * kUnit;
  for (int k = 0; k < kTerms; ++k) x[k] = above.terms[k] * kUnit;
  for (int k = 0; k < kTerms; ++k) {
    best[k] = -q.slope(x, k);
    std::copy_n(q.curvature[k], kTerms, m[k]);
    m[k][k] = m[k][k] * 1.00001 + knob("RIDGE", 100);
  }
  solve(m, best);
  double fewest = q.bits(x);
  std::copy_n(above.terms, kTerms, p.terms);
  for (int grain = 0; grain < 8; ++grain) {
    // Rounding from the last weight to the first lets each make up for those before it.
    const double unit = kUnit * (1 << grain);
    double misses[kTerms], bits = 4;
    int terms[kTerms];
    for (int a = kTerms - 1; a >= 0; --a) {
      double wanted = best[a];
      for (int k = a + 1; k < kTerms; ++k) wanted -= m[k][a] * misses[k];
      const auto cost = [&](int n) { return m[a][a] * (n * unit - wanted) * (n * unit - wanted) / 2 + change_bits(n); };
      int steps = int(std::floor(at_most(at_least(wanted, -2.0), 2.0) / unit + 0.5));
      if (cost(0) < cost(steps) || std::abs(above.terms[a] + steps * (1 << grain)) > kLargestWeight) steps = 0;
      misses[a] = steps * unit - best[a];
      terms[a] = above.terms[a] + steps * (1 << grain);
      x[a] = terms[a] * kUnit;
      bits += change_bits(steps);
    }
    if (bits += q.bits(x); bits < fewest) {
      fewest = bits;
      p.grain = grain;
      std::copy_n(terms, kTerms, p.terms);
    }
  }
}

void fit_clues(Trial& t, bool whole, int rounds, const Parameters& above, Parameters& p) {
  Parameters tried = p;
  double fewest = score(t, family(p.tail, whole), p);
  const auto consider = [&] {
    double bits = score(t, family(tried.tail, whole), tried) + 3;
    for (int k = 0; k < kClues; ++k) bits += change_bits(tried.clues[k] - above.clues[k]);
    if (!(bits < fewest)) return false;
    fewest = bits;
    p = tried;
    return true;
  };
  for (int round = 0; round < rounds; ++round) {
    step_clues(t, above, tried);
    consider();
  }
  for (const int direction : {1, -1}) {
    bool better = false;
    for (tried = p; (tried.tail += direction) >= 0 && tried.tail < kTails; better = true) {
      score(t, family(tried.tail, whole), tried);
      step_clues(t, above, tried);
      if (!consider()) break;
    }
    if (better) break;
  }
}

}  // namespace frac::grid

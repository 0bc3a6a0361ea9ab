// The parameters of a pass as a file holds them: small integers, each a change from the level
// above.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "base/range_coder.hpp"
#include "grid/rows.hpp"
#include "grid/tables.hpp"

namespace frac::grid {

constexpr int kWeightBits = 10;
constexpr int kLargestWeight = 8 << kWeightBits;
constexpr int kLargestContext = 127;

// 0, and then three values to the octave from 2^-12.
inline float context_weight(int code) {
  constexpr float kThirds[3] = {1.f, 1.25f, 1.625f};
  return code ? std::ldexp(kThirds[(code - 1) % 3], (code - 1) / 3 - 12) : 0.f;
}

struct Parameters {
  bool corrected = true;
  int stencil = 0, tail = 1;
  // Changes to `terms` are multiples of 2^grain.
  int grain = 0;
  int terms[kTerms] = {};
  int contexts[kContexts] = {};

  bool same_contexts(const Parameters& other) const {
    return tail == other.tail && std::equal(contexts, contexts + kContexts, other.contexts);
  }

  Weights weights() const {
    Weights w;
    w.stencil = stencil;
    for (int k = 0; k < kTerms; ++k) w.terms[k] = float(terms[k]) / (1 << kWeightBits);
    for (int k = 0; k < kContexts; ++k) w.contexts[k] = context_weight(contexts[k]);
    return w;
  }
};

// The four-point rule, and deviations that follow the neighbours' corrections.
inline Parameters initial_parameters(int pass) {
  Parameters p;
  std::fill_n(p.terms + 1, 4, pass == 2 ? -16 : -32);
  p.terms[kMapTerm] = 1 << kWeightBits;
  const int contexts[kPasses][kContexts] = {{28, 28, 25, 25, 19, 19, 22, 0},
                                            {28, 28, 25, 22, 16, 19, 28, 22},
                                            {28, 25, 22, 22, 16, 16, 25, 26}};
  std::copy_n(contexts[pass], kContexts, p.contexts);
  return p;
}

// Up to so many grades, a correction is so many 32nds less than a whole number of units.
struct Shortening {
  int grades = 0, parts = 0;

  void apply(Row& row) const {
    row.short_grades = grades;
    row.shortening = float(parts) / 32;
  }
};

// What codes parameters within one block.
class ParameterCoder {
 public:
  // On entry `p` holds the level above; on return it equals `wanted`, which a decoder ignores.
  template <class Coder>
  void code(Coder& coder, Parameters& p, const Parameters& wanted) {
    p.corrected = coder.bit(corrected_, wanted.corrected);
    if (coder.bit(new_terms_, p.stencil != wanted.stencil ||
                                  !std::equal(p.terms, p.terms + kTerms, wanted.terms))) {
      p.stencil = int(coder.bits(2, uint32_t(wanted.stencil)));
      if (p.stencil >= kStencils) throw Corrupt("a stencil is unknown");
      std::fill(p.terms + kStencilTerms[p.stencil], p.terms + kTerms, 0);
      const int unit = 1 << coder.bits(3, uint32_t(wanted.grain));
      for (int k = 0; k < kStencilTerms[p.stencil]; ++k) {
        change(coder, terms_, p.terms[k], wanted.terms[k], -kLargestWeight, kLargestWeight, unit);
      }
    }
    // Contexts serve the corrections, and the widest stencil.
    if (!p.corrected && p.stencil < kStencils - 1) return;
    if (coder.bit(new_contexts_, !p.same_contexts(wanted))) {
      p.tail = int(coder.bits(2, uint32_t(wanted.tail)));
      for (int k = 0; k < kContexts; ++k)
        change(coder, contexts_, p.contexts[k], wanted.contexts[k], 0, kLargestContext);
    }
  }

  // For a corrected pass of the soft coding. On entry `own` holds that of the last such pass.
  template <class Coder>
  void code(Coder& coder, Shortening& own, const Shortening& wanted) {
    if (!coder.bit(new_shortening_, wanted.grades != own.grades || wanted.parts != own.parts))
      return;
    own.grades = int(coder.bits(5, uint32_t(wanted.grades)));
    own.parts = int(coder.bits(4, uint32_t(wanted.parts)));
  }

 private:
  template <class Coder>
  static void change(Coder& coder, Number& model, int& value, int wanted, int low, int high,
                     int unit = 1) {
    const int64_t next = value + int64_t(coder.integer(model, (wanted - value) / unit)) * unit;
    if (next < low || next > high) throw Corrupt("a parameter is out of range");
    value = int(next);
  }

  Bit corrected_, new_terms_, new_contexts_, new_shortening_;
  Number terms_, contexts_;
};

}  // namespace frac::grid

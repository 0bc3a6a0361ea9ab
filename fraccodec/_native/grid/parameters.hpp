// The parameters of a pass as a file holds them: small integers, each a change from the level above.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "grid/model.hpp"
#include "grid/tables.hpp"
#include "range_coder.hpp"

namespace frac::grid {

constexpr int kWeightBits = 10;
constexpr int kLargestWeight = 8 << kWeightBits;
constexpr int kLargestClue = 127;
constexpr int kStepUnit = 16;

// 0, and then three values to the octave from 2^-12.
inline float clue_weight(int code) {
  constexpr float kThirds[3] = {1.f, 1.25f, 1.625f};
  return code ? std::ldexp(kThirds[(code - 1) % 3], (code - 1) / 3 - 12) : 0.f;
}

struct Parameters {
  bool corrected = true;
  int first = kStepUnit, step = kStepUnit, tail = 1;
  // Changes to `terms` are multiples of 2^grain.
  int grain = 0;
  int terms[kTerms] = {};
  int clues[kClues] = {};

  Weights weights() const {
    Weights w;
    for (int k = 0; k < kTerms; ++k) w.terms[k] = float(terms[k]) / (1 << kWeightBits);
    for (int k = 0; k < kClues; ++k) w.clues[k] = clue_weight(clues[k]);
    return w;
  }
  Quantiser quantiser() const { return {float(first) / kStepUnit, float(step) / kStepUnit, 0.5f}; }
};

// The four-point rule, and scales that follow the neighbours' corrections.
inline Parameters initial_parameters(int pass) {
  Parameters p;
  const int outer = pass == 0 ? -32 : pass == 1 ? -32 : -16;
  std::fill_n(p.terms + 1, 4, outer);
  p.terms[kMapTerm] = 1 << kWeightBits;
  const int clues[kPasses][kClues] = {{28, 28, 25, 0, 25, 28, 19, 22, 19, 0, 0, 0},
                                      {28, 28, 25, 0, 22, 28, 16, 16, 19, 28, 22, 0},
                                      {28, 25, 22, 0, 22, 28, 16, 0, 16, 25, 26, 0}};
  std::copy_n(clues[pass], kClues, p.clues);
  return p;
}

// What codes parameters within one block.
class ParameterCoder {
 public:
  // On entry `p` holds the level above; on return it equals `wanted`, which a decoder ignores.
  template <class Coder>
  void code(Coder& coder, Parameters& p, const Parameters& wanted) {
    p.corrected = coder.bit(corrected_, wanted.corrected);
    if (coder.bit(new_terms_, !std::equal(p.terms, p.terms + kTerms, wanted.terms))) {
      const int unit = 1 << coder.bits(3, uint32_t(wanted.grain));
      for (int k = 0; k < kTerms; ++k) {
        change(coder, terms_, p.terms[k], wanted.terms[k], -kLargestWeight, kLargestWeight, unit);
      }
    }
    if (!p.corrected) return;
    change(coder, steps_, p.first, wanted.first, 1, kStepUnit);
    change(coder, steps_, p.step, wanted.step, 1, kStepUnit);
    if (coder.bit(new_clues_, p.tail != wanted.tail || !std::equal(p.clues, p.clues + kClues, wanted.clues))) {
      p.tail = int(coder.bits(2, uint32_t(wanted.tail)));
      for (int k = 0; k < kClues; ++k) change(coder, clues_, p.clues[k], wanted.clues[k], 0, kLargestClue);
    }
  }

 private:
  template <class Coder>
  static void change(Coder& coder, Number& model, int& value, int wanted, int low, int high, int unit = 1) {
    const int64_t next = value + int64_t(coder.integer(model, (wanted - value) / unit)) * unit;
    if (next < low || next > high) throw Corrupt("a parameter is out of range");
    value = int(next);
  }

  Bit corrected_, new_terms_, new_clues_;
  Number terms_, steps_, clues_;
};

}  // namespace frac::grid

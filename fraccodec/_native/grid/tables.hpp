// The fixed Student-t tables that code corrections.
#pragma once

#include "grid/model.hpp"

namespace frac::grid {

constexpr int kSlotBits = 12;
constexpr uint32_t kSlots = 1u << kSlotBits;
constexpr int kEscape = -128;
constexpr int kTails = 4;

// Arrays of 256 are indexed by the symbol as an unsigned byte.
struct Table {
  struct Span {
    uint16_t first, count;
  };
  Span spans[256];
  int8_t symbols[kSlots];
  // Symbols of a larger size are sent as kEscape.
  int reach;
};

// What the encoder needs to fit scales: each symbol's cost in bits, the slope of its log
// probability against the log of the scale, and the mean square of that slope.
struct TableFit {
  float bits[256];
  float slopes[256];
  float information;
};

struct Family {
  Table tables[2 * kTables];
  TableFit fits[2 * kTables];
};

// `tail` runs from the heaviest to the lightest. Families are built on first use.
const Family& family(int tail, bool whole);

// Within 0.0001 of log2, and the same on every machine.
double rough_log2(double value);

}  // namespace frac::grid

#include "grid/tables.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>

namespace frac::grid {
namespace {

constexpr int kWidest = 127;
// The density is (1 + x^2 / spread)^-power: Student's t with 2 * power - 1 degrees of freedom.
constexpr int kPowers[kTails] = {2, 3, 5, 9};
constexpr double kSpreads[kTails] = {2, 4.5, 9.5, 19.5};

double density(double x, int tail) {
  const double base = 1 / (1 + x * x / kSpreads[tail]);
  double result = base;
  for (int i = 1; i < kPowers[tail]; ++i) result *= base;
  return result;
}

void build(int tail, int number, double centre, Table& table, TableFit& fit) {
  const double scale = std::ldexp(8.5 + number % kScalesPerOctave, number / kScalesPerOctave - 8);
  double mass[2 * kWidest + 1], slope[2 * kWidest + 1], total = 0;
  for (int s = -kWidest; s <= kWidest; ++s) {
    const int parts = std::abs(s) <= 2 ? 32 : 1;
    const double low = s - 0.5 - centre;
    double sum = 0;
    for (int i = 0; i < parts; ++i) sum += density((low + (i + 0.5) / parts) / scale, tail);
    total += mass[s + kWidest] = sum / parts;
    const double edges = low * density(low / scale, tail) - (low + 1) * density((low + 1) / scale, tail);
    slope[s + kWidest] = edges / mass[s + kWidest];
  }
  const auto share = [&](int s) { return mass[s + kWidest] / total * kSlots; };
  table.reach = 1;
  while (table.reach < kWidest && share(table.reach + 1) >= 0.5) ++table.reach;
  double escaped = kSlots;
  int left = kSlots;
  for (int s = -table.reach; s <= table.reach; ++s) {
    escaped -= share(s);
    if (s) left -= table.spans[uint8_t(s)].count = uint16_t(std::max(1.0, share(s) + 0.5));
  }
  left -= table.spans[uint8_t(kEscape)].count = uint16_t(std::max(1.0, escaped + 0.5));
  table.spans[0].count = uint16_t(left);

  uint16_t first = 0;
  for (int s = kEscape; s <= kWidest; ++s) {
    Table::Span& span = table.spans[uint8_t(s)];
    span.first = first;
    std::fill_n(table.symbols + first, span.count, int8_t(s));
    first = uint16_t(first + span.count);
  }
  for (int s = kEscape; s <= kWidest; ++s) {
    const bool escapes = std::abs(s) > table.reach;
    const int count = table.spans[uint8_t(escapes ? kEscape : s)].count, at = std::max(s, -kWidest);
    const double extra = escapes ? 2 + 2 * rough_log2(std::abs(s) - table.reach) : 0;
    fit.bits[uint8_t(s)] = float(kSlotBits - rough_log2(count) + extra);
    fit.slopes[uint8_t(s)] = float(slope[at + kWidest]);
    fit.information += float(mass[at + kWidest] / total * slope[at + kWidest] * slope[at + kWidest]);
  }
}

std::unique_ptr<Family> build_family(int tail, bool whole) {
  auto made = std::make_unique<Family>();
  for (int half = 0; half < 2; ++half) {
    const int first = half * kOffCentre;
    made->tables[first].spans[0].count = kSlots;
    for (int number = 1; number < kTables && (whole || !half); ++number) {
      const double centre = whole ? 0.125 + 0.25 * half : 0;
      build(tail, number, centre, made->tables[first + number], made->fits[first + number]);
    }
  }
  return made;
}

}  // namespace

const Family& family(int tail, bool whole) {
  static std::once_flag once[kTails][2];
  static std::unique_ptr<Family> families[kTails][2];
  std::call_once(once[tail][whole], [&] { families[tail][whole] = build_family(tail, whole); });
  return *families[tail][whole];
}

double rough_log2(double value) {
  int exponent;
  const double mantissa = 2 * std::frexp(value, &exponent);
  const double z = (mantissa - 1) / (mantissa + 1), square = z * z;
  return exponent - 1 + 2.885390082 * z * (1 + square * (1. / 3 + square * (0.2 + square / 7)));
}

}  // namespace frac::grid

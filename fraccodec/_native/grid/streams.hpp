// A row of numbers to and from two streams: interleaved rANS for symbols, and plain bits.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "common.hpp"
#include "grid/rows.hpp"
#include "grid/stencil.hpp"
#include "grid/tables.hpp"

namespace frac::grid {

constexpr int kStates = 4;
constexpr uint32_t kLowestState = 1u << 16;
// No honest number is larger, and sums of these stay far inside 32 bits.
constexpr int kNumberBits = 28;

struct ByteView {
  const uint8_t* data;
  size_t size;
};

// The number without its raw low bits, rounded to the nearest.
inline int32_t symbol_of(int32_t number, int raw) { return (number + ((1 << raw) >> 1)) >> raw; }

class BitWriter {
 public:
  void put(uint32_t value, int count) {
    held_ |= uint64_t(value) << filled_;
    for (filled_ += count; filled_ >= 8; filled_ -= 8, held_ >>= 8) out_.push_back(uint8_t(held_));
  }
  Bytes finish() {
    put(0, 7);
    return std::move(out_);
  }

 private:
  Bytes out_;
  uint64_t held_ = 0;
  int filled_ = 0;
};

class BitReader {
 public:
  explicit BitReader(ByteView bytes) : bytes_(bytes) {}
  uint32_t get(int count) {
    for (; filled_ < count; filled_ += 8) {
      if (position_ == bytes_.size) throw Corrupt("its plain bits end early");
      held_ |= uint64_t(bytes_.data[position_++]) << filled_;
    }
    const auto value = uint32_t(held_ & ((uint64_t(1) << count) - 1));
    held_ >>= count;
    filled_ -= count;
    return value;
  }
  void finish() const {
    if (position_ != bytes_.size) throw Corrupt("its plain bits have bytes left over");
  }

 private:
  ByteView bytes_;
  size_t position_ = 0;
  uint64_t held_ = 0;
  int filled_ = 0;
};

class NumberWriter {
 public:
  // `room` holds a span for every symbol to come: rANS codes them last to first.
  explicit NumberWriter(Table::Span* room) : first_(room), next_(room) {}

  void write(const Family& family, int count, bool any_raw, const Row& row) {
    bool plain = !any_raw;
    for (int j = 0; j < count && !any_raw; ++j) {
      const Table& table = family.tables[row.tables[j]];
      next_[j] = table.spans[uint8_t(row.numbers[j])];
      plain &= uint32_t(row.numbers[j] + table.reach) <= uint32_t(2 * table.reach);
    }
    for (int j = 0; j < count && !plain; ++j) {
      const Table& table = family.tables[row.tables[j]];
      const int raw = raw_bits(row.scales[j]);
      const int32_t symbol = symbol_of(row.numbers[j], raw), beyond = std::abs(symbol) - table.reach;
      next_[j] = table.spans[uint8_t(beyond > 0 ? kEscape : symbol)];
      if (beyond > 0) write_escape(uint32_t(beyond), symbol < 0);
      if (raw) bits_.put(uint32_t(row.numbers[j] + (1 << (raw - 1))) & ((1u << raw) - 1), raw);
    }
    next_ += count;
  }

  // A point in the streams to go back to.
  struct Mark {
    Table::Span* next;
    BitWriter bits;
  };
  Mark mark() const { return {next_, bits_}; }
  void rewind(const Mark& mark) {
    next_ = mark.next;
    bits_ = mark.bits;
  }

  Bytes finish_bits() { return bits_.finish(); }

  // Words overwrite the spans that have been coded, which lie behind them.
  Bytes finish_symbols() {
    if (next_ == first_) return {};
    uint32_t states[kStates];
    std::fill_n(states, kStates, kLowestState);
    uint8_t* const end = reinterpret_cast<uint8_t*>(next_);
    uint8_t* words = end;
    for (Table::Span* group = next_; group != first_;) {
      group -= kStates;
      each<0, kStates>([&](auto k) {
        constexpr int lane = kStates - 1 - k;
        const Table::Span span = group[lane];
        uint32_t x = states[lane];
        const bool full = x >> (32 - kSlotBits) >= span.count;
        words[-2] = uint8_t(x);
        words[-1] = uint8_t(x >> 8);
        words -= 2 * full;
        x >>= 16 * full;
        states[lane] = x + span.first + x / span.count * (kSlots - span.count);
      });
    }
    Bytes out;
    for (int i = 0; i < 4 * kStates; ++i) out.push_back(uint8_t(states[i / 4] >> 8 * (i % 4)));
    out.insert(out.end(), words, end);
    return out;
  }

 private:
  void write_escape(uint32_t beyond, bool negative) {
    int length = 0;
    while (beyond >> (length + 1)) ++length;
    bits_.put(1u << length, length + 1);
    bits_.put(beyond - (1u << length), length);
    bits_.put(negative, 1);
  }

  Table::Span *first_, *next_;
  BitWriter bits_;
};

class NumberReader {
 public:
  NumberReader(ByteView bits, ByteView symbols) : bits_(bits), words_(symbols.data, symbols.data + symbols.size) {
    // The spare bytes let a whole row be read before the position is checked.
    words_.resize(symbols.size + 4 * kStates + 2 * kRowLength + 2);
    end_ = words_.data() + symbols.size;
    next_ = words_.data() + (symbols.size ? 4 * kStates : 0);
    std::fill_n(states_, kStates, symbols.size ? 0 : kLowestState);
    for (int i = 0; i < 4 * kStates; ++i) states_[i / 4] |= uint32_t(words_[size_t(i)]) << 8 * (i % 4);
  }

  void read(const Family& family, int count, bool any_raw, Row& row) {
    uint32_t states[kStates];
    std::copy_n(states_, kStates, states);
    const uint8_t* next = next_;
    for (int j = 0; j < count; j += kStates) {
      each<0, kStates>([&](auto lane) {
        const Table& table = family.tables[row.tables[j + lane]];
        const uint32_t slot = states[lane] % kSlots;
        const int8_t symbol = table.symbols[slot];
        const Table::Span span = table.spans[uint8_t(symbol)];
        const uint32_t x = span.count * (states[lane] >> kSlotBits) + (slot - span.first);
        const uint32_t low = x < kLowestState, word = next[0] | uint32_t(next[1]) << 8;
        states[lane] = x << (16 * low) | (word & (0 - low));
        next += 2 * low;
        row.numbers[j + lane] = symbol;
      });
    }
    std::copy_n(states, kStates, states_);
    if ((next_ = next) > end_) throw Corrupt("its symbols end early");
    int32_t escaped = 0;
    for (int j = 0; j < count; ++j) escaped |= row.numbers[j] == kEscape;
    for (int j = 0; j < count && (any_raw || escaped); ++j) {
      if (!any_raw && row.numbers[j] != kEscape) continue;
      const int raw = raw_bits(row.scales[j]);
      if (row.numbers[j] == kEscape) row.numbers[j] = read_escape(family.tables[row.tables[j]].reach, raw);
      row.numbers[j] = row.numbers[j] * (1 << raw) + int32_t(bits_.get(raw)) - ((1 << raw) >> 1);
    }
  }

  void finish() const {
    bits_.finish();
    if (next_ != end_ || std::count(states_, states_ + kStates, kLowestState) != kStates) {
      throw Corrupt("its symbols do not end where they should");
    }
  }

 private:
  int32_t read_escape(int reach, int raw) {
    int length = 0;
    while (!bits_.get(1)) {
      if (++length + raw >= kNumberBits) throw Corrupt("a correction is too large");
    }
    const int32_t size = reach + (1 << length) + int32_t(bits_.get(length));
    return bits_.get(1) ? -size : size;
  }

  BitReader bits_;
  Bytes words_;
  const uint8_t *next_, *end_;
  uint32_t states_[kStates];
};

}  // namespace frac::grid

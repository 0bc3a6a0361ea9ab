// A row of numbers to and from two streams: interleaved rANS for symbols, and plain bits.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "base/cursor.hpp"
#include "grid/bits.hpp"
#include "grid/rows.hpp"
#include "grid/stencil.hpp"
#include "grid/tables.hpp"

namespace frac::grid {

// No honest number is larger, and sums of these stay far inside 32 bits.
constexpr int kNumberBits = 28;

class NumberWriter {
 public:
  // `room` holds a span for every symbol to come: rANS codes them last to first.
  explicit NumberWriter(uint32_t* room) : first_(room), next_(room) {}

  void write(const Family& family, Segment own, bool whole, Row& row) {
    const bool any_raw = kernels_.choose_tables(own, whole, row);
    const bool escapes = kernels_.find_spans(family, own, row, next_);
    for (int k = 0, j = own.first; k < own.count && (escapes || any_raw); ++k, ++j) {
      if (row.grades[j] < kTables && !is_escape(next_[k])) continue;
      const int raw = raw_bits(row.grades[j]);
      if (is_escape(next_[k])) {
        const int32_t symbol = symbol_of(row.numbers[j], raw);
        write_escape(uint32_t(std::abs(symbol) - family.reaches[row.tables[j]]), symbol < 0);
      }
      if (raw) bits_.put(uint32_t(row.numbers[j] + (1 << (raw - 1))) & ((1u << raw) - 1), raw);
    }
    next_ += own.count;
  }

  // A point in the streams to go back to.
  struct Mark {
    uint32_t* next;
    size_t bits;
  };
  Mark mark() const { return {next_, bits_.size()}; }
  void rewind(const Mark& mark) {
    next_ = mark.next;
    bits_.keep_only(mark.bits);
  }

  Bytes finish_bits() { return bits_.finish(); }

  // More states decode faster, and each costs about three bytes.
  Bytes finish_symbols(int states) {
    if (next_ == first_) return {};
    Rans rans{};
    rans.count = states;
    std::fill_n(rans.states, states, kLowestState);
    uint8_t* const end = reinterpret_cast<uint8_t*>(next_ + kLanes);
    uint8_t* const words = kernels_.push(rans, first_, size_t(next_ - first_), end);
    Bytes out{uint8_t(states)};
    for (int i = 0; i < 4 * states; ++i) out.push_back(uint8_t(rans.states[i / 4] >> 8 * (i % 4)));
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

  const RowKernels& kernels_ = row_kernels();
  uint32_t *first_, *next_;
  BitWriter bits_;
};

class NumberReader {
 public:
  NumberReader(ByteView bits, ByteView symbols) : bits_(bits) {
    Cursor cursor(symbols, "its stream of symbols");
    const int states = rans_.count = symbols.size ? cursor.byte() : 0;
    if (symbols.size && (states < 1 || states > kMostStates || (states & (states - 1)))) {
      throw Corrupt("its number of rANS states is invalid");
    }
    for (int i = 0; i < states; ++i) rans_.states[i] = cursor.number<uint32_t>();
    next_ = symbols.data + cursor.position();
    end_ = symbols.data + symbols.size;
  }

  void read(const Family& family, Segment own, bool whole, Row& row) {
    const bool any_raw = kernels_.choose_tables(own, whole, row);
    if (!rans_.count) throw Corrupt("its symbols are missing");
    if (last_words_.empty() && end_ - next_ < kSpare) move_to_last_words();
    const bool escapes = kernels_.pop(family, rans_, next_, own, row);
    if (next_ > end_) throw Corrupt("its symbols end early");
    for (int start = own.first; start < own.first + own.count && (any_raw || escapes);
         start += kLanes) {
      int32_t plain = 0;
      for (int j = start; j < start + kLanes; ++j) {
        plain |= (kTables - 1 - row.grades[j]) | (row.numbers[j] - kEscape - 1);
      }
      for (int j = start; j < start + kLanes && plain < 0; ++j) {
        int32_t& number = row.numbers[j];
        const int raw = raw_bits(row.grades[j]);
        if (number == kEscape) number = read_escape(family.reaches[row.tables[j]], raw);
        number = number * (1 << raw) + int32_t(bits_.get(raw)) - ((1 << raw) >> 1);
      }
    }
  }

  void finish() const {
    bits_.finish();
    const auto rested = std::count(rans_.states, rans_.states + rans_.count, kLowestState);
    if (next_ != end_ || rested != rans_.count) throw Corrupt("its symbols do not end properly");
  }

 private:
  // A whole row is read before the position is checked, so the last words get this much after them.
  static constexpr ptrdiff_t kSpare = 2 * kRowLength + 32;

  void move_to_last_words() {
    last_words_.resize(2 * kSpare);
    end_ = std::copy(next_, end_, last_words_.data());
    next_ = last_words_.data();
  }

  int32_t read_escape(int reach, int raw) {
    int length = 0;
    while (!bits_.get(1)) {
      if (++length + raw >= kNumberBits) throw Corrupt("a correction is too large");
    }
    const int32_t size = reach + (1 << length) + int32_t(bits_.get(length));
    return bits_.get(1) ? -size : size;
  }

  const RowKernels& kernels_ = row_kernels();
  BitReader bits_;
  Bytes last_words_;
  const uint8_t *next_, *end_;
  Rans rans_{};
};

}  // namespace frac::grid

#include "curve/exact_block.hpp"

#include <memory>
#include <unordered_map>

namespace frac::curve {
namespace {

constexpr unsigned kLengths = 65;
constexpr unsigned kDecimalScales = 23, kScales = 128;

// Powers of ten, then powers of two.
double scale_of(unsigned number) {
  double scale = 1;
  const bool decimal = number < kDecimalScales;
  for (unsigned i = decimal ? number : number - kDecimalScales + 1; i--;) scale *= decimal ? 10 : 2;
  return scale;
}

// A value is the double nearest whole / scale, with `ulps` added to its bits. Both wrap at 2^64.
struct Split {
  uint64_t whole = 0, ulps = 0;

  static Split of(double value, double scale) {
    const double scaled = value * scale;
    const int64_t whole = std::abs(scaled) < 0x1p60 ? std::llround(scaled) : 0;
    return {uint64_t(whole), bits_of(value) - bits_of(double(whole) / scale)};
  }
  double value(double scale) const {
    return double_of(bits_of(double(int64_t(whole)) / scale) + ulps);
  }
};

unsigned length_of(uint64_t difference) { return bit_length(magnitude(int64_t(difference))); }

// The magnitudes of one length that have come up, each as likely as it has been frequent.
class Memory {
 public:
  template <class Coder>
  bool recall(Coder& coder, uint64_t& value) {
    if (values_.empty()) return false;
    const auto found = Coder::kEncoding ? places_.find(value) : places_.end();
    if (!coder.bit(known_, found != places_.end())) return false;
    const uint32_t wanted = Coder::kEncoding ? found->second : 0;
    uint32_t place = 0;
    for (unsigned depth = bit_length(values_.size() - 1); depth--;) {
      place *= 2;
      if (place + 1 >= counts_[depth].size()) continue;
      const uint64_t low = counts_[depth][place], high = counts_[depth][place + 1];
      const uint32_t one = uint32_t(std::max<uint64_t>((high << 16) / (low + high), 1));
      place += coder.code(one, wanted >> depth & 1);
    }
    value = values_[place];
    count(place);
    return true;
  }

  void learn(uint64_t value, bool encoding) {
    if (values_.size() >> kDepths) return;
    if (encoding) places_.emplace(value, uint32_t(values_.size()));
    values_.push_back(value);
    count(values_.size() - 1);
  }

 private:
  static constexpr unsigned kDepths = 14;

  void count(size_t place) {
    for (std::vector<uint32_t>& counts : counts_) {
      if (place == counts.size()) counts.push_back(0);
      ++counts[place];
      place /= 2;
    }
  }

  Bit known_;
  std::vector<uint64_t> values_;
  std::vector<uint32_t> counts_[kDepths];  // Over runs of 1, 2, 4, ... places.
  std::unordered_map<uint64_t, uint32_t> places_;
};

// Differences, by their length in bits, walking up or down from the length that was expected.
struct Differences {
  Bit at_least[kLengths][kLengths];
  Bit leading[kLengths][3];
  Bit negative[9];

  template <class Coder>
  uint64_t code(Coder& coder, unsigned expected, unsigned signs, Memory* memories,
                uint64_t difference) {
    uint64_t size = magnitude(int64_t(difference));
    const unsigned wanted = bit_length(size);
    const auto reaches = [&](unsigned k) { return coder.bit(at_least[expected][k], wanted >= k); };
    unsigned length = expected;
    while (length > 0 && !reaches(length)) --length;
    if (length == expected) {
      while (length < 64 && reaches(length + 1)) ++length;
    }
    if (length == 0) return 0;
    Memory* memory = memories && length > 3 ? memories + length : nullptr;
    if (!memory || !memory->recall(coder, size)) {
      const unsigned depth = std::min(length - 1, 2u), rest = length - 1 - depth;
      const uint64_t top = (1u << depth) + code_tree(coder, leading[length], depth, size >> rest);
      size = top << rest | code_raw(coder, rest, size);
      if (memory) memory->learn(size, Coder::kEncoding);
    }
    return coder.bit(negative[signs], int64_t(difference) < 0) ? 0 - size : size;
  }
};

struct Options {
  unsigned scale = 0;
  bool ulps = false;      // Whether any value has some.
  bool smooth = false;    // Predict each step to repeat the last.
  bool remember = false;  // Use the memories.
};

// What the columns of a block share.
struct Table {
  explicit Table(Bytes marks) : starts(std::move(marks)), lengths(starts.size()) {}

  Bytes starts;   // 1 at the first row of each piece.
  Bytes lengths;  // Of the differences in the last column.
  bool guided = false;
  std::vector<Memory> memories{kLengths};
};

template <class Coder>
void code_column(Coder& coder, Table& table, Options options, std::vector<double>& values) {
  options.scale = coder.bits(7, options.scale);
  options.ulps = coder.bits(1, options.ulps);
  options.smooth = coder.bits(1, options.smooth);
  options.remember = coder.bits(1, options.remember);
  const double scale = scale_of(options.scale);
  const auto models = std::make_unique<Differences[]>(4);
  Differences &steps = models[0], &jumps = models[1];
  Memory* memories = options.remember ? table.memories.data() : nullptr;
  std::unordered_map<uint64_t, uint64_t> known_ulps;
  uint64_t whole = 0, step = 0;
  unsigned last = 0, before = 0, signs = 0, last_jump = 0, last_ulps = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    Split split = Coder::kEncoding ? Split::of(values[i], scale) : Split{};
    if (table.starts[i]) {
      const uint64_t jump = jumps.code(coder, last_jump, 0, nullptr, split.whole - whole);
      last_jump = (last_jump + length_of(jump) + 1) / 2;
      whole += jump;
      step = 0;
    } else {
      const uint64_t guess = options.smooth ? step : 0;
      const unsigned guide = table.guided ? table.lengths[i] : last;
      const uint64_t miss = steps.code(coder, (last + before + guide + 1) / 3, signs, memories,
                                       split.whole - whole - guess);
      before = last;
      table.lengths[i] = uint8_t(last = length_of(miss));
      signs = signs % 3 * 3 + (miss == 0 ? 0 : int64_t(miss) < 0 ? 2 : 1);
      step = guess + miss;
      whole += step;
    }
    if (options.ulps) {
      const auto [known, fresh] = known_ulps.try_emplace(whole, 0);
      const uint64_t change = models[2 + fresh].code(coder, fresh ? last_ulps : 0, 0, nullptr,
                                                     split.ulps - known->second);
      if (fresh) last_ulps = length_of(change);
      split.ulps = known->second += change;
    }
    values[i] = Split{whole, split.ulps}.value(scale);
    if (!std::isfinite(values[i])) throw Corrupt("a coordinate is not finite");
  }
  table.guided = true;
}

// The scale that leaves the shortest differences and ulps in a sample of the values.
unsigned choose_scale(const std::vector<double>& values) {
  const size_t stride = values.size() / 256 + 1;
  unsigned best = 0;
  size_t fewest = SIZE_MAX;
  for (unsigned number = 0; number < kScales; ++number) {
    const double scale = scale_of(number);
    size_t bits = 0;
    for (size_t i = 0; i < values.size() && bits < fewest; i += stride) {
      const Split split = Split::of(values[i], scale);
      const uint64_t last = i ? Split::of(values[i - 1], scale).whole : 0;
      bits += length_of(split.whole - last) + length_of(split.ulps) + 2 * (split.ulps != 0);
    }
    if (bits < fewest) fewest = bits, best = number;
  }
  return best;
}

void encode_best(RangeEncoder& encoder, Table& table, std::vector<double> values) {
  Options best{choose_scale(values)};
  const double scale = scale_of(best.scale);
  for (double value : values) best.ulps |= Split::of(value, scale).ulps != 0;
  size_t fewest = SIZE_MAX;
  for (int trial = 0; trial < 3; ++trial) {
    const Options options{best.scale, best.ulps, trial == 1, trial == 2};
    RangeEncoder counter;
    Table copy = table;
    code_column(counter, copy, options, values);
    const size_t size = counter.finish().size();
    if (size < fewest) fewest = size, best = options;
  }
  code_column(encoder, table, best, values);
}

struct Layout {
  bool varying_z = false, closed = false;
  uint64_t rows = 0;  // A closed piece leaves its last vertex out.
};

// Codes the layout of every piece, and returns the marks for a table of their rows.
template <class Coder>
Bytes code_layouts(Coder& coder, std::vector<Layout>& layouts) {
  Bit varying_z, closed;
  Gamma rows;
  Bytes starts;
  for (Layout& layout : layouts) {
    layout.varying_z = coder.bit(varying_z, layout.varying_z);
    layout.closed = coder.bit(closed, layout.closed);
    layout.rows = rows.code(coder, layout.rows - 1) + 1;
    if (starts.size() + layout.rows > limits::kVerticesInBlock)
      throw Corrupt("a block holds too many vertices");
    starts.push_back(1);
    starts.resize(starts.size() + size_t(layout.rows) - 1);
  }
  return starts;
}

constexpr double Point::*kAxes[] = {&Point::x, &Point::y, &Point::z};

unsigned axes_of(const std::vector<Layout>& layouts) {
  return 2 + std::any_of(layouts.begin(), layouts.end(), [](Layout it) { return it.varying_z; });
}

}  // namespace

Bytes encode_exact(const Polylines& pieces, const Numbers& chosen) {
  std::vector<Layout> layouts;
  std::vector<Point> rows;
  for (uint32_t number : chosen) {
    const bool varying_z = pieces.varying_z.at(number);
    const Run run = pieces[number];
    const bool closed = run.size > 1 && identical(run[0], run.back());
    layouts.push_back({varying_z, closed, run.size - closed});
    rows.insert(rows.end(), run.begin(), run.end() - closed);
  }
  RangeEncoder encoder;
  Table table(code_layouts(encoder, layouts));
  for (unsigned axis = 0; axis < axes_of(layouts); ++axis) {
    std::vector<double> values;
    for (const Point& row : rows) values.push_back(row.*kAxes[axis]);
    encode_best(encoder, table, std::move(values));
  }
  return encoder.finish();
}

Polylines decode_exact(ByteView bytes, size_t count) {
  if (count > limits::kVerticesInBlock) throw Corrupt("a block of curves holds too many pieces");
  RangeDecoder decoder(bytes.data, bytes.size);
  std::vector<Layout> layouts(count);
  Table table(code_layouts(decoder, layouts));
  std::vector<Point> rows(table.starts.size());
  std::vector<double> values(rows.size());
  for (unsigned axis = 0; axis < axes_of(layouts); ++axis) {
    code_column(decoder, table, {}, values);
    for (size_t i = 0; i < rows.size(); ++i) rows[i].*kAxes[axis] = values[i];
  }
  decoder.finish();
  Polylines pieces;
  const Point* first = rows.data();
  for (const Layout& layout : layouts) {
    pieces.points.insert(pieces.points.end(), first, first + layout.rows);
    if (layout.closed) pieces.points.push_back(*first);
    for (size_t i = pieces.offsets.back(); !layout.varying_z && i < pieces.points.size(); ++i) {
      pieces.points[i].z = 0;
    }
    pieces.close(layout.varying_z);
    first += layout.rows;
  }
  return pieces;
}

double ExactBlock::size(const Numbers& places, const Iteration&) const {
  size_t total = 0;
  for (const uint32_t place : places) total += pieces_[place].size;
  return double(total);
}

Polylines ExactBlock::render(const Numbers& places, const Iteration& iteration) const {
  Polylines out;
  out.points.reserve(size_t(size(places, iteration)));
  for (const uint32_t place : places) out.add(pieces_[place], pieces_.varying_z[place]);
  return out;
}

void encode_column(RangeEncoder& encoder, const std::vector<double>& values) {
  Table table{Bytes(values.size())};
  encode_best(encoder, table, values);
}

std::vector<double> decode_column(RangeDecoder& decoder, size_t count) {
  Table table{Bytes(count)};
  std::vector<double> values(count);
  code_column(decoder, table, {}, values);
  return values;
}

}  // namespace frac::curve

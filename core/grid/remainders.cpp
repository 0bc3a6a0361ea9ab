#include "grid/remainders.hpp"

#include <cmath>
#include <limits>

#include "base/range_coder.hpp"
#include "grid/bits.hpp"

namespace frac::grid {
namespace {

constexpr float kLargestFloor = 1 << 23;
constexpr double kLargestNumerator = 0x1p53;

// Ranks count the values of a type in order, with both zeros at 0. They wrap, so they are unsigned.
template <class T>
using BitsOf = std::conditional_t<sizeof(T) == 8, uint64_t, uint32_t>;

template <class T>
uint64_t rank_of(T sample) {
  if constexpr (std::is_floating_point_v<T>) {
    BitsOf<T> bits;
    std::memcpy(&bits, &sample, sizeof bits);
    const uint64_t negative = 0 - uint64_t(bits >> (8 * sizeof bits - 1));
    return (uint64_t(BitsOf<T>(bits << 1) >> 1) ^ negative) - negative;
  } else {
    return uint64_t(int64_t(sample));
  }
}

template <class T>
T with_rank(uint64_t rank) {
  if constexpr (std::is_floating_point_v<T>) {
    const uint64_t negative = 0 - (rank >> 63);
    const auto bits = BitsOf<T>(((rank ^ negative) - negative) ^ negative << (8 * sizeof(T) - 1));
    T sample;
    std::memcpy(&sample, &bits, sizeof sample);
    return sample;
  } else {
    return T(rank);
  }
}

int bit_length(uint64_t value) {
#ifdef __GNUC__
  return 63 - __builtin_clzll(2 * value + 1);
#else
  int length = 0;
  for (; value; value >>= 1) ++length;
  return length;
#endif
}

// One row of a part's level.
struct Line {
  float work[kLargestSide];
  uint64_t floors[kLargestSide], most[kLargestSide];
  // In bits. Where it is 0, nothing is coded.
  uint8_t widths[kLargestSide];
};

uint64_t numerator_of(double value) {
  return uint64_t(int64_t(value > -kLargestNumerator ? std::min(value, kLargestNumerator)
                                                     : -kLargestNumerator));
}

// The ranks of the samples that whole work values stand for.
template <class T>
void rank_work(const TileHeader& header, int count, const float* work, uint64_t* __restrict ranks) {
  Lattice lattice = header.lattice;
  if (header.tails->counted) {
    for (int x = 0; x < count; ++x) ranks[x] = numerator_of(lattice.base + work[x] * lattice.step);
    return;
  }
  lattice.low = double(std::numeric_limits<T>::lowest());
  lattice.high = double(std::numeric_limits<T>::max());
  T samples[kLargestSide];
  row_kernels().samples[header.type].to_samples(size_t(count), work, lattice, nullptr, samples);
  for (int x = 0; x < count; ++x) ranks[x] = rank_of(samples[x]);
}

template <class T>
void measure_line(const Floors& f, ptrdiff_t first, ptrdiff_t spacing, int count, Line& line) {
  const TileHeader& header = f.header;
  float next[kLargestSide];
  int wild = 0;
  for (ptrdiff_t x = 0; x < count; ++x) line.work[x] = f.work[first + x * spacing];
  for (int x = 0; x < count; ++x) {
    next[x] = line.work[x] + 1;
    wild |= !(std::abs(line.work[x]) <= kLargestFloor);
  }
  if (wild) throw Corrupt("a work value is out of range");
  uint64_t ceilings[kLargestSide];
  rank_work<T>(header, count, line.work, line.floors);
  rank_work<T>(header, count, next, ceilings);
  const int dropped = header.tails->dropped, index_bits = header.tails->index_bits;
  for (int x = 0; x < count; ++x) {
    const uint64_t between = ceilings[x] - line.floors[x] - 1;
    line.most[x] = (between & ((between >> 63) - 1)) >> dropped;
  }
  for (int x = 0; x < count; ++x) line.widths[x] = uint8_t(bit_length(line.most[x]) + index_bits);
  for (ptrdiff_t x = 0; f.labels && x < count; ++x) {
    if (header.classes.at(f.labels[first + x * spacing]).kind != SampleClass::kRange)
      line.widths[x] = 0;
  }
}

template <class T>
uint64_t remainder_of(T sample, uint64_t floor, uint64_t most, const TileHeader& header) {
  const Tails& tails = *header.tails;
  const uint64_t rank =
      tails.counted ? numerator_of(std::rint(sample * header.lattice.divisor)) : rank_of(sample);
  const uint64_t above = rank - floor;
  const uint64_t high = above >> 63 ? 0 : std::min(above >> tails.dropped, most);
  if (!tails.index_bits) return high;
  const uint64_t tail = above & ((uint64_t(1) << tails.dropped) - 1);
  const auto index = std::lower_bound(tails.values.begin(), tails.values.end() - 1, tail);
  return high << tails.index_bits | uint64_t(index - tails.values.begin());
}

template <class T>
void write_samples(const TileHeader& header, const Line& line, const uint64_t* remainders,
                   int count, T* out) {
  const int dropped = header.tails->dropped, index_bits = header.tails->index_bits;
  const uint64_t* const tails = header.tails->values.data();
  uint64_t excess = 0;
  for (int x = 0; x < count; ++x) excess |= line.most[x] - (remainders[x] >> index_bits);
  if (excess >> 63) throw Corrupt("a remainder is too large");
  uint64_t ranks[kLargestSide];
  for (int x = 0; x < count; ++x)
    ranks[x] = line.floors[x] + (remainders[x] >> index_bits << dropped);
  for (int x = 0; x < count && index_bits; ++x)
    ranks[x] += tails[remainders[x] & ((1u << index_bits) - 1)];
  if (std::is_floating_point_v<T> && header.tails->counted) {
    for (int x = 0; x < count; ++x) out[x] = T(double(int64_t(ranks[x])) / header.lattice.divisor);
  } else {
    for (int x = 0; x < count; ++x) out[x] = with_rank<T>(ranks[x]);
  }
  const T low = header.lowest.as<T>(), high = header.highest.as<T>();
  for (int x = 0; x < count; ++x) out[x] = out[x] < low ? low : out[x] > high ? high : out[x];
}

struct Encoder {
  RangeEncoder flags;
  BitWriter bits;

  uint64_t plain(int width, uint64_t value) {
    bits.put(uint32_t(value), std::min(width, 32));
    if (width > 32) bits.put(uint32_t(value >> 32), width - 32);
    return value;
  }
};

struct Decoder {
  RangeDecoder flags;
  BitReader bits;

  uint64_t plain(int width, uint64_t) {
    if (width <= 32) return bits.get(width);
    const uint64_t low = bits.get(32);
    return low | uint64_t(bits.get(width - 32)) << 32;
  }
};

struct Models {
  Bit repeats[2][4], zeros[4];
};

// Before the first row and column lie neighbours that no sample repeats, and that are not 0.
struct Neighbours {
  float work[kLargestSide];
  uint64_t remainders[kLargestSide];

  Neighbours() {
    std::fill_n(work, kLargestSide, NAN);
    std::fill_n(remainders, kLargestSide, 1);
  }
};

template <class Coder>
void code_line(Coder& given, Models& models, const Line& line, const Neighbours& up, int count,
               uint64_t* __restrict remainders) {
  // A coder of our own stays in registers.
  Coder coder = std::move(given);
  float left_work = NAN;
  uint64_t left = 1;
  for (int x = 0, history = 0; x < count; left_work = line.work[x], left = remainders[x], ++x) {
    if (!line.widths[x]) continue;
    uint64_t& value = remainders[x];
    const uint64_t above = up.remainders[x];
    bool repeated = true;
    if (left_work == line.work[x] && coder.flags.bit(models.repeats[0][history], value == left)) {
      value = left;
    } else if (up.work[x] == line.work[x] &&
               coder.flags.bit(models.repeats[1][history], value == above)) {
      value = above;
    } else {
      repeated = false;
      const bool zero = coder.flags.bit(models.zeros[!left + 2 * !above], value == 0);
      value = zero ? 0 : coder.plain(line.widths[x], value);
    }
    history = (2 * history + repeated) & 3;
  }
  given = std::move(coder);
}

template <class Coder>
void code_plainly(Coder& given, const Line& line, int count, uint64_t* __restrict remainders) {
  Coder coder = std::move(given);
  for (int x = 0; x < count; ++x) {
    if (line.widths[x]) remainders[x] = coder.plain(line.widths[x], remainders[x]);
  }
  given = std::move(coder);
}

// Goes through the parts. `source` is null in a decoder.
template <class T, class Coder>
void code_parts(const Floors& f, std::vector<Coder>& coders, const Sheet* source,
                const Sheet& out) {
  const TileHeader& header = f.header;
  const ptrdiff_t pitch = samples_at(header.width, f.stride);
  // The remainders of the part before, which this one passes over.
  std::vector<uint64_t> earlier, kept;
  Line line;
  for (size_t part = 0; part < coders.size(); ++part, earlier = std::move(kept), kept = {}) {
    const int stride = header.strides[part], spacing = stride / f.stride;
    const int count = samples_at(header.width, stride);
    const int ratio = part ? header.strides[part - 1] / stride : 0;
    const uint64_t* known = earlier.data();
    Models models;
    Neighbours up;
    for (int y = 0; y < samples_at(header.height, stride); ++y) {
      measure_line<T>(f, y * spacing * pitch, spacing, count, line);
      uint64_t remainders[kLargestSide];
      std::fill_n(remainders, count, 0);
      for (int x = 0; source && x < count; ++x) {
        if (!line.widths[x]) continue;
        const T sample = source->row<T>(y * spacing)[x * spacing];
        remainders[x] = remainder_of(sample, line.floors[x], line.most[x], header);
      }
      for (int x = 0; ratio && y % ratio == 0 && x < count; x += ratio) {
        remainders[x] = *known++;
        line.widths[x] = 0;
      }
      if (header.tails->plain) {
        code_plainly(coders[part], line, count, remainders);
      } else {
        code_line(coders[part], models, line, up, count, remainders);
        std::copy_n(line.work, count, up.work);
        std::copy_n(remainders, count, up.remainders);
      }
      if (spacing > 1) {
        kept.insert(kept.end(), remainders, remainders + count);
      } else {
        write_samples(header, line, remainders, count, out.row<T>(y));
      }
    }
  }
}

}  // namespace

std::vector<RemainderStreams<Bytes>> encode_remainders(const Floors& floors, const Sheet& source,
                                                       const Sheet& out) {
  std::vector<Encoder> coders(floors.header.strides.size());
  with_type(out.type, [&](auto zero) { code_parts<decltype(zero)>(floors, coders, &source, out); });
  std::vector<RemainderStreams<Bytes>> parts;
  for (Encoder& coder : coders) parts.push_back({coder.flags.finish(), coder.bits.finish()});
  return parts;
}

void decode_remainders(const Floors& floors, const std::vector<RemainderStreams<ByteView>>& parts,
                       const Sheet& out) {
  std::vector<Decoder> coders;
  for (const auto& [flags, bits] : parts) {
    coders.push_back({RangeDecoder(flags.data, flags.size), BitReader(bits)});
  }
  with_type(out.type, [&](auto zero) { code_parts<decltype(zero)>(floors, coders, nullptr, out); });
  for (const Decoder& coder : coders) {
    coder.flags.finish();
    coder.bits.finish();
  }
}

}  // namespace frac::grid

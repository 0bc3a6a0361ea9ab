#include "grid/tile_samples.hpp"

namespace frac::grid {
namespace {

// Where the run of equal labels that starts at `x` ends.
int end_of_run(const uint8_t* labels, int x, int count) {
  const uint8_t label = labels[x];
  for (uint64_t eight; x + 8 <= count; x += 8) {
    std::memcpy(&eight, labels + x, 8);
    if (eight != label * 0x0101010101010101u) break;
  }
  while (x < count && labels[x] == label) ++x;
  return x;
}

}  // namespace

void samples_from_work(const TileHeader& header, int count, const float* work, const double* guide,
                       void* samples) {
  if (header.palette.empty()) {
    row_kernels().samples[header.type].to_samples(size_t(count), work, header.lattice, guide,
                                                  samples);
    return;
  }
  with_type(header.type, [&](auto zero) {
    const float last = float(header.palette.size() / sizeof zero - 1);
    for (int x = 0; x < count; ++x) {
      const auto entry = size_t(work[x] > 0 ? std::min(work[x], last) : 0);
      std::memcpy(static_cast<decltype(zero)*>(samples) + x, &header.palette[entry * sizeof zero],
                  sizeof zero);
    }
  });
}

void impose_classes(const TileHeader& header, int count, const uint8_t* labels, void* samples,
                    uint8_t* mask) {
  with_type(header.type, [&](auto zero) {
    using T = decltype(zero);
    T* const row = static_cast<T*>(samples);
    for (int x = 0, end; x < count; x = end) {
      end = labels ? end_of_run(labels, x, count) : count;
      const SampleClass& own = header.classes.at(labels ? labels[x] : 0);
      const T low = own.low.as<T>(), high = own.high.as<T>();
      if (own.kind != SampleClass::kRange) {
        std::fill(row + x, row + end, low);
      } else if (header.ranges > 1) {
        for (int k = x; k < end; ++k) row[k] = row[k] < low ? low : row[k] > high ? high : row[k];
      }
      if (mask) std::fill(mask + x, mask + end, own.kind == SampleClass::kMasked);
    }
  });
}

}  // namespace frac::grid

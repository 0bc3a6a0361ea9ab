// The kernels of fraccodec.grid. Sizes are checked here; what the bytes say is checked as they
// are decoded.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cmath>

#include "grid/factors.hpp"
#include "grid/flat.hpp"
#include "grid/refine.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace frac;
using namespace frac::grid;

namespace {

template <class T>
using Sheet = nb::ndarray<T, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
// These two may be None.
using Classes = Sheet<const uint8_t>;
using Factors = Sheet<const float>;
using Streams = std::tuple<nb::bytes, nb::bytes, nb::bytes>;

void require(bool holds) {
  if (!holds) throw nb::value_error("the arguments of a grid kernel do not match");
}

template <class Array>
bool has_shape(const Array& array, int height, int width) {
  return array.shape(0) == size_t(height) && array.shape(1) == size_t(width);
}

template <class Array>
std::pair<int, int> tile_shape(const Array& array) {
  require(array.size() && std::max(array.shape(0), array.shape(1)) <= kLargestSide);
  return {int(array.shape(0)), int(array.shape(1))};
}

ByteView view(const nb::bytes& bytes) {
  return {static_cast<const uint8_t*>(bytes.data()), bytes.size()};
}
nb::bytes copied(const Bytes& bytes) { return nb::bytes(bytes.data(), bytes.size()); }

void check_cell(int cell, int height, int width) {
  require(cell >= 8 && !(cell & (cell - 1)) && cell < std::min(height, width));
}

TileFrame frame_of(std::pair<int, int> shape, const std::vector<int>& strides, bool whole,
                   int seams, const Classes& classes, const std::vector<float>& pins,
                   const Factors& factors, int cell) {
  const auto [height, width] = shape;
  require(std::min(height, width) >= 1 && std::max(height, width) <= kLargestSide);
  int above = std::max({height, width, 2});
  for (const int stride : strides) {
    require(stride >= 1 && stride < above && !(stride & (stride - 1)));
    above = stride;
  }
  require(!strides.empty() && pins.size() <= 256 && !(whole && seams));
  TileFrame frame{height, width, whole, seams, nullptr, above, {}, nullptr, cell};
  std::copy(pins.begin(), pins.end(), frame.class_values);
  if (classes.is_valid()) {
    require(has_shape(classes, samples_at(height, above), samples_at(width, above)));
    frame.classes = classes.data();
  }
  if (factors.is_valid()) {
    check_cell(cell, height, width);
    require(has_shape(factors, samples_at(height, cell), samples_at(width, cell)));
    frame.factors = factors.data();
  }
  return frame;
}

Floors floors_of(const Sheet<const int32_t>& floors, const Sheet<const uint8_t>& widths,
                 size_t remainders) {
  const auto [height, width] = tile_shape(floors);
  require(has_shape(widths, height, width) && remainders == floors.size() &&
          *std::max_element(widths.data(), widths.data() + widths.size()) <= kWidestRemainder);
  return {floors.data(), widths.data(), height, width};
}

void bind_refinement(nb::module_& m) {
  m.def(
      "encode_refined",
      [](Sheet<const float> values, std::vector<int> strides, bool whole, int seams,
         Classes classes, std::vector<float> pins, Factors factors, int cell, int effort,
         Sheet<float> out) {
        const TileFrame frame =
            frame_of(tile_shape(values), strides, whole, seams, classes, pins, factors, cell);
        require(strides.back() == 1 && has_shape(out, frame.height, frame.width) &&
                effort >= kFast && effort <= kBest);
        Refined refined;
        {
          nb::gil_scoped_release unlocked;
          refined = encode_refined(frame, values.data(), strides, Effort(effort), out.data());
        }
        std::vector<Streams> streams;
        for (const Block<Bytes>& block : refined.blocks) {
          streams.emplace_back(copied(block.parameters), copied(block.bits), copied(block.symbols));
        }
        return std::pair(streams, refined.corrected);
      },
      "values"_a, "strides"_a, "whole"_a, "seams"_a, "classes"_a.none(), "pins"_a,
      "factors"_a.none(), "cell"_a, "effort"_a, "out"_a.noconvert());
  m.def(
      "decode_refined",
      [](std::vector<Streams> streams, std::pair<int, int> shape, std::vector<int> strides,
         bool whole, int seams, Classes classes, std::vector<float> pins, Factors factors, int cell,
         Sheet<float> out) {
        const TileFrame frame =
            frame_of(shape, strides, whole, seams, classes, pins, factors, cell);
        require(streams.size() == strides.size() &&
                has_shape(out, samples_at(frame.height, strides.back()),
                          samples_at(frame.width, strides.back())));
        std::vector<Block<ByteView>> blocks;
        for (const auto& [parameters, bits, symbols] : streams) {
          blocks.push_back({strides[blocks.size()], view(parameters), view(bits), view(symbols)});
        }
        nb::gil_scoped_release unlocked;
        decode_refined(frame, blocks, out.data());
      },
      "streams"_a, "shape"_a, "strides"_a, "whole"_a, "seams"_a, "classes"_a.none(), "pins"_a,
      "factors"_a.none(), "cell"_a, "out"_a.noconvert());
  m.def(
      "choose_cell_factors",
      [](Sheet<const float> values, int cell, int method, Sheet<int32_t> factors,
         Sheet<bool> predicts) {
        const auto [height, width] = tile_shape(values);
        check_cell(cell, height, width);
        require(has_shape(factors, samples_at(height, cell), samples_at(width, cell)) &&
                predicts.size() == factors.size() && method >= kHull && method <= kMinimax);
        nb::gil_scoped_release unlocked;
        choose_factors(values.data(), height, width, cell, FactorMethod(method), factors.data(),
                       predicts.data());
      },
      "values"_a, "cell"_a, "method"_a, "factors"_a.noconvert(), "predicts"_a.noconvert());
}

const SampleKernels& kernels_for(nb::dlpack::dtype dtype) {
  const nb::dlpack::dtype types[kSampleTypes] = {
      nb::dtype<int8_t>(),  nb::dtype<uint8_t>(),  nb::dtype<int16_t>(), nb::dtype<uint16_t>(),
      nb::dtype<int32_t>(), nb::dtype<uint32_t>(), nb::dtype<float>(),   nb::dtype<double>()};
  const auto type = std::find(types, types + kSampleTypes, dtype) - types;
  require(type < kSampleTypes);
  return row_kernels().samples[type];
}

void bind_samples(nb::module_& m) {
  m.def(
      "to_samples",
      [](Sheet<const float> work, std::array<double, 5> numbers, Sheet<const double> guide,
         nb::ndarray<nb::ndim<2>, nb::device::cpu> out) {
        const size_t height = work.shape(0), width = work.shape(1);
        require(out.shape(0) == height && out.shape(1) == width &&
                (width == 1 || out.stride(1) == 1) &&
                (!guide.is_valid() || guide.size() == work.size()));
        const auto to_samples = kernels_for(out.dtype()).to_samples;
        const Lattice lattice{numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]};
        const auto pitch = ptrdiff_t(out.stride(0) * int64_t(out.itemsize()));
        nb::gil_scoped_release unlocked;
        for (size_t y = 0; y < height; ++y) {
          to_samples(width, work.data() + y * width, lattice,
                     guide.is_valid() ? guide.data() + y * width : nullptr,
                     static_cast<char*>(out.data()) + ptrdiff_t(y) * pitch);
        }
      },
      "work"_a, "lattice"_a, "guide"_a.none(), "out"_a.noconvert());
  using Samples = nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu>;
  m.def(
      "measure_tile",
      [](Samples decoded, Samples source, Sheet<const bool> holes, double nodata) {
        require(decoded.dtype() == source.dtype() && decoded.size() == source.size() &&
                (!holes.is_valid() || holes.size() == source.size()));
        const auto measure = kernels_for(source.dtype()).measure;
        nb::gil_scoped_release unlocked;
        const Misses misses =
            measure(source.size(), decoded.data(), source.data(), holes.data(), nodata);
        return std::tuple(misses.worst, misses.squares, misses.voided);
      },
      "decoded"_a, "source"_a, "holes"_a.none(), "nodata"_a);
}

void bind_serial(nb::module_& m) {
  m.def(
      "encode_flat",
      [](Sheet<const int32_t> numbers) {
        const auto [height, width] = tile_shape(numbers);
        Bytes bytes;
        {
          nb::gil_scoped_release unlocked;
          bytes = encode_flat(numbers.data(), height, width);
        }
        return copied(bytes);
      },
      "numbers"_a);
  m.def(
      "decode_flat",
      [](nb::bytes bytes, Sheet<int32_t> out) {
        const auto [height, width] = tile_shape(out);
        const ByteView data = view(bytes);
        nb::gil_scoped_release unlocked;
        decode_flat(data, height, width, out.data());
      },
      "data"_a, "out"_a.noconvert());
  m.def(
      "decode_labels",
      [](nb::bytes bytes, int classes, Sheet<uint8_t> out) {
        const auto [height, width] = tile_shape(out);
        require(classes >= 1 && classes <= 256);
        const ByteView data = view(bytes);
        nb::gil_scoped_release unlocked;
        decode_labels(data, height, width, classes, out.data());
      },
      "data"_a, "classes"_a, "out"_a.noconvert());
  m.def(
      "encode_remainders",
      [](Sheet<const int32_t> floors, Sheet<const uint8_t> widths,
         Sheet<const int64_t> remainders) {
        const Floors checked = floors_of(floors, widths, remainders.size());
        Bytes flags, bits;
        {
          nb::gil_scoped_release unlocked;
          encode_remainders(checked, remainders.data(), flags, bits);
        }
        return std::pair(copied(flags), copied(bits));
      },
      "floors"_a, "widths"_a, "remainders"_a);
  m.def(
      "decode_remainders",
      [](nb::bytes flags, nb::bytes bits, Sheet<const int32_t> floors, Sheet<const uint8_t> widths,
         Sheet<int64_t> out) {
        const Floors checked = floors_of(floors, widths, out.size());
        const ByteView flag_data = view(flags), bit_data = view(bits);
        nb::gil_scoped_release unlocked;
        decode_remainders(checked, flag_data, bit_data, out.data());
      },
      "flags"_a, "bits"_a, "floors"_a, "widths"_a, "out"_a.noconvert());
}

}  // namespace

void bind_grid(nb::module_& m) {
  bind_refinement(m);
  bind_samples(m);
  bind_serial(m);
}

// Arrays that the binding files of curves pass between Python and the core.
#pragma once

#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "convert.hpp"
#include "curve/reader.hpp"

namespace frac::curve::python {

template <class T, size_t Dimensions = 1>
using In = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
template <class T>
using Out = nb::ndarray<nb::numpy, T>;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;
// The fields of fraccodec.curve.Lines.
using Arrays = std::tuple<Out<double>, Out<int64_t>, Out<bool>>;
using Sides = std::array<double, 4>;

inline void require(bool holds) {
  if (!holds) throw nb::value_error("the arrays given to a kernel do not match");
}

template <class Work>
auto unlocked(Work work) {
  const nb::gil_scoped_release released;
  return work();
}

// Takes over `data`, which came from new[].
template <class T>
Out<T> owning(T* data, std::initializer_list<size_t> shape) {
  return {data, shape, nb::capsule(data, [](void* it) noexcept { delete[] static_cast<T*>(it); })};
}

template <class T, class Fill>
Out<T> make_array(std::initializer_list<size_t> shape, Fill fill) {
  size_t size = 1;
  for (size_t side : shape) size *= side;
  Out<T> array = owning(new T[size + 1], shape);
  fill(array.data());
  return array;
}

template <class T, class Values>
Out<T> array_of(const Values& values) {
  return make_array<T>({values.size()}, [&](T* out) {
    for (auto value : values) *out++ = T(value);
  });
}

template <class To, class From>
std::vector<To> vector_of(const In<From>& array) {
  std::vector<To> values(array.size());
  for (size_t i = 0; i < values.size(); ++i) values[i] = To(array.data()[i]);
  return values;
}

inline Numbers numbers_of(const In<int64_t>& array) { return vector_of<uint32_t>(array); }
inline Box box_of(const Sides& sides) { return {sides[0], sides[1], sides[2], sides[3]}; }

// Takes the coordinates from `lines`.
inline Arrays arrays_from(Lines& lines) {
  return {owning(lines.coordinates.release(), {lines.offsets.back(), lines.width}),
          array_of<int64_t>(lines.offsets), array_of<bool>(lines.has_z)};
}

// `parse_codes` makes a fraccodec.curve.codes.CodeBlock.
ReaderOptions reader_options(bool salvage, nb::callable parse_codes);

}  // namespace frac::curve::python

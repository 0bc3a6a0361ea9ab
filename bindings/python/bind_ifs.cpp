// The kernels of fraccodec.ifs. Python checks the arguments and allocates each `out`.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/vector.h>

#include <numeric>

#include "ifs/attractor.hpp"
#include "ifs/factors.hpp"
#include "ifs/integers.hpp"
#include "ifs/overlap.hpp"
#include "ifs/search.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace frac::ifs;

namespace {

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T, size_t Dimensions>
using Shaped = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
using Row = Shaped<const double, 1>;
using Table = Shaped<const double, 2>;
using Indices = Shaped<const int64_t, 1>;
using Out = Array<double>;

void require(bool holds) {
  if (!holds) throw nb::value_error("the arrays given to a kernel do not match");
}

Function function_of(const Row& places, const Table& values, const Array<const double>& factors,
                     const Table& control, size_t factors_per_column) {
  const size_t columns = values.shape(1);
  require(places.size() >= 2 && values.shape(0) == places.size() && control.shape(0) >= 2 &&
          control.shape(1) == columns &&
          factors.size() == (places.size() - 1) * columns * factors_per_column);
  return {places.data(),  places.size() - 1, values.data(),       columns,
          factors.data(), control.data(),    control.shape(0) - 1};
}

Bivariate bivariate_of(const Row& row_places, const Row& col_places, const Table& heights,
                       const Table& factors) {
  const size_t rows = factors.shape(0), cols = factors.shape(1);
  require(rows && cols && row_places.size() == rows + 1 && col_places.size() == cols + 1 &&
          heights.size() == (rows + 1) * (cols + 1));
  return {row_places.data(), col_places.data(), rows, cols, heights.data(), factors.data()};
}

CellBatch batch_of(const Table& at, bool triangle, const Table& cells, const Table& domains) {
  const size_t samples = at.shape(0);
  require(at.shape(1) == 2 && cells.shape(1) == samples && domains.shape(1) == samples &&
          (domains.shape(0) == 1 || domains.shape(0) == cells.shape(0)));
  return {at.data(),      samples,        triangle,        cells.data(),
          cells.shape(0), domains.data(), domains.shape(0)};
}

size_t total(const Indices& lengths) {
  return size_t(std::accumulate(lengths.data(), lengths.data() + lengths.size(), int64_t(0)));
}

void bind_attractors(nb::module_& m) {
  const nb::call_guard<nb::gil_scoped_release> unlocked;
  m.def(
      "bernstein_values",
      [](Table control, Row at, Out out) {
        const size_t columns = control.shape(1);
        require(control.shape(0) >= 2 && out.size() == at.size() * columns);
        for (size_t i = 0; i < out.size(); ++i) {
          out.data()[i] = bernstein(control.data() + i % columns, control.shape(0) - 1, columns,
                                    at(i / columns));
        }
      },
      "control"_a, "at"_a, "out"_a.noconvert(), unlocked);
  m.def(
      "column_values",
      [](Row places, Table values, Array<const double> factors, Table control, Row at,
         Indices columns, size_t terms, double weight, Out out) {
        const Function function = function_of(places, values, factors, control, 1);
        require(columns.size() == at.size() && out.size() == at.size());
        for (size_t i = 0; i < at.size(); ++i) {
          require(size_t(columns(i)) < function.columns);
          out.data()[i] = column_value(function, size_t(columns(i)), at(i), {terms, weight});
        }
      },
      "places"_a, "values"_a, "factors"_a, "control"_a, "at"_a, "columns"_a, "terms"_a, "weight"_a,
      "out"_a.noconvert(), unlocked);
  m.def(
      "matrix_values",
      [](Row places, Table values, Array<const double> factors, Table control, Row at, size_t terms,
         double weight, Out out) {
        const Function function = function_of(places, values, factors, control, values.shape(1));
        require(out.size() == at.size() * function.columns);
        matrix_values(function, at.data(), at.size(), {terms, weight}, out.data());
      },
      "places"_a, "values"_a, "factors"_a, "control"_a, "at"_a, "terms"_a, "weight"_a,
      "out"_a.noconvert(), unlocked);
  m.def(
      "bivariate_heights",
      [](Row row_places, Row col_places, Table heights, Table factors, Row rows, Row cols,
         bool paired, size_t terms, double weight, Out out) {
        const Bivariate surface = bivariate_of(row_places, col_places, heights, factors);
        if (!paired) {
          require(out.size() == rows.size() * cols.size());
          return bivariate_heights(surface, rows.data(), rows.size(), cols.data(), cols.size(),
                                   {terms, weight}, out.data());
        }
        require(out.size() == rows.size() && out.size() == cols.size());
        for (size_t i = 0; i < out.size(); ++i) {
          bivariate_heights(surface, &rows(i), 1, &cols(i), 1, {terms, weight}, out.data() + i);
        }
      },
      "row_places"_a, "col_places"_a, "heights"_a, "factors"_a, "rows"_a, "cols"_a, "paired"_a,
      "terms"_a, "weight"_a, "out"_a.noconvert(), unlocked);
  m.def(
      "lattice_heights",
      [](Table heights, double factor, Row rows, Row cols, size_t terms, double weight, Out out) {
        const Mesh lattice{heights.data(), heights.shape(0) - 1, heights.shape(1) - 1, factor};
        require(heights.shape(0) > 3 && heights.shape(1) > 3 && lattice.rows % 3 == 0 &&
                lattice.cols % 3 == 0 && out.size() == rows.size() * cols.size());
        lattice_heights(lattice, rows.data(), rows.size(), cols.data(), cols.size(),
                        {terms, weight}, out.data());
      },
      "heights"_a, "factor"_a, "rows"_a, "cols"_a, "terms"_a, "weight"_a, "out"_a.noconvert(),
      unlocked);
}

void bind_factors(nb::module_& m) {
  const nb::call_guard<nb::gil_scoped_release> unlocked;
  m.def(
      "interval_factors",
      [](int method, double limit, Row at, Table cells, Table domains, Indices offsets, Out out) {
        const size_t columns = cells.shape(1), intervals = offsets.size() - 1;
        const bool matrices = out.ndim() == 3;
        require(offsets.size() >= 2 && size_t(offsets(intervals)) == at.size() &&
                cells.shape(0) == at.size() && domains.size() == cells.size() &&
                out.size() == intervals * columns * (matrices ? columns : 1));
        (matrices ? interval_matrices : interval_factors)({Method(method), limit}, at.data(),
                                                          cells.data(), domains.data(), columns,
                                                          offsets.data(), intervals, out.data());
      },
      "method"_a, "limit"_a, "at"_a, "cells"_a, "domains"_a, "offsets"_a, "out"_a.noconvert(),
      unlocked);
  m.def(
      "greedy_knots",
      [](int method, double limit, Table values, Table anchors, Table detail, double bound) {
        require(values.shape(0) >= 2 && anchors.size() == values.size() &&
                detail.size() == values.size());
        return greedy_knots(
            {Method(method), limit},
            {values.data(), anchors.data(), detail.data(), values.shape(0), values.shape(1)},
            bound);
      },
      "method"_a, "limit"_a, "values"_a, "anchors"_a, "detail"_a, "bound"_a, unlocked);
  m.def(
      "cell_factors",
      [](int method, double limit, Table at, bool triangle, Table cells, Table domains, Out out) {
        require(out.size() == cells.shape(0));
        cell_factors({Method(method), limit}, batch_of(at, triangle, cells, domains), out.data());
      },
      "method"_a, "limit"_a, "at"_a, "triangle"_a, "cells"_a, "domains"_a, "out"_a.noconvert(),
      unlocked);
  m.def(
      "common_factor",
      [](int method, double limit, Table at, bool triangle, Table cells, Table domains) {
        require(cells.shape(0) == domains.shape(0));
        return common_factor({Method(method), limit}, batch_of(at, triangle, cells, domains));
      },
      "method"_a, "limit"_a, "at"_a, "triangle"_a, "cells"_a, "domains"_a, unlocked);
  m.def(
      "search_both_signs",
      [](const std::function<double(double)>& objective, double guess, double limit) {
        return search_both_signs(objective, guess, limit);
      },
      "objective"_a, "guess"_a, "limit"_a);

  // The objectives themselves, so that tests can hold them against an exact reference.
  m.def(
      "area_difference",
      [](Row at, Row cell, Row domain, double factor) {
        require(at.size() >= 2 && cell.size() == at.size() && domain.size() == at.size());
        AreaOverlap overlap;
        overlap.set(at.data(), cell.data(), domain.data(), at.size(), 1);
        return overlap.difference(factor);
      },
      "at"_a, "cell"_a, "domain"_a, "factor"_a);
  m.def(
      "volume_difference",
      [](Table at, bool triangle, Row cell, Row domain, double factor, size_t nodes) {
        const size_t count = at.shape(0);
        require(at.shape(1) == 2 && cell.size() == count && domain.size() == count);
        VolumeOverlap overlap(at.data(), count, triangle, nodes ? nodes : node_count(count));
        overlap.add_cell(cell.data());
        overlap.add_domain(domain.data());
        return overlap.difference(factor);
      },
      "at"_a, "triangle"_a, "cell"_a, "domain"_a, "factor"_a, "nodes"_a = 0);
}

void bind_integers(nb::module_& m) {
  m.def(
      "encode_runs",
      [](Indices lengths, Indices values) {
        require(total(lengths) == values.size());
        frac::RangeEncoder coder;
        {
          nb::gil_scoped_release unlocked;
          code_runs(coder, lengths.data(), lengths.size(), values.data());
        }
        const frac::Bytes bytes = coder.finish();
        return nb::bytes(bytes.data(), bytes.size());
      },
      "lengths"_a, "values"_a);
  m.def(
      "decode_runs",
      [](nb::bytes data, Indices lengths, Array<int64_t> out) {
        require(total(lengths) == out.size());
        frac::RangeDecoder coder(static_cast<const uint8_t*>(data.data()), data.size());
        nb::gil_scoped_release unlocked;
        code_runs(coder, lengths.data(), lengths.size(), out.data());
        coder.finish();
      },
      "data"_a, "lengths"_a, "out"_a.noconvert());
}

}  // namespace

void bind_ifs(nb::module_& m) {
  bind_attractors(m);
  bind_factors(m);
  bind_integers(m);
}

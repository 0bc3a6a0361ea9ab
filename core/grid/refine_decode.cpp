#include <memory>

#include "grid/parameters.hpp"
#include "grid/refine.hpp"

namespace frac::grid {
namespace {

void decode_pass(Pyramid& pyramid, int pass, bool whole, const Parameters& p, NumberReader& numbers,
                 Row& row) {
  const Weights weights = p.weights();
  const RowKernels& kernels = row_kernels();
  const Family* tables = p.corrected ? &family(p.tail, whole) : nullptr;
  std::fill_n(row.numbers, pyramid.lanes(), 0);
  for (int i = 0; i < pyramid.rows(); ++i) {
    pyramid.predict(pass, i, weights, row);
    if (tables)
      numbers.read(*tables, pyramid.lanes(), kernels.choose_tables(pyramid.lanes(), whole, row),
                   row);
    pyramid.store(pass, i, row);
  }
  pyramid.end_pass(pass);
}

}  // namespace

void decode_refined(const TileFrame& frame, const std::vector<Block<ByteView>>& blocks, int stride,
                    const RowSink& sink) {
  Parameters parameters[kPasses] = {initial_parameters(0), initial_parameters(1),
                                    initial_parameters(2)};
  const auto row = std::make_unique<Row>();
  std::unique_ptr<Pyramid> pyramid;
  for (const Block<ByteView>& block : blocks) {
    RangeDecoder side(block.parameters.data, block.parameters.size);
    NumberReader numbers(block.bits, block.symbols);
    ParameterCoder coder;
    if (!pyramid) {
      Number first;
      pyramid = std::make_unique<Pyramid>(frame, float(side.integer(first)));
    }
    while (pyramid->stride() > block.stride) {
      pyramid->begin_level();
      for (int pass = 0; pass < kPasses; ++pass) {
        coder.code(side, parameters[pass], Parameters(parameters[pass]));
        decode_pass(*pyramid, pass, frame.whole, parameters[pass], numbers, *row);
      }
      if (pyramid->stride() <= 2 * stride) {
        pyramid->write_level(stride, sink);
        if (pyramid->stride() > 2 * block.stride) return;
        break;
      }
      pyramid->descend();
    }
    side.finish();
    numbers.finish();
  }
}

}  // namespace frac::grid

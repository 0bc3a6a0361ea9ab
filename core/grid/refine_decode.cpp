#include <memory>

#include "grid/areas.hpp"
#include "grid/parameters.hpp"
#include "grid/refine.hpp"

namespace frac::grid {
namespace {

// `areas` has a row for each kAreaRows of the pass.
void decode_pass(Pyramid& pyramid, int pass, bool whole, const Parameters& p,
                 const std::vector<AreaRow>& areas, NumberReader& numbers, Row& row,
                 const std::function<void(int)>& after_row) {
  const Weights weights = p.weights();
  const Family* tables = p.corrected ? &family(p.tail, whole) : nullptr;
  std::vector<Segment> busy;
  for (int i = 0; i < pyramid.rows(); ++i) {
    if (i % kAreaRows == 0) {
      areas[size_t(i / kAreaRows)].list(pyramid.lanes(), busy);
      std::fill_n(row.numbers, pyramid.lanes(), 0);
    }
    pyramid.predict(pass, i, weights, &busy, row);
    for (const Segment own : busy) numbers.read(*tables, own, whole, row);
    pyramid.store(pass, i, row);
    after_row(i);
  }
  pyramid.end_pass(pass);
}

}  // namespace

void decode_refined(const TileFrame& frame, const std::vector<Block<ByteView>>& blocks, int stride,
                    const RowSink& sink) {
  Parameters parameters[kPasses] = {initial_parameters(0), initial_parameters(1),
                                    initial_parameters(2)};
  const auto row = std::make_unique<Row>();
  Shortening shortening;
  std::unique_ptr<Pyramid> pyramid;
  for (const Block<ByteView>& block : blocks) {
    RangeDecoder side(block.parameters.data, block.parameters.size);
    NumberReader numbers(block.bits, block.symbols);
    ParameterCoder coder;
    AreaCoder area_coder;
    if (!pyramid) {
      Number first;
      pyramid = std::make_unique<Pyramid>(frame, float(side.integer(first)));
    }
    while (pyramid->stride() > block.stride) {
      pyramid->begin_level();
      const bool last = pyramid->stride() <= 2 * stride;
      for (int pass = 0; pass < kPasses; ++pass) {
        coder.code(side, parameters[pass], Parameters(parameters[pass]));
        std::vector<AreaRow> areas(size_t(samples_at(pyramid->rows(), kAreaRows)));
        if (parameters[pass].corrected && frame.soft) {
          coder.code(side, shortening, Shortening(shortening));
          area_coder.code(side, pyramid->level(), pyramid->lanes(), areas);
          shortening.apply(*row);
        } else if (parameters[pass].corrected) {
          for (AreaRow& each : areas) std::fill_n(each.busy, kMostAreasAcross, true);
        }
        decode_pass(*pyramid, pass, frame.whole, parameters[pass], areas, numbers, *row,
                    [&](int i) {
                      if (last && pass == kPasses - 1) pyramid->write_rows(i, stride, sink);
                    });
      }
      if (last) {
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

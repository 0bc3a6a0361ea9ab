#include "grid/fit.hpp"
#include "grid/refine.hpp"

namespace frac::grid {
namespace {

// The points that a pass needs to repay fitting any weights, and those of each wider stencil.
constexpr int kFittedPoints = 128, kStencilPoints[kStencils] = {0, 1024, 4000};

// How hard each effort tries: its widest stencil, the rounds of fitting, and the points tried in
// a pass: one in `sparseness`, and at least `fewest`.
struct Plan {
  int stencil, rounds, sparseness, fewest;
};
constexpr Plan kPlans[] = {{0, 1, 96, 512}, {1, 1, 24, 1024}, {2, 3, 2, 16384}};

struct Memory {
  // Most of it is never touched, and clearing it would.
  Memory() {}
  Trial trial;
  Row row;
  uint32_t spans[kPasses * (kRowLength + 2) * kRowLength * 3 / 2];
};

class Encoder {
 public:
  Encoder(const TileFrame& frame, const float* values, Effort effort, float first)
      : frame_(frame), values_(values), plan_(kPlans[effort]), pyramid_(frame, first) {
    row_ = Row{};
  }

  Pyramid& pyramid() { return pyramid_; }
  uint32_t* spans() const { return memory_->spans; }

  Tally encode_level(RangeEncoder& side, ParameterCoder& coder, NumberWriter& numbers) {
    pyramid_.begin_level();
    Tally level;
    for (int pass = 0; pass < kPasses; ++pass) {
      Parameters p = choose(pass);
      const Tally tally = encode_pass(pass, p, numbers);
      p.corrected = tally.corrected > 0;
      coder.code(side, above_[pass], p);
      pyramid_.end_pass(pass);
      level.coded += tally.coded;
      level.corrected += tally.corrected;
    }
    return last_level_ = level;
  }

 private:
  Parameters choose(int pass) {
    Parameters p = above_[pass];
    const int points = pyramid_.rows() * pyramid_.columns();
    if (points < kFittedPoints) return p;
    for (p.stencil = plan_.stencil; points < kStencilPoints[p.stencil];) --p.stencil;
    // Where few points need a correction, the default's wider stencil is not worth its time.
    if (plan_.stencil == 1 && 3 * last_level_.corrected < last_level_.coded) p.stencil = 0;
    // A map adds to the four-point rule, which the narrowest stencil cannot express.
    if (pyramid_.has_maps()) p.stencil = std::max(p.stencil, 1);
    std::fill(p.terms + kStencilTerms[p.stencil], p.terms + kTerms, 0);
    // Where maps predict, residuals shrink so much that one round's weighting is far off.
    const int rounds = pyramid_.has_maps() ? kPlans[kBest].rounds : plan_.rounds;
    for (int round = 0; round < rounds; ++round) {
      try_rows(pass, p, std::max(plan_.fewest, points / plan_.sparseness));
      fit_terms(trial_, above_[pass], p);
      fit_contexts(trial_, frame_.whole, above_[pass], p);
    }
    return p;
  }

  void code_row(int pass, int i, const Weights& weights, Tally& tally) {
    const int stride = pyramid_.stride();
    pyramid_.predict(pass, i, weights, row_);
    const int inside = i < pyramid_.rows_inside(pass) ? pyramid_.columns_inside(pass) : 0;
    const int y = i * stride + kPassRow[pass] * stride / 2, x = kPassColumn[pass] * stride / 2;
    const float* line = inside ? values_ + y * frame_.width + x : nullptr;
    kernels_.quantise(pyramid_.lanes(), frame_.whole, line, stride, inside, row_, tally);
    pyramid_.store(pass, i, row_);
  }

  void try_rows(int pass, const Parameters& p, int wanted) {
    const Weights weights = p.weights();
    const int rows = pyramid_.rows(), columns = pyramid_.columns();
    const int tried = std::max(1, std::min(wanted, Trial::kRoom) / columns);
    const bool all = 2 * tried > rows && rows * columns <= Trial::kRoom;
    Trial& t = trial_;
    Tally ignored;
    t.count = 0;
    for (int k = 0; k < (all ? rows : tried); ++k) {
      const int i = all ? k : (2 * k + 1) * rows / (2 * tried);
      if (!all) {
        // The row before gives this one its neighbours.
        for (int before = std::max(i - 3, 0); before < i; ++before) pyramid_.forget(pass, before);
        if (i) code_row(pass, i - 1, weights, ignored);
      }
      code_row(pass, i, weights, ignored);
      kernels_.observe[p.stencil][pass](pyramid_.parents(i), pyramid_.lanes(), weights, row_, t);
      t.count += columns;
    }
    t.share = double(rows * columns) / t.count;
    for (; t.count % kLanes; ++t.count) {
      for (int k = 0; k < kStencilTerms[p.stencil]; ++k) t.terms[k][t.count] = 0;
      for (auto& context : t.contexts) context[t.count] = 0;
      t.targets[t.count] = t.residuals[t.count] = t.coded[t.count] = 0;
    }
  }

  // Writes nothing if no point needs a correction.
  Tally encode_pass(int pass, const Parameters& p, NumberWriter& numbers) {
    const Weights weights = p.weights();
    const Family& tables = family(p.tail, frame_.whole);
    const int lanes = pyramid_.lanes();
    const auto mark = numbers.mark();
    Tally tally;
    for (int i = 0; i < pyramid_.rows(); ++i) {
      code_row(pass, i, weights, tally);
      numbers.write(tables, lanes, kernels_.choose_tables(lanes, frame_.whole, row_), row_);
    }
    if (!tally.corrected) numbers.rewind(mark);
    return tally;
  }

  const TileFrame& frame_;
  const float* values_;
  const Plan plan_;
  Tally last_level_;
  Pyramid pyramid_;
  const RowKernels& kernels_ = row_kernels();
  const Leased<Memory> memory_;
  Trial& trial_ = memory_->trial;
  Row& row_ = memory_->row;
  Parameters above_[kPasses] = {initial_parameters(0), initial_parameters(1),
                                initial_parameters(2)};
};

// As many rANS states as a block with so many points in its last level can afford.
int states_for(int coded, Effort effort) {
  const int states = coded < 512 ? 1 : coded < 4096 ? 4 : coded < 32768 ? 16 : kMostStates;
  return effort == kBest ? std::max(1, states / 4) : states;
}

}  // namespace

Refined encode_refined(const TileFrame& frame, const float* values, const std::vector<int>& strides,
                       Effort effort, float* decoded) {
  const float* const end = values + frame.height * frame.width;
  const float* const known =
      std::find_if(values, end, [](float value) { return !std::isnan(value); });
  const float first = known == end ? 0.f : rounded(*known);
  Encoder encoder(frame, values, effort, first);
  Pyramid& pyramid = encoder.pyramid();
  Refined refined;
  for (const int stride : strides) {
    RangeEncoder side;
    NumberWriter numbers(encoder.spans());
    ParameterCoder coder;
    if (Number model; refined.blocks.empty()) side.integer(model, int32_t(first));
    Tally level;
    while (pyramid.stride() > stride) {
      level = encoder.encode_level(side, coder, numbers);
      const float share = level.coded ? float(level.corrected) / float(level.coded) : 0.f;
      refined.corrected.insert(refined.corrected.begin(), share);
      if (pyramid.stride() == 2) {
        pyramid.write_level(1, [&](int y, const float* row) {
          std::copy_n(row, frame.width, decoded + y * frame.width);
        });
        break;
      }
      pyramid.descend();
    }
    refined.blocks.push_back({stride, side.finish(), numbers.finish_bits(),
                              numbers.finish_symbols(states_for(level.coded, effort))});
  }
  return refined;
}

}  // namespace frac::grid

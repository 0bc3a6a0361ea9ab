#include <memory>

#include "grid/fit.hpp"
#include "grid/refine.hpp"

double knob(const char* name, double fallback) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : fallback;
}

namespace frac::grid {
namespace {

// Rows are tried in bands. The first rows of a band only give the others their neighbours.
constexpr int kLeadIn = 2, kBand = 6;

// How hard each effort tries: its widest stencil, the rounds of fitting, and the points tried in
// a pass: one in `sparseness`, and at least `fewest`.
struct Plan {
  int stencil, rounds, sparseness, fewest;
};
Plan kPlans[] = {{0, 1, 64, 512}, {int(knob("ST", 1)), int(knob("R", 1)), int(knob("SP", 12)), int(knob("FW", 1024))}, {2, int(knob("R", 3)), 1, Trial::kRoom}};

struct Memory {
  Trial trial;
  Row row;
  uint32_t spans[kPasses * (kRowLength + 2) * kRowLength * 3 / 2];
};

Memory& thread_memory() {
  thread_local const std::unique_ptr<Memory> memory(new Memory);
  return *memory;
}

class Encoder {
 public:
  Encoder(const TileFrame& frame, const float* values, Effort effort, float first)
      : frame_(frame), values_(values), plan_(kPlans[effort]), pyramid_(frame, first) {
    row_ = Row{};
  }

  Pyramid& pyramid() { return pyramid_; }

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
    return level;
  }

 private:
  Parameters choose(int pass) {
    Parameters p = above_[pass];
    const int points = pyramid_.rows() * pyramid_.columns();
    static const int minp = int(knob("MINP", 128)), s1 = int(knob("S1", 1024)), s2 = int(knob("S2", 4000)), cr = int(knob("CR", 2));
    if (points < minp) return p;
    // A wide stencil cannot repay its weights on a small level.
    p.stencil = std::min(plan_.stencil, (points >= s1) + (points >= s2));
    for (int round = 0; round < plan_.rounds; ++round) {
      try_rows(pass, p, std::max(plan_.fewest, points / plan_.sparseness));
      fit_terms(trial_, above_[pass], p);
      fit_clues(trial_, frame_.whole, cr, above_[pass], p);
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
    static const int kBand = int(knob("BAND", 1)), kLeadIn = int(knob("LEAD", 1));
    const int bands = std::max(1, std::min(wanted, Trial::kRoom) / (columns * kBand));
    const bool all = bands * (kBand + kLeadIn) > rows && rows * columns <= Trial::kRoom;
    Trial& t = trial_;
    Tally ignored;
    t.count = 0;
    for (int band = 0; band < (all ? 1 : bands); ++band) {
      const int first = all ? 0 : (2 * band + 1) * (rows - kBand + 1) / (2 * bands);
      const int start = std::max(0, first - kLeadIn), end = all ? rows : std::min(rows, first + kBand);
      for (int i = start - 2; i < start; ++i) pyramid_.forget(pass, i);
      for (int i = start; i < end; ++i) {
        code_row(pass, i, weights, ignored);
        if (i < first) continue;
        kernels_.observe[p.stencil][pass](pyramid_.parents(i), pyramid_.lanes(), weights, row_, t);
        t.count += columns;
      }
    }
    t.share = double(rows * columns) / t.count;
    for (; t.count % kLanes; ++t.count) {
      for (int k = 0; k < kStencilTerms[p.stencil]; ++k) t.terms[k][t.count] = 0;
      for (auto& clue : t.clues) clue[t.count] = 0;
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
  Pyramid pyramid_;
  const RowKernels& kernels_ = row_kernels();
  Trial& trial_ = thread_memory().trial;
  Row& row_ = thread_memory().row;
  Parameters above_[kPasses] = {initial_parameters(0), initial_parameters(1), initial_parameters(2)};
};

// As many rANS states as a block of this size can afford.
int states_for(const Tally& tally) {
  if (tally.coded < 4096) return tally.coded < 512 ? 1 : 2;
  return tally.coded < 32768 ? 8 : tally.corrected < 16384 ? 16 : kMostStates;
}

}  // namespace

Refined encode_refined(const TileFrame& frame, const float* values, const std::vector<int>& strides,
                       Effort effort, float* decoded) {
  const float* const end = values + frame.height * frame.width;
  const float* const known = std::find_if(values, end, [](float value) { return !std::isnan(value); });
  const float first = known == end ? 0.f : rounded(*known);
  Encoder encoder(frame, values, effort, first);
  Pyramid& pyramid = encoder.pyramid();
  Refined refined;
  for (const int stride : strides) {
    RangeEncoder side;
    NumberWriter numbers(thread_memory().spans);
    ParameterCoder coder;
    if (Number model; refined.blocks.empty()) side.integer(model, int32_t(first));
    Tally level;
    while (pyramid.stride() > stride) {
      level = encoder.encode_level(side, coder, numbers);
      const float share = level.coded ? float(level.corrected) / float(level.coded) : 0.f;
      refined.corrected.insert(refined.corrected.begin(), share);
      if (pyramid.stride() == 2) {
        pyramid.write_level(decoded);
        break;
      }
      pyramid.descend();
    }
    refined.blocks.push_back({stride, side.finish(), numbers.finish_bits(), numbers.finish_symbols(states_for(level))});
  }
  return refined;
}

}  // namespace frac::grid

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

struct Memory {
  Trial trial;
  Row row;
  Table::Span spans[kPasses * (kRowLength + 2) * kRowLength * 3 / 2];
};

Memory& thread_memory() {
  thread_local const std::unique_ptr<Memory> memory(new Memory);
  return *memory;
}

class Encoder {
 public:
  Encoder(const TileFrame& frame, const float* values, Effort effort, float first)
      : frame_(frame), values_(values), effort_(effort), pyramid_(frame, first) {
    row_ = Row{};
  }

  Pyramid& pyramid() { return pyramid_; }

  // Returns the share of the level's points that needed a correction.
  float encode_level(RangeEncoder& side, ParameterCoder& coder, NumberWriter& numbers) {
    pyramid_.begin_level();
    coded_ = corrected_ = 0;
    for (int pass = 0; pass < kPasses; ++pass) {
      Parameters p = choose(pass);
      p.corrected = encode_pass(pass, p, numbers);
      coder.code(side, above_[pass], p);
      pyramid_.end_pass(pass);
    }
    return busy_ = coded_ ? float(corrected_) / float(coded_) : 0.f;
  }

 private:
  Parameters choose(int pass) {
    Parameters p = above_[pass];
    if (!frame_.whole) {
      int level = 0;
      while (2 << level < pyramid_.stride()) ++level;
      const double depth = level + (2 - pass) / 3.0 * knob("PD", 1);
      const double step = std::max(knob("MINSTEP", 0.4), 1 - knob("SLOPE", 0.15) * std::max(0., depth - knob("D0", 0)));
      dead_ = float(std::min(0.5, step * knob("DEAD", 0.55)));
      p.step = int(kStepUnit * step + 0.5);
      p.first = std::min(kStepUnit, int(kStepUnit * (dead_ + step * (depth == 0 ? 0.5 : knob("FIRST", 0.35))) + 0.5));
    }
    if (pyramid_.rows() * pyramid_.columns() < 16) return p;
    for (int round = 0; round < knob("TR", 1); ++round) {
      try_rows(pass, p, int(knob("TN", 16384)), true);
      fit_terms(trial_, frame_.whole, above_[pass], p);
    }
    try_rows(pass, p, int(knob("CN", 16384)), false);
    fit_clues(trial_, frame_.whole, int(knob("CR", 3)), above_[pass], p);
    return p;
  }

  void code_row(int pass, int i, const Weights& weights, Quantiser quantiser) {
    const int lanes = pyramid_.lanes(), stride = pyramid_.stride();
    quantiser.dead = dead_;
    pyramid_.predict(pass, i, weights, row_);
    const int inside = i < pyramid_.rows_inside(pass) ? pyramid_.columns_inside(pass) : 0;
    if (inside) {
      const float* line = values_ + (i * stride + kPassRow[pass] * stride / 2) * frame_.width + kPassColumn[pass] * stride / 2;
      if (stride == 2) {
        for (ptrdiff_t j = 0; j < inside; ++j) row_.targets[j] = line[2 * j];
      } else {
        for (ptrdiff_t j = 0; j < inside; ++j) row_.targets[j] = line[j * stride];
      }
    }
    for (int j = 0; j < lanes; ++j) {
      row_.coded[j] = row_.scales[j] ? 1.f : 0.f;
      row_.targets[j] = row_.scales[j] ? row_.targets[j] : 0.f;
    }
    kernels_.quantise(lanes, frame_.whole, quantiser, weights.terms[kLeftTerm], row_);
    pyramid_.store(pass, i, quantiser, weights.terms[kLeftTerm], row_);
  }

  void try_rows(int pass, const Parameters& p, int wanted, bool for_terms) {
    const Weights weights = p.weights();
    const Quantiser quantiser = p.quantiser();
    const int rows = pyramid_.rows(), columns = pyramid_.columns(), lanes = pyramid_.lanes();
    const int bands = std::max(1, wanted / (columns * kBand));
    const bool all = bands * (kBand + kLeadIn) > rows && rows * columns <= Trial::kRoom;
    Trial& t = trial_;
    t.count = 0;
    for (int band = 0; band < (all ? 1 : bands); ++band) {
      const int first = all ? 0 : (2 * band + 1) * (rows - kBand + kLeadIn) / (2 * bands);
      const int start = std::max(0, first - kLeadIn), end = all ? rows : std::min(rows, first + kBand);
      for (int i = start - kLeadIn; i < start; ++i) pyramid_.forget(pass, i);
      for (int i = start; i < end; ++i) {
        code_row(pass, i, weights, quantiser);
        if (i < first || t.count + columns > Trial::kRoom) continue;
        const int n = t.count;
        kernels_.observe[pass](pyramid_.parents(i), lanes, weights, row_, for_terms ? t.terms[0] + n : nullptr,
                               for_terms ? nullptr : t.clues[0] + n, Trial::kPitch);
        kernels_.choose_tables(lanes, frame_.whole, row_);
        const float* corrections = pyramid_.parents(i) + (kCorrections + 1 + pass) * kPlaneSize;
        const float left = weights.terms[kLeftTerm];
        for (int j = 0; j < columns; ++j) {
          t.terms[kLeftTerm][n + j] = frame_.whole || knob_left_ == 0 ? 0 : corrections[j - 1];
          t.residuals[n + j] = (row_.targets[j] - row_.predicted[j] - left * corrections[j - 1]) * row_.coded[j];
          t.coded[n + j] = row_.coded[j];
          t.numbers[n + j] = row_.numbers[j];
          t.halves[n + j] = row_.tables[j] & kOffCentre;
        }
        if (!for_terms && knob_lc_) for (int j = 0; j < columns; ++j) t.clues[3][n + j] = std::abs(corrections[j - 1]);
        t.count += columns;
      }
    }
    t.share = double(rows * columns) / t.count;
    for (; t.count % (4 * kLanes); ++t.count) {
      for (auto& term : t.terms) term[t.count] = 0;
      for (auto& clue : t.clues) clue[t.count] = 0;
      t.residuals[t.count] = t.coded[t.count] = 0;
      t.numbers[t.count] = t.halves[t.count] = 0;
    }
    if (for_terms) for (int k = 0; k < kTerms; ++k) if (off_t_ >> k & 1) std::fill_n(t.terms[k], t.count, 0.f);
    if (!for_terms) for (int k = 0; k < kClues; ++k) if (off_c_ >> k & 1) std::fill_n(t.clues[k], t.count, 0.f);
  }

  // Returns false, and writes nothing, if no point needs a correction.
  bool encode_pass(int pass, const Parameters& p, NumberWriter& numbers) {
    Weights weights = p.weights();
    for (int k = 0; k < kClues; ++k) if (off_c_ >> k & 1) weights.clues[k] = 0;
    const Quantiser quantiser = p.quantiser();
    const Family& tables = family(p.tail, frame_.whole);
    const int lanes = pyramid_.lanes();
    const auto mark = numbers.mark();
    int corrected = 0, coded = 0;
    for (int i = 0; i < pyramid_.rows(); ++i) {
      code_row(pass, i, weights, quantiser);
      numbers.write(tables, lanes, kernels_.choose_tables(lanes, frame_.whole, row_), row_);
      for (int j = 0; j < lanes; ++j) {
        corrected += row_.numbers[j] != 0;
        coded += row_.scales[j] != 0;
      }
    }
    if (!corrected) numbers.rewind(mark);
    corrected_ += corrected;
    coded_ += coded;
    return corrected > 0;
  }

  const TileFrame& frame_;
  const float* values_;
  Effort effort_;
  Pyramid pyramid_;
  const RowKernels& kernels_ = row_kernels();
  Trial& trial_ = thread_memory().trial;
  Row& row_ = thread_memory().row;
  Parameters above_[kPasses] = {initial_parameters(0), initial_parameters(1), initial_parameters(2)};
  float dead_ = 0.5f, busy_ = 1;
  int coded_ = 0, corrected_ = 0;
  int knob_left_ = int(knob("LEFT", 1)), knob_lc_ = int(knob("LC", 0)), off_t_ = int(knob("OFFT", 0)), off_c_ = int(knob("OFFC", 0));
};

}  // namespace

Refined encode_refined(const TileFrame& frame, const float* values, const std::vector<int>& strides,
                       Effort effort, float* decoded) {
  const bool starts_coded = !frame.classes || std::isinf(frame.class_values[frame.classes[0]]);
  const float first = starts_coded ? std::floor(values[0] + 0.5f) : 0.f;
  Encoder encoder(frame, values, effort, first);
  Pyramid& pyramid = encoder.pyramid();
  Refined refined;
  for (const int stride : strides) {
    RangeEncoder side;
    NumberWriter numbers(thread_memory().spans);
    ParameterCoder coder;
    if (Number model; refined.blocks.empty()) side.integer(model, int32_t(first));
    while (pyramid.stride() > stride) {
      refined.corrected.insert(refined.corrected.begin(), encoder.encode_level(side, coder, numbers));
      if (pyramid.stride() == 2) {
        pyramid.write_level(decoded);
        break;
      }
      pyramid.descend();
    }
    refined.blocks.push_back({stride, side.finish(), numbers.finish_bits(), numbers.finish_symbols()});
  }
  return refined;
}

}  // namespace frac::grid

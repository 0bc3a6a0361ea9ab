#include "grid/areas.hpp"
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

// A full first correction overshoots, and stands out as a bump where the ground is smooth. These
// hold the rise in bytes to 1 or 2% on the benchmark's terrains taken together.
constexpr Shortening kFinestShortening{18, 11}, kCoarseShortening{19, 12};
constexpr int kFirstFew = 8;
// How far off the ground around a point must be for an early correction, from the second level on.
// A coarser point leads more ground, so it repays one sooner.
constexpr float kEarlyMisses[] = {0.302f, 0.26f, 0.22f};

struct Memory {
  // Most of it is never touched, and clearing it would.
  Memory() {}
  Trial trial;
  Row rows[kAreaRows];
  uint32_t spans[kPasses * (kRowLength + 2) * kRowLength * 3 / 2];
};

// The four-point rule from the parents alone, plus the map: one iteration of the IFS.
Parameters mapped_parameters(int pass, float gain) {
  constexpr int kRule[kPasses][10] = {
      {0, -36, -36, -36, -36, 4, 4}, {288, 0, 0, 0, 0, -64}, {-288, 0, 0, 0, 0, 0, 0, 0, 0, -64}};
  Parameters p;
  p.stencil = pass == 2;
  std::copy_n(kRule[pass], 10, p.terms);
  p.terms[kMapTerm] = int(std::clamp(gain * (1 << kWeightBits), 0.f, float(kLargestWeight)));
  // Corrections are rare, and lie beside others.
  p.tail = 0;
  p.contexts[0] = 25;
  p.contexts[1] = p.contexts[5] = p.contexts[6] = 22;
  return p;
}

class Encoder {
 public:
  Encoder(const TileFrame& frame, const float* values, Effort effort,
          const std::vector<float>& gains, float first)
      : frame_(frame),
        values_(values),
        plan_(kPlans[effort]),
        gains_(gains),
        pyramid_(frame, first) {
    std::fill_n(memory_->rows, kAreaRows, Row{});
  }

  Pyramid& pyramid() { return pyramid_; }
  uint32_t* spans() const { return memory_->spans; }

  Tally encode_level(RangeEncoder& side, ParameterCoder& coder, AreaCoder& area_coder,
                     NumberWriter& numbers) {
    pyramid_.begin_level();
    shortening_ = level() ? kCoarseShortening : kFinestShortening;
    // The first few points set the lie of the land, and nothing tells how large their corrections
    // are.
    const bool first_few = pyramid_.rows() * pyramid_.columns() <= kFirstFew;
    if (!frame_.soft || is_mapped() || first_few) shortening_ = {};
    for (int k = 0; k < kAreaRows; ++k) shortening_.apply(memory_->rows[k]);
    Tally all;
    for (int pass = 0; pass < kPasses; ++pass) {
      Parameters p = choose(pass);
      std::vector<AreaRow> areas(size_t(samples_at(pyramid_.rows(), kAreaRows)));
      const Tally tally = encode_pass(pass, p, areas, numbers);
      p.corrected = tally.corrected > 0;
      coder.code(side, above_[pass], p);
      if (p.corrected && frame_.soft) {
        coder.code(side, coded_shortening_, shortening_);
        area_coder.code(side, pyramid_.level(), pyramid_.lanes(), areas);
      }
      pyramid_.end_pass(pass);
      all.coded += tally.coded;
      all.corrected += tally.corrected;
    }
    return last_level_ = all;
  }

 private:
  // Of the level being made. The finest is 0.
  size_t level() const { return size_t(pyramid_.level()); }
  bool is_mapped() const { return level() < gains_.size(); }

  Parameters choose(int pass) {
    Parameters p = above_[pass];
    if (is_mapped()) return mapped_parameters(pass, gains_[level()]);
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

  void code_row(int pass, int i, const Weights& weights, Row& row, Tally& tally) {
    const int stride = pyramid_.stride();
    pyramid_.predict(pass, i, weights, nullptr, row);
    const int inside = i < pyramid_.rows_inside(pass) ? pyramid_.columns_inside(pass) : 0;
    const int y = i * stride + kPassRow[pass] * stride / 2, x = kPassColumn[pass] * stride / 2;
    if (is_mapped()) return map_row(pass, i, inside, y, x, row, tally);
    const float* line = inside ? values_ + y * frame_.width + x : nullptr;
    kernels_.quantise(pyramid_.lanes(), frame_.whole, line, stride, inside, row, tally);
    // Finer levels are predicted from this one, so it should follow the ground and not one sample.
    if (const int spacing = stride / 2;
        frame_.soft && level() && y >= spacing && y + spacing < frame_.height) {
      const int first = x < spacing,
                end = samples_at(std::max(frame_.width - spacing - x, 0), stride);
      const float miss = kEarlyMisses[std::min(level(), std::size(kEarlyMisses)) - 1];
      kernels_.correct_early(line, stride, {first, end - first}, frame_.width, miss, row, tally);
    }
    pyramid_.store(pass, i, row);
  }

  // Past a tile's last knots nothing holds the maps to the next tile, so each level's edge at a
  // seam is corrected.
  void map_row(int pass, int i, int inside, int y, int x, Row& row, Tally& tally) {
    const int stride = pyramid_.stride(), seams = frame_.seams;
    const bool along =
        (seams & kTop && y == 0) || (seams & kBottom && y + stride / 2 >= frame_.height);
    std::fill_n(row.numbers, pyramid_.lanes(), 0);
    const auto correct = [&](int j) {
      if (!row.grades[j]) return;
      const float target = values_[y * frame_.width + x + j * stride];
      row.numbers[j] = number_of(target, row.predicted[j], false, row.steps[j]);
      tally.corrected += row.numbers[j] != 0;
    };
    for (int j = 0; along && j < inside; ++j) correct(j);
    if (!along && inside && seams & kLeftSide && x == 0) correct(0);
    if (!along && inside && seams & kRightSide &&
        x + (inside - 1) * stride + stride / 2 >= frame_.width)
      correct(inside - 1);
    tally.coded += inside;
    pyramid_.store(pass, i, row);
  }

  void try_rows(int pass, const Parameters& p, int wanted) {
    const Weights weights = p.weights();
    const int rows = pyramid_.rows(), columns = pyramid_.columns();
    const int tried = std::max(1, std::min(wanted, Trial::kRoom) / columns);
    const bool all = 2 * tried > rows && rows * columns <= Trial::kRoom;
    Trial& t = trial_;
    Tally ignored;
    t.count = 0;
    t.short_grades = row_.short_grades;
    t.shortening = row_.shortening;
    for (int k = 0; k < (all ? rows : tried); ++k) {
      const int i = all ? k : (2 * k + 1) * rows / (2 * tried);
      if (!all) {
        // The row before gives this one its neighbours.
        for (int before = std::max(i - 3, 0); before < i; ++before) pyramid_.forget(pass, before);
        if (i) code_row(pass, i - 1, weights, row_, ignored);
      }
      code_row(pass, i, weights, row_, ignored);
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
  Tally encode_pass(int pass, const Parameters& p, std::vector<AreaRow>& areas,
                    NumberWriter& numbers) {
    const Weights weights = p.weights();
    const Family& tables = family(p.tail, frame_.whole);
    const int lanes = pyramid_.lanes();
    const auto mark = numbers.mark();
    Row* const rows = memory_->rows;
    Tally tally;
    std::vector<Segment> busy;
    for (int top = 0; top < pyramid_.rows(); top += kAreaRows) {
      const int count = std::min(kAreaRows, pyramid_.rows() - top);
      for (int k = 0; k < count; ++k) code_row(pass, top + k, weights, rows[k], tally);
      AreaRow& own = areas[size_t(top / kAreaRows)];
      for (int area = 0; area * kAreaColumns < lanes; ++area) {
        own.busy[area] = !frame_.soft || has_correction(rows, count, area_segment(area, lanes));
      }
      own.list(lanes, busy);
      for (int k = 0; k < count; ++k) {
        for (const Segment each : busy) numbers.write(tables, each, frame_.whole, rows[k]);
      }
    }
    if (!tally.corrected) numbers.rewind(mark);
    return tally;
  }

  static bool has_correction(const Row* rows, int count, Segment own) {
    int32_t any = 0;
    for (int k = 0; k < count && !any; ++k) {
      for (int j = own.first; j < own.first + own.count; ++j) any |= rows[k].numbers[j];
    }
    return any;
  }

  const TileFrame& frame_;
  const float* values_;
  const Plan plan_;
  const std::vector<float>& gains_;
  Tally last_level_;
  Pyramid pyramid_;
  const RowKernels& kernels_ = row_kernels();
  const Leased<Memory> memory_;
  Trial& trial_ = memory_->trial;
  Row& row_ = memory_->rows[0];
  Shortening shortening_, coded_shortening_;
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
                       Effort effort, const std::vector<float>& gains, float* decoded) {
  const float* const end = values + frame.height * frame.width;
  const float* const known =
      std::find_if(values, end, [](float value) { return !std::isnan(value); });
  const float first = known == end ? 0.f : rounded(*known);
  Encoder encoder(frame, values, effort, gains, first);
  Pyramid& pyramid = encoder.pyramid();
  Refined refined;
  for (const int stride : strides) {
    RangeEncoder side;
    NumberWriter numbers(encoder.spans());
    ParameterCoder coder;
    AreaCoder area_coder;
    if (Number model; refined.blocks.empty()) side.integer(model, int32_t(first));
    Tally level;
    while (pyramid.stride() > stride) {
      level = encoder.encode_level(side, coder, area_coder, numbers);
      const float share = level.coded ? float(level.corrected) / float(level.coded) : 0.f;
      refined.corrected.insert(refined.corrected.begin(), share);
      if (pyramid.stride() == 2) {
        const RowSink keep = [&](int y, const float* row) {
          std::copy_n(row, frame.width, decoded + y * frame.width);
        };
        for (int i = 0; i < pyramid.rows(); ++i) pyramid.write_rows(i, 1, keep);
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

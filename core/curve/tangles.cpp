#include "curve/tangles.hpp"

namespace frac::curve {
namespace {

constexpr size_t kCrossings = 4;
constexpr size_t kMostRemembered = 1 << 22;

}  // namespace

bool Tangles::tangled(uint32_t a, uint32_t b) {
  if (a == b || lines_[a].is_closed() || lines_[b].is_closed()) return false;
  if (size_t(lines_[a].size - 1) * (lines_[b].size - 1) < kCrossings) return false;
  const uint64_t key = uint64_t(std::min(a, b)) << 32 | std::max(a, b);
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  const Trace &first = trace(a), &second = trace(b);
  size_t count = 0;
  first.pairs(second, 0, [&](uint32_t i, uint32_t j) {
    count += crosses(first[i].at(), first[i + 1].at(), second[j].at(), second[j + 1].at());
    return count < kCrossings;
  });
  if (known_.size() == kMostRemembered) known_.clear();
  return known_[key] = count == kCrossings;
}

const Trace& Tangles::trace(uint32_t line) {
  if (!traces_[line]) traces_[line] = std::make_unique<Trace>(lines_[line], 0, 1);
  return *traces_[line];
}

}  // namespace frac::curve

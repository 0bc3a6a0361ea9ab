#include "container/fetch_queue.hpp"

namespace frac {

void FetchQueue::expect(std::string_view tag, size_t number) {
  if (number >= container_.count(tag)) return;
  const BlockId id = container_.id(tag, number);
  const auto [entry, added] = entries_.try_emplace({id.section, number});
  if (added) entry->second.place = waiting_.insert(waiting_.end(), id);
}

Fetched FetchQueue::take(std::string_view tag, size_t number) {
  const BlockId id = container_.id(tag, number);
  expect(tag, number);
  const auto entry = entries_.find({id.section, number});
  if (!entry->second.blocks) {
    waiting_.splice(waiting_.end(), waiting_, waiting_.begin(), entry->second.place);
    std::vector<BlockId> turn;
    uint64_t bytes = 0;
    for (auto next = waiting_.begin(); next != waiting_.end() && bytes < Container::kFetchBytes;) {
      bytes += next->section->bytes(next->number);
      turn.push_back(*next++);
    }
    const auto blocks = std::make_shared<const Blocks>(container_.fetch(turn));
    for (const BlockId each : turn) {
      entries_[{each.section, each.number}].blocks = blocks;
      waiting_.pop_front();
    }
  }
  Fetched found{std::move(entry->second.blocks), id};
  entries_.erase(entry);
  return found;
}

}  // namespace frac

#include "container/container.hpp"

#include <algorithm>
#include <numeric>

#include "base/cursor.hpp"
#include "base/limits.hpp"
#include "container/checksum.hpp"

namespace frac {
namespace {

constexpr uint8_t kMagic[] = {0x89, 'F', 'R', 'C'};
constexpr int kVersion = 1;
constexpr size_t kTagBytes = 4;
// The first read is a guess at the head and the small blocks after it, which grow with the file.
constexpr uint64_t kLeastFirstRead = 16, kMostFirstRead = 4096, kFileForFirstRead = 4096;
// Bytes between two ranges are read with them if there are no more than a request's delay is
// worth, and for as long as all such bytes add at most a quarter to those that are wanted.
constexpr uint64_t kWidestGap = 1 << 20, kWantedForEachSpare = 4;

struct Span {
  uint64_t start, end;
};

// `spans` rise and do not overlap. The narrowest gaps close first.
std::vector<Span> joined(const std::vector<Span>& spans) {
  uint64_t spare = 0;
  for (const Span& span : spans) spare += span.end - span.start;
  spare /= kWantedForEachSpare;
  const auto gap = [&](size_t k) { return k ? spans[k].start - spans[k - 1].end : UINT64_MAX; };
  std::vector<size_t> order(spans.size());
  std::iota(order.begin(), order.end(), size_t(0));
  std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) { return gap(a) < gap(b); });
  std::vector<bool> closes(spans.size());
  for (const size_t k : order) {
    if (gap(k) > std::min(spare, kWidestGap)) break;
    spare -= gap(k);
    closes[k] = true;
  }
  std::vector<Span> runs;
  for (size_t k = 0; k < spans.size(); ++k) {
    closes[k] ? void(runs.back().end = spans[k].end) : runs.push_back(spans[k]);
  }
  return runs;
}

bool passes_checksum(ByteView bytes) {
  Cursor cursor(bytes, "a block");
  const uint32_t sum = crc32(cursor.take(bytes.size - kChecksumBytes));
  return sum == cursor.number<uint32_t>();
}

bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }
bool is_letter(char c) { return is_capital(c) || (c >= 'a' && c <= 'z'); }

bool is_tag(const std::string& tag) {
  const auto fits = [](char c) { return is_letter(c) || (c >= '0' && c <= '9'); };
  return is_letter(tag[0]) && std::all_of(tag.begin(), tag.end(), fits);
}

}  // namespace

ByteView Blocks::operator[](BlockId id) const {
  const uint64_t start = id.section->offsets[id.number], size = id.section->bytes(id.number);
  if (!size) return {};
  const auto damage = [&](const char* fault) {
    return Corrupt("block " + std::to_string(id.number) + " of section " + id.section->tag + fault);
  };
  if (start + size > file_size_) throw damage(" is cut off");
  const auto run = std::partition_point(runs_.begin(), runs_.end(),
                                        [&](const Run& each) { return each.end < start + size; });
  if (run == runs_.end() || run->start > start) throw std::logic_error("a block was not fetched");
  const uint8_t* const data = run->data + (start - run->start);
  if (!passes_checksum({data, size_t(size)})) throw damage(" fails its checksum");
  return {data, size_t(size) - kChecksumBytes};
}

Container::Container(std::unique_ptr<const Source> source, bool salvage)
    : source_(std::move(source)) {
  const uint64_t ahead =
      std::clamp(file_size() / kFileForFirstRead, kLeastFirstRead, kMostFirstRead);
  read_start(ahead);
  if (start_.size() < sizeof kMagic || std::memcmp(start_.data(), kMagic, sizeof kMagic)) {
    throw BadRequest("this is not a .frac file. Make one with `fraccodec encode`");
  }
  Cursor prefix(view_of(start_), "the head");
  prefix.take(sizeof kMagic);
  if (const int version = prefix.byte(); version != kVersion) {
    throw Unsupported("format version " + std::to_string(version));
  }
  const auto length = size_t(prefix.varint(limits::kHeadBytes));
  head_size_ = prefix.position() + length + kChecksumBytes;
  if (head_size_ > file_size()) throw Corrupt("it is cut short inside its head");
  if (head_size_ > start_.size()) read_start(head_size_ + ahead);
  if (!passes_checksum({start_.data(), size_t(head_size_)})) {
    throw Corrupt("its head fails its checksum");
  }
  read_index({start_.data() + prefix.position(), length});
  if (expected_size_ != file_size() && !salvage) {
    throw Corrupt("it has " + grouped(double(file_size())) + " bytes where its index gives " +
                  grouped(double(expected_size_)));
  }
}

void Container::read_start(uint64_t end) {
  const size_t held = start_.size();
  start_.resize(size_t(std::min(end, file_size())));
  if (start_.size() > held) source_->read({{held, start_.size() - held, start_.data() + held}});
}

void Container::read_index(ByteView contents) {
  Cursor head(contents, "the head");
  meta_ = Fields(head.sized(), "the metadata");
  expected_size_ = head_size_;
  while (head.remaining()) {
    const std::string tag(reinterpret_cast<const char*>(head.take(kTagBytes).data), kTagBytes);
    if (!is_tag(tag) || find(tag)) {
      throw Corrupt("its index has an invalid or repeated tag, " + quote(tag));
    }
    check_limit(double(sections_.size() + 1), limits::kSections, "sections", "Encode it again");
    std::vector<uint64_t> offsets(size_t(head.varint(head.remaining())) + 1, expected_size_);
    for (size_t k = 1; k < offsets.size(); ++k) {
      const uint64_t length = head.varint(limits::kBlockBytes);
      offsets[k] = expected_size_ += length ? length + kChecksumBytes : 0;
    }
    sections_.push_back({tag, std::move(offsets)});
  }
}

std::string Container::kind() const {
  return meta_.required(meta_.choice("kind", {"grid", "curves"}), "kind");
}

const Section* Container::find(std::string_view tag) const {
  for (const Section& section : sections_) {
    if (section.tag == tag) return &section;
  }
  return nullptr;
}

void Container::allow(Names tags) const {
  for (const Section& section : sections_) {
    if (is_capital(section.tag[0]) && !std::count(tags.begin(), tags.end(), section.tag)) {
      throw Unsupported("the section " + quote(section.tag));
    }
  }
}

size_t Container::count(std::string_view tag) const {
  const Section* section = find(tag);
  return section ? section->count() : 0;
}

BlockId Container::id(std::string_view tag, size_t number) const {
  if (number < count(tag)) return {find(tag), number};
  throw Corrupt("section " + std::string(tag) + " has no block " + std::to_string(number));
}

Blocks Container::fetch(const std::vector<BlockId>& wanted) const {
  Blocks blocks;
  blocks.file_size_ = file_size();
  if (const uint8_t* whole = source_->memory()) {
    blocks.runs_.push_back({0, file_size(), whole});
    return blocks;
  }
  blocks.runs_.push_back({0, start_.size(), start_.data()});
  std::vector<Span> spans;
  for (const auto& [section, number] : wanted) {
    const Span span{section->offsets[number], section->offsets[number + 1]};
    if (span.end > std::max<uint64_t>(span.start, start_.size()) && span.end <= file_size()) {
      spans.push_back(span);
    }
  }
  if (spans.empty()) return blocks;
  std::sort(spans.begin(), spans.end(), [](Span a, Span b) { return a.start < b.start; });
  const auto same = [](Span a, Span b) { return a.start == b.start; };
  spans.erase(std::unique(spans.begin(), spans.end(), same), spans.end());
  spans = joined(spans);

  uint64_t total = 0;
  for (const Span& span : spans) total += span.end - span.start;
  if (total != size_t(total)) throw std::bad_alloc();
  blocks.memory_.reset(new uint8_t[size_t(total)]);
  uint8_t* next = blocks.memory_.get();
  std::vector<Range> ranges;
  for (const auto [start, end] : spans) {
    blocks.runs_.push_back({start, end, next});
    const uint64_t unread = std::max<uint64_t>(start, start_.size());
    if (unread > start) std::copy(start_.begin() + ptrdiff_t(start), start_.end(), next);
    ranges.push_back({unread, size_t(end - unread), next + (unread - start)});
    next += end - start;
  }
  source_->read(ranges);
  return blocks;
}

Bytes Container::block(std::string_view tag, size_t number) const {
  const BlockId wanted = id(tag, number);
  const Blocks blocks = fetch({wanted});
  const ByteView bytes = blocks[wanted];
  return Bytes(bytes.data, bytes.data + bytes.size);
}

std::vector<BlockId> Container::damaged_blocks() const {
  std::vector<BlockId> damaged, turn;
  uint64_t bytes = 0;
  const auto check_turn = [&] {
    const Blocks blocks = fetch(turn);
    for (const BlockId id : turn) {
      try {
        blocks[id];
      } catch (const Corrupt&) {
        damaged.push_back(id);
      }
    }
    turn.clear();
    bytes = 0;
  };
  for (const Section& section : sections_) {
    for (size_t number = 0; number < section.count(); ++number) {
      if (section.bytes(number)) turn.push_back({&section, number});
      if ((bytes += section.bytes(number)) >= kFetchBytes) check_turn();
    }
  }
  check_turn();
  return damaged;
}

}  // namespace frac

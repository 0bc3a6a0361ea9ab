#include "features/index.hpp"

#include <utility>

#include "base/limits.hpp"
#include "container/inflate.hpp"

namespace frac::features {
namespace {

constexpr uint64_t kGroupFeatures = 1024;
constexpr int kPlain = 0, kDeflated = 1;
constexpr const char* kMismatch = "the index of features does not match its blocks";

size_t group_of(const std::vector<uint64_t>& starts, uint64_t number) {
  return size_t(std::upper_bound(starts.begin(), starts.end(), number) - starts.begin()) - 1;
}

}  // namespace

std::vector<Share> Share::read(const Container& container, FetchQueue& queue, size_t lines) {
  const size_t totals[] = {lines, container.count(kShapesTag), container.count(kAttributesTag)};
  if (!container.count(kLayersTag)) return {{{0, totals[0]}, {0, totals[1]}, {0, totals[2]}}};
  const Fetched block = queue.take(kLayersTag, 0);
  Cursor cursor(block.bytes(), "the list of layers");
  std::vector<Share> shares;
  size_t used[] = {0, 0, 0};
  const auto next = [&](int k) {
    const auto count = size_t(cursor.varint(totals[k] - used[k]));
    if (k && !count) cursor.fail("has a layer with no blocks");
    return Range{std::exchange(used[k], used[k] + count), count};
  };
  while (cursor.remaining()) shares.push_back({next(0), next(1), next(2)});
  if (shares.empty() || container.count(kLayersTag) > 1 || !std::equal(used, used + 3, totals)) {
    cursor.fail("does not match the file");
  }
  return shares;
}

Index Index::read(const Share& share, ByteView block) {
  Index index;
  index.bytes = std::make_shared<Bytes>(block.data, block.data + block.size);
  Cursor cursor(view_of(*index.bytes), "the index of features");
  if (const Shape shape = Shape::read(cursor); shape.kind() != Kind::kNull) index.common = shape;
  while (cursor.remaining()) {
    const uint64_t count = cursor.varint(kGroupFeatures), lines = cursor.varint(limits::kVertices);
    if (!count ||
        (index.common && (!lines || lines % count || lines / count != index.common->lines()))) {
      cursor.fail("has a group that does not add up");
    }
    index.features.push_back(index.features.back() + count);
    index.lines.push_back(index.lines.back() + lines);
    check_limit(double(index.features.back()), limits::kFeatures, "features", "Split the layer");
  }
  const size_t blocks = index.groups() + 1, attributes = share.attributes.count;
  if (share.shapes.count != (index.common ? 1 : blocks) ||
      (attributes > 1 && attributes != blocks)) {
    throw Corrupt(kMismatch);
  }
  return index;
}

Index Index::of_bare_lines(uint64_t count) {
  Index index;
  while (index.features.back() < count) {
    index.features.push_back(std::min(index.features.back() + kGroupFeatures, count));
  }
  index.lines = index.features;
  index.common = Shape::line_string();
  return index;
}

size_t Index::group_of_feature(uint64_t number) const { return group_of(features, number); }

size_t Index::group_of_line(uint64_t number) const { return group_of(lines, number); }

std::string Index::name(size_t group) const {
  if (group >= groups()) throw Corrupt(kMismatch);
  return "features " + grouped(double(features[group])) + " to " +
         grouped(double(features[group + 1] - 1));
}

Bytes group_body(ByteView block, const char* what) {
  Cursor cursor(block, what);
  const int coding = block.size ? cursor.byte() : kPlain;
  const ByteView rest = cursor.rest();
  if (coding == kDeflated) return inflate(rest, limits::kAttributeBlockBytes, what);
  if (coding != kPlain) throw Unsupported("feature coding " + std::to_string(coding));
  return Bytes(rest.data, rest.data + rest.size);
}

}  // namespace frac::features

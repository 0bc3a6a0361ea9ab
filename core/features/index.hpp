// The groups that features are stored in. See "The index" and "Group blocks" in spec/features.md.
#pragma once

#include "container/fetch_queue.hpp"
#include "features/shapes.hpp"

namespace frac::features {

constexpr std::string_view kShapesTag = "FEAT", kAttributesTag = "FATT", kLayersTag = "LAYR";

// The part of a file that is one layer's. See "Layers" in spec/features.md.
struct Share {
  struct Range {
    size_t first, count;
  };

  // Of each layer. `lines` are all those of the file.
  static std::vector<Share> read(const Container& container, FetchQueue& queue, size_t lines);

  Range blocks(std::string_view tag) const { return tag == kShapesTag ? shapes : attributes; }

  Range lines, shapes, attributes;
};

struct Index {
  static Index read(const Share& share, ByteView block);
  // Each line is a feature.
  static Index of_bare_lines(uint64_t count);

  size_t groups() const { return features.size() - 1; }
  size_t size(size_t group) const { return size_t(features[group + 1] - features[group]); }
  size_t group_of_feature(uint64_t number) const;
  size_t group_of_line(uint64_t number) const;
  // As in "features 0 to 1,023".
  std::string name(size_t group) const;

  // Where each group starts, and where the last one ends. Lines count from the layer's first.
  std::vector<uint64_t> features{0}, lines{0};
  // The shape of every feature, if they share one. It points into `bytes`.
  std::optional<Shape> common;
  std::shared_ptr<const Bytes> bytes;
};

// The body of a group's block. `what` names it in errors.
Bytes group_body(ByteView block, const char* what);

}  // namespace frac::features

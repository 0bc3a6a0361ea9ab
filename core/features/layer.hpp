// The features of a file: by number or by box, with their lines and attributes. See
// spec/features.md.
#pragma once

#include "curve/reader.hpp"
#include "features/attributes.hpp"
#include "features/description.hpp"
#include "features/index.hpp"

namespace frac::features {

struct Request {
  // Only features with numbers from `first` up to `end`.
  uint64_t first = 0, end = UINT64_MAX;
  // Only those whose geometry meets it. In longitude and latitude it may cross the antimeridian.
  std::optional<curve::Box> box;
  // Lines and rings are left out if their box at scale 1 is shorter on both sides, in the bound's
  // unit. So are the features that then have nothing.
  double min_size = 0;
  // False reads none, and so cannot go with a box.
  bool lines = true;
  curve::View view;
  int threads = 1;
};

struct Feature {
  uint64_t number;
  Shape shape;
};

// What salvage left out.
struct Losses {
  // Each completes "lost to damage: ...".
  std::vector<std::string> blocks;
  size_t lines = 0, out_of_lines = 0;
  // Those that lack parts now, or have a null geometry.
  std::vector<uint64_t> features;
};

struct TooSmall {
  size_t lines = 0, features = 0;
};

// Features in the order of their numbers, and all their lines in the same order.
struct Found {
  std::vector<Feature> features;
  curve::Lines lines;
  Losses losses;
  TooSmall too_small;
  // The shapes point into these, or into the layer.
  std::list<Bytes> shape_bytes;
};

// Takes a group's attributes, and the rows of it that are wanted. It is called on the thread that
// made the request, a group at a time, so that a host need not hold every value twice.
using AttributeSink = std::function<void(Attributes, const std::vector<size_t>& rows)>;

// Several threads may use one at once. In a file of bare lines, each line is a feature.
class Layer {
 public:
  // Every layer of a file, and the curves that they share.
  static std::vector<Layer> open(std::shared_ptr<const Container> container,
                                 curve::ReaderOptions options);

  const std::shared_ptr<const curve::Reader>& curves() const { return curves_; }
  const Description& description() const { return description_; }
  uint64_t size() const { return index_.features.back(); }
  bool is_bare() const { return bare_; }

  // `sink` gets one row for each feature that is found, in order. Without it, no attribute is read.
  Found read(const Request& request, const AttributeSink& sink) const;

  // See curve::Reader::extent.
  curve::Box extent(bool exact) const;
  // Bit `kind` is set if a feature is of that kind. It reads no lines.
  unsigned kinds() const;
  bool has_z() const;
  // The features that a block of FEAT or FATT is about, if it is one of this layer's groups.
  std::optional<std::string> name_block(std::string_view tag, size_t number) const;

 private:
  Layer(std::shared_ptr<const curve::Reader> curves, const Share& share, FetchQueue& queue);

  curve::Numbers all_lines() const;
  size_t block_of(std::string_view tag, size_t group) const {
    return share_.blocks(tag).first + group + 1;
  }

  // Runs `work`, which reads `what`. False if that is damaged and salvage leaves it out.
  template <class Work>
  bool attempt(Losses& losses, const std::string& what, Work work) const;
  std::vector<curve::Box> windows_of(curve::Box box) const;
  std::vector<size_t> groups_of(uint64_t first, uint64_t end) const;
  void expect(FetchQueue& queue, std::string_view tag, const std::vector<size_t>& groups) const;
  // All null if they are lost.
  std::vector<Shape> read_shapes(FetchQueue& queue, size_t group, Found& found) const;
  Attributes read_attributes(FetchQueue& queue, size_t group, Losses& losses) const;
  // Adds the features that may be wanted, and gives the numbers of their lines.
  curve::Numbers find(curve::Job& job, const Request& request, bool with_attributes,
                      Found& found) const;

  std::shared_ptr<const curve::Reader> curves_;
  Share share_;
  Index index_;
  Description description_;
  bool bare_ = true, has_attributes_ = false;
  Losses losses_;  // From opening, so every request shares them.
};

}  // namespace frac::features

#include "features/layer.hpp"

#include <numeric>
#include <set>

#include "features/geometry.hpp"

namespace frac::features {
namespace {

using curve::Box;
using curve::Numbers;

constexpr double kTurn = 360;

void check_finite(const curve::Lines& lines) {
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!std::all_of(lines.row(0), lines.row(lines.offsets.back()), is_finite)) {
    throw Corrupt("a line has a coordinate that is not finite");
  }
}

void drop_lost_parts(Found& found) {
  found.losses.lines = found.lines.lost.size();
  found.losses.out_of_lines = found.lines.size();
  std::vector<bool> kept(found.lines.size(), true);
  for (const uint32_t line : found.lines.lost) kept[line] = false;
  size_t first = 0;
  for (auto& [number, shape] : found.features) {
    const auto count = size_t(shape.lines());
    const auto own = kept.begin() + ptrdiff_t(first);
    if (std::count(own, own + ptrdiff_t(count), false)) {
      found.losses.features.push_back(number);
      Cursor rest(view_of(found.shape_bytes.emplace_back(shape.without(kept, first, false))),
                  "a shape");
      shape = Shape::read(rest);
    }
    first += count;
  }
  found.lines.keep(kept);
}

// Leaves in `lines` and in the features those lines whose `boxes` are not too small.
void drop_small_parts(Found& found, Numbers& lines, const std::vector<Box>& boxes,
                      const curve::Header& header, double least) {
  std::vector<bool> kept;
  for (const Box& box : boxes) {
    const double aspect = header.lattice.widest(box.south, box.north, 0);
    const double size = std::max((box.east - box.west) * aspect, box.north - box.south);
    kept.push_back(box.empty() || size * header.y_unit() >= least);
  }
  std::vector<Feature> left;
  auto first = kept.begin();
  for (auto [number, shape] : found.features) {
    auto next = first;
    shape.each_part([&](const Part& part) {
      if (part.kind == Kind::kPoint) *next = true;
      if (part.is_simple()) next += ptrdiff_t(part.count);
    });
    const bool whole = !std::count(first, next, false);
    if (!whole) {
      const Bytes& rest =
          found.shape_bytes.emplace_back(shape.without(kept, size_t(first - kept.begin()), true));
      Cursor cursor(view_of(rest), "a shape");
      shape = Shape::read(cursor);
    }
    if (whole || shape.kind() != Kind::kNull) left.push_back({number, shape});
    first = next;
  }
  found.too_small = {size_t(std::count(kept.begin(), kept.end(), false)),
                     found.features.size() - left.size()};
  found.features = std::move(left);
  size_t k = 0;
  for (size_t line = 0; line < lines.size(); ++line) {
    if (kept[line]) lines[k++] = lines[line];
  }
  lines.resize(k);
}

void keep_meeting(Found& found, const std::vector<Box>& windows) {
  std::vector<Feature> meeting;
  std::vector<bool> kept;
  for (const Feature& feature : found.features) {
    const Geometry geometry{feature.shape, found.lines, kept.size()};
    const bool meets = std::any_of(windows.begin(), windows.end(),
                                   [&](const Box& window) { return geometry.meets(window); });
    if (meets) meeting.push_back(feature);
    kept.insert(kept.end(), size_t(feature.shape.lines()), meets);
  }
  found.features = std::move(meeting);
  found.lines.keep(kept);
}

}  // namespace

template <class Work>
bool Layer::attempt(Losses& losses, const std::string& what, Work work) const {
  try {
    work();
    return true;
  } catch (const Corrupt&) {
    if (!curves_->salvages()) throw;
    losses.blocks.push_back(what);
    return false;
  }
}

std::vector<Layer> Layer::open(std::shared_ptr<const Container> container,
                               curve::ReaderOptions options) {
  FetchQueue queue(*container);
  for (const auto tag : {curve::kTag, kShapesTag, kAttributesTag, kLayersTag}) queue.expect(tag, 0);
  const auto curves = std::make_shared<curve::Reader>(container, std::move(options), queue);
  const std::vector<Share> shares = Share::read(*container, queue, curves->header().lines);
  for (const Share& share : shares) {
    for (const auto tag : {kShapesTag, kAttributesTag}) queue.expect(tag, share.blocks(tag).first);
  }
  std::vector<Layer> layers;
  std::set<Description::Text> names;
  for (const Share& share : shares) {
    layers.push_back({curves, share, queue});
    const Description::Text& name = layers.back().description().name;
    if (shares.size() > 1 && !curves->salvages() && !(name && names.insert(name).second)) {
      throw Corrupt("its layers lack names of their own");
    }
  }
  return layers;
}

Layer::Layer(std::shared_ptr<const curve::Reader> curves, const Share& share, FetchQueue& queue)
    : curves_(std::move(curves)), share_(share) {
  const size_t lines = share.lines.count, attribute_blocks = share.attributes.count;
  if (share.shapes.count) {
    bare_ = !attempt(losses_, "how lines make up features", [&] {
      index_ = Index::read(share, queue.take(kShapesTag, share.shapes.first).bytes());
    });
  } else if (attribute_blocks) {
    throw Corrupt("it has attributes but no features");
  }
  if (bare_) index_ = Index::of_bare_lines(lines);
  if (index_.lines.back() != lines) throw Corrupt("its features do not match its lines");
  if (!attribute_blocks) return;
  const bool described = attempt(losses_, "the coordinate system and all attributes", [&] {
    description_ = Description::read(queue.take(kAttributesTag, share.attributes.first).bytes());
  });
  has_attributes_ = described && !bare_ && attribute_blocks > 1;
}

Found Layer::read(const Request& request, const AttributeSink& sink) const {
  request.view.check();
  if (!(request.min_size >= 0)) {
    throw BadRequest("the least size must be at least 0, not " + spelt(request.min_size));
  }
  curve::Job job(curves_->container(), request.threads);
  Found found;
  found.losses = losses_;
  Numbers lines = find(job, request, bool(sink), found);
  if (request.min_size) {
    drop_small_parts(found, lines, curves_->boxes(job, lines), curves_->header(), request.min_size);
  }
  if (request.lines) {
    found.lines = curves_->read(job, std::move(lines), request.view);
    check_finite(found.lines);
    if (!found.lines.lost.empty()) drop_lost_parts(found);
    if (request.box) keep_meeting(found, windows_of(*request.box));
  }

  for (auto next = found.features.begin(); sink && next != found.features.end();) {
    const size_t group = index_.group_of_feature(next->number);
    std::vector<size_t> rows;
    for (; next != found.features.end() && next->number < index_.features[group + 1]; ++next) {
      rows.push_back(size_t(next->number - index_.features[group]));
    }
    sink(read_attributes(job.queue, group, found.losses), rows);
  }
  return found;
}

Box Layer::extent(bool exact) const {
  curve::Job job(curves_->container());
  return curves_->extent(job, all_lines(), exact);
}

unsigned Layer::kinds() const {
  FetchQueue queue(curves_->container());
  const std::vector<size_t> groups = groups_of(0, size());
  expect(queue, kShapesTag, groups);
  unsigned kinds = 0;
  for (const size_t group : groups) {
    Found found;
    for (const Shape& shape : read_shapes(queue, group, found)) kinds |= 1u << int(shape.kind());
  }
  return kinds;
}

bool Layer::has_z() const {
  const uint8_t* kinds = curves_->directory().kinds.data() + share_.lines.first;
  return std::any_of(kinds, kinds + share_.lines.count,
                     [](uint8_t kind) { return kind != curve::kNoZ; });
}

std::optional<std::string> Layer::name_block(std::string_view tag, size_t number) const {
  const auto [first, count] = share_.blocks(tag);
  if (number <= first || number >= first + count) return {};
  return index_.name(number - first - 1);
}

Numbers Layer::all_lines() const {
  curves_->directory();  // It bears out the count.
  Numbers lines(share_.lines.count);
  std::iota(lines.begin(), lines.end(), uint32_t(share_.lines.first));
  return lines;
}

Numbers Layer::find(curve::Job& job, const Request& request, bool with_attributes,
                    Found& found) const {
  const std::vector<Box> windows = request.box ? windows_of(*request.box) : std::vector<Box>();
  // Nothing is allocated for each line until the directory has borne their count out.
  curves_->directory();
  std::vector<size_t> groups = groups_of(request.first, std::min(request.end, size()));
  if (groups.empty()) return {};
  const size_t start = share_.lines.first;
  Numbers near;
  if (request.box) {
    near = curves_->select(job, windows, request.view, start + size_t(index_.lines[groups.front()]),
                           start + size_t(index_.lines[groups.back() + 1]));
    groups.clear();
    for (const uint32_t line : near) {
      const size_t group = index_.group_of_line(line - start);
      if (groups.empty() || groups.back() != group) groups.push_back(group);
    }
  }
  expect(job.queue, kShapesTag, groups);
  if (request.lines && !request.box && request.first == 0 && request.end >= size() &&
      share_.lines.count == curves_->header().lines) {
    curves_->expect_all(job);
  }
  if (with_attributes) expect(job.queue, kAttributesTag, groups);

  Numbers lines;
  for (const size_t group : groups) {
    uint64_t number = index_.features[group], first = start + index_.lines[group];
    for (const Shape& shape : read_shapes(job.queue, group, found)) {
      const uint64_t end = first + shape.lines();
      const auto next_near = std::lower_bound(near.begin(), near.end(), first);
      const bool is_near = !request.box || (next_near != near.end() && *next_near < end);
      if (is_near && number >= request.first && number < request.end) {
        found.features.push_back({number, shape});
        for (uint64_t line = first; line < end; ++line) lines.push_back(uint32_t(line));
      }
      ++number, first = end;
    }
  }
  return lines;
}

std::vector<Box> Layer::windows_of(Box box) const {
  const std::string sides = "(" + spelt(box.west) + ", " + spelt(box.south) + ", " +
                            spelt(box.east) + ", " + spelt(box.north) + ")";
  if (std::isnan(box.west) || std::isnan(box.east) || !(box.south <= box.north)) {
    throw BadRequest("the bbox " + sides +
                     " has a NaN, or its south above its north. The order is W S E N");
  }
  if (!curves_->header().on_globe()) {
    if (box.west <= box.east) return {box};
    throw BadRequest("the bbox " + sides + " has its west beyond its east. The order is W S E N");
  }
  // On the globe a box recurs with every turn, so either range of longitudes finds it.
  if (box.west > box.east) box.east += kTurn;
  std::vector<Box> windows;
  for (const double shift : {-kTurn, 0.0, kTurn}) {
    windows.push_back({box.west + shift, box.south, box.east + shift, box.north});
  }
  return windows;
}

std::vector<size_t> Layer::groups_of(uint64_t first, uint64_t end) const {
  if (first >= end) return {};
  const size_t start = index_.group_of_feature(first);
  std::vector<size_t> groups(index_.group_of_feature(end - 1) + 1 - start);
  std::iota(groups.begin(), groups.end(), start);
  return groups;
}

void Layer::expect(FetchQueue& queue, std::string_view tag,
                   const std::vector<size_t>& groups) const {
  if (tag == kShapesTag ? bool(index_.common) : !has_attributes_) return;
  for (const size_t group : groups) queue.expect(tag, block_of(tag, group));
}

std::vector<Shape> Layer::read_shapes(FetchQueue& queue, size_t group, Found& found) const {
  std::vector<Shape> shapes(index_.size(group), index_.common.value_or(Shape()));
  if (index_.common) return shapes;
  const std::string what = "the geometry of " + index_.name(group);
  const Fetched block = queue.take(kShapesTag, block_of(kShapesTag, group));
  const bool intact = attempt(found.losses, what, [&] {
    const Bytes& body = found.shape_bytes.emplace_back(group_body(block.bytes(), what.c_str()));
    Cursor cursor(view_of(body), what.c_str());
    uint64_t lines = 0;
    for (Shape& shape : shapes) lines += (shape = Shape::read(cursor)).lines();
    cursor.finish();
    if (lines != index_.lines[group + 1] - index_.lines[group]) {
      cursor.fail("does not match the index");
    }
  });
  return intact ? shapes : std::vector<Shape>(shapes.size());
}

Attributes Layer::read_attributes(FetchQueue& queue, size_t group, Losses& losses) const {
  Attributes found;
  if (!has_attributes_) return found;
  const std::string what = "the attributes of " + index_.name(group);
  const std::string name = "the block with " + what;
  const Fetched block = queue.take(kAttributesTag, block_of(kAttributesTag, group));
  attempt(losses, what, [&] {
    const Bytes body = group_body(block.bytes(), name.c_str());
    found = {view_of(body), index_.size(group), description_.columns.size(), name.c_str()};
  });
  return found;
}

}  // namespace frac::features

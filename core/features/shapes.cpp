#include "features/shapes.hpp"

#include <algorithm>

#include "base/limits.hpp"

namespace frac::features {
namespace {

constexpr uint8_t kNullByte = uint8_t(Kind::kNull), kLineByte = uint8_t(Kind::kLineString);

// Whether the members are left unspelt, as each is one line.
bool is_counted(Kind kind) { return kind == Kind::kMultiPoint || kind == Kind::kMultiLineString; }

uint64_t count_lines(Cursor& cursor, Kind parent, uint64_t depth) {
  if (parent == Kind::kCollection) {
    check_limit(double(depth), limits::kMetadataDepth, "levels of nested geometry", "Flatten it");
  }
  const Part part = Part::read(cursor, parent);
  if (part.kind == Kind::kNull && depth > 1) cursor.fail("has a null geometry inside a collection");
  if (part.is_simple() || is_counted(part.kind)) return part.count;
  uint64_t lines = 0;
  for (uint64_t k = 0; k < part.count; ++k) lines += count_lines(cursor, part.kind, depth + 1);
  return lines;
}

void write(Bytes& out, Part part, Kind parent) {
  if (parent == Kind::kCollection) out.push_back(uint8_t(part.kind));
  if (part.kind < Kind::kPolygon) return;
  for (; part.count > 0x7F; part.count >>= 7) out.push_back(uint8_t(part.count | 0x80));
  out.push_back(uint8_t(part.count));
}

// Copies the next part, or what is left of it. False if nothing is.
bool copy_kept(Cursor& cursor, Kind parent, std::vector<bool>::iterator& kept, bool fill_holes,
               Bytes& out) {
  Part part = Part::read(cursor, parent);
  Bytes members;
  if (part.is_simple()) {
    const auto first = kept;
    kept += ptrdiff_t(part.count);
    if (const auto gone = std::count(first, kept, false)) {
      if (!fill_holes || !*first) return std::fill(first, kept, false), false;
      part.count -= uint64_t(gone);
    }
  } else if (part.count) {
    uint64_t left = 0;
    for (uint64_t k = 0; k < part.count; ++k)
      left += copy_kept(cursor, part.kind, kept, fill_holes, members);
    if (!(part.count = left)) return false;
  }
  write(out, part, parent);
  out.insert(out.end(), members.begin(), members.end());
  return true;
}

}  // namespace

Part Part::read(Cursor& cursor, Kind parent) {
  if (is_counted(parent))
    return {parent == Kind::kMultiPoint ? Kind::kPoint : Kind::kLineString, 1};
  const uint8_t code = parent == Kind::kMultiPolygon ? uint8_t(Kind::kPolygon) : cursor.byte();
  if (code > uint8_t(Kind::kCollection)) throw Unsupported("geometry type " + std::to_string(code));
  const Kind kind = Kind(code);
  if (kind < Kind::kPolygon) return {kind, kind != Kind::kNull};
  return {kind, cursor.varint(kind < Kind::kMultiPolygon ? limits::kVertices : cursor.remaining())};
}

Shape::Shape() : Shape({&kNullByte, 1}, 0) {}

Shape Shape::line_string() { return {{&kLineByte, 1}, 1}; }

Shape Shape::read(Cursor& cursor) {
  Cursor start = cursor;
  const uint64_t lines = count_lines(cursor, Kind::kCollection, 1);
  return {start.take(cursor.position() - start.position()), lines};
}

Bytes Shape::without(std::vector<bool>& kept, size_t first, bool fill_holes) const {
  Cursor at = cursor();
  auto next = kept.begin() + ptrdiff_t(first);
  Bytes out;
  return copy_kept(at, Kind::kCollection, next, fill_holes, out) ? out : Bytes{kNullByte};
}

}  // namespace frac::features

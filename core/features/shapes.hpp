// A shape is a geometry without its coordinates. See "Shapes" in spec/features.md.
#pragma once

#include "base/cursor.hpp"

namespace frac::features {

// With the numbers of WKB.
enum class Kind : uint8_t {
  kNull,
  kPoint,
  kLineString,
  kPolygon,
  kMultiPoint,
  kMultiLineString,
  kMultiPolygon,
  kCollection
};

// A geometry, or one of its members.
struct Part {
  Kind kind;
  // The lines that a simple part takes, or else the number of members.
  uint64_t count;

  bool is_simple() const { return kind <= Kind::kPolygon; }
  // Reads the next member of a `parent`. A whole shape is read as a member of a collection.
  static Part read(Cursor& cursor, Kind parent = Kind::kCollection);
};

// A view of checked bytes, which are more compact than any tree.
class Shape {
 public:
  // A null geometry.
  Shape();
  static Shape line_string();
  static Shape read(Cursor& cursor);

  Kind kind() const { return Kind(bytes_.data[0]); }
  uint64_t lines() const { return lines_; }
  ByteView bytes() const { return bytes_; }
  Cursor cursor() const { return {bytes_, "a shape"}; }

  // Calls `visit(part)` for the whole, and then for each member, depth first.
  template <class Visit>
  void each_part(Visit visit) const {
    Cursor at = cursor();
    walk(at, Kind::kCollection, visit);
  }

  // The bytes of this shape less its simple parts with a line that is not `kept`. Its own lines
  // start at `first`, and the other lines of such parts cease to be kept. With `fill_holes`, a
  // polygon goes only with its shell.
  Bytes without(std::vector<bool>& kept, size_t first, bool fill_holes) const;

 private:
  Shape(ByteView bytes, uint64_t lines) : bytes_(bytes), lines_(lines) {}

  template <class Visit>
  static void walk(Cursor& cursor, Kind parent, Visit& visit) {
    const Part part = Part::read(cursor, parent);
    visit(part);
    for (uint64_t k = 0; !part.is_simple() && k < part.count; ++k) walk(cursor, part.kind, visit);
  }

  ByteView bytes_;
  uint64_t lines_;
};

}  // namespace frac::features

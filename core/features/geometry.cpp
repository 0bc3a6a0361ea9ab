#include "features/geometry.hpp"

namespace frac::features {
namespace {

using curve::Box;
using curve::Lines;
using curve::Point;

constexpr uint8_t kLittleEndian = 1;

bool segment_meets(Point a, Point b, const Box& box) {
  Box own;
  own.add(a);
  own.add(b);
  if (!own.meets(box)) return false;
  // Cutting the box down keeps its corners finite.
  const Box cut = box.within(own);
  int sides = 0;
  for (const double x : {cut.west, cut.east}) {
    for (const double y : {cut.south, cut.north}) sides += curve::orientation(a, b, {x, y, 0});
  }
  return std::abs(sides) < 4;
}

bool line_meets(const Lines& lines, size_t line, bool closed, const Box& box) {
  const size_t first = lines.offsets[line], end = lines.offsets[line + 1];
  for (size_t v = first, before = closed ? end - 1 : first; v < end; before = v++) {
    if (segment_meets(lines.plan(before), lines.plan(v), box)) return true;
  }
  return false;
}

// For a point that is not on the ring.
bool ring_holds(const Lines& lines, size_t line, Point p) {
  const size_t first = lines.offsets[line], end = lines.offsets[line + 1];
  bool inside = false;
  for (size_t v = first, before = end - 1; v < end; before = v++) {
    const Point a = lines.plan(before), b = lines.plan(v);
    inside ^= (a.y > p.y) != (b.y > p.y) && (curve::orientation(a, b, p) > 0) == (b.y > p.y);
  }
  return inside;
}

bool part_meets(Part part, const Lines& lines, size_t first, const Box& box) {
  if (part.kind == Kind::kPoint) {
    const size_t row = lines.offsets[first];
    return row < lines.offsets[first + 1] && box.holds(lines.plan(row));
  }
  const size_t end = first + size_t(part.count);
  for (size_t line = first; line < end; ++line) {
    if (line_meets(lines, line, part.kind == Kind::kPolygon, box)) return true;
  }
  if (part.kind != Kind::kPolygon || first == end) return false;
  // The box touches no ring, so it is all on the side that one corner is on.
  Box shell;
  for (size_t v = lines.offsets[first]; v < lines.offsets[first + 1]; ++v) shell.add(lines.plan(v));
  const Point corner{box.west, box.south, 0};
  if (!shell.holds(corner) || !ring_holds(lines, first, corner)) return false;
  for (size_t hole = first + 1; hole < end; ++hole) {
    if (ring_holds(lines, hole, corner)) return false;
  }
  return true;
}

template <class T>
void append(Bytes& out, const T* values, size_t count) {
  const auto start = reinterpret_cast<const uint8_t*>(values);
  out.insert(out.end(), start, start + count * sizeof(T));
}

void append_count(Bytes& out, uint64_t count) {
  const auto narrow = uint32_t(count);
  append(out, &narrow, 1);
}

}  // namespace

bool Geometry::meets(const Box& box) const {
  size_t line = first;
  bool found = false;
  shape.each_part([&](Part part) {
    if (found || !part.is_simple()) return;
    found = part_meets(part, lines, line, box);
    line += size_t(part.count);
  });
  return found;
}

void Geometry::write_wkb(Bytes& out) const {
  if (shape.kind() == Kind::kNull) return;
  const auto flags = lines.has_z.begin() + ptrdiff_t(first);
  const bool has_z = std::count(flags, flags + ptrdiff_t(shape.lines()), 1) > 0;
  const size_t width = 2 + has_z;
  constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
  constexpr double kEmptyPoint[] = {kNaN, kNaN, kNaN};
  size_t line = first;
  shape.each_part([&](Part part) {
    out.push_back(kLittleEndian);
    append_count(out, uint32_t(part.kind) + kWkbWithZ * has_z);
    if (part.kind >= Kind::kPolygon) append_count(out, part.count);
    for (uint64_t k = 0; part.is_simple() && k < part.count; ++k, ++line) {
      const size_t start = lines.offsets[line], rows = lines.offsets[line + 1] - start;
      if (part.kind == Kind::kPoint) {
        append(out, rows ? lines.row(start) : kEmptyPoint, width);
        continue;
      }
      append_count(out, rows);
      if (width == lines.width) {
        append(out, lines.row(start), rows * width);
      } else {
        for (size_t v = start; v < start + rows; ++v) append(out, lines.row(v), width);
      }
    }
  });
}

}  // namespace frac::features

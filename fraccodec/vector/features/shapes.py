"""A shape is a geometry without its coordinates: its type, and how it groups its lines."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

from fraccodec import limits, wire
from fraccodec.errors import CorruptError, UnsupportedError


class Kind(IntEnum):
    """Geometry types, with the numbers of WKB and the names of GeoJSON."""

    Null = 0
    Point = 1
    LineString = 2
    Polygon = 3
    MultiPoint = 4
    MultiLineString = 5
    MultiPolygon = 6
    GeometryCollection = 7


SIMPLE = (Kind.Point, Kind.LineString, Kind.Polygon)
PART_KINDS = {
    Kind.MultiPoint: Kind.Point,
    Kind.MultiLineString: Kind.LineString,
    Kind.MultiPolygon: Kind.Polygon,
}
_NESTED = (Kind.MultiPolygon, Kind.GeometryCollection)


class Shape(NamedTuple):
    """A point is a line of one vertex, and a polygon has a line for each ring, shell first."""

    kind: Kind
    lines: int
    # Only multi-polygons and collections need to list their parts.
    listed: tuple["Shape", ...] = ()

    def parts(self) -> Iterable["Shape"]:
        """The members of a multi-part geometry or a collection, or the rings of a polygon."""
        if self.kind in _NESTED:
            return self.listed
        return repeat(POINT if self.kind == Kind.MultiPoint else LINE, self.lines)

    def simple_parts(self) -> Iterator["Shape"]:
        """Every point, line string and polygon, in the order of their lines."""
        if self.kind in SIMPLE:
            yield self
        else:
            for part in self.parts():
                yield from part.simple_parts()


NULL = Shape(Kind.Null, 0)
POINT = Shape(Kind.Point, 1)
LINE = Shape(Kind.LineString, 1)


@lru_cache(maxsize=1024)
def polygon(rings: int) -> Shape:
    return Shape(Kind.Polygon, rings)


def of_parts(kind: Kind, parts: Iterable[Shape]) -> Shape:
    listed = tuple(parts)
    return Shape(kind, sum(part.lines for part in listed), listed if kind in _NESTED else ())


def without(shape: Shape, lost: Sequence[bool]) -> tuple[Shape, list[bool]]:
    """`shape` less the parts with a line that is `lost`, and which of its lines are left."""
    if not any(lost):
        return shape, [True] * shape.lines
    if shape.kind in SIMPLE:
        return NULL, [False] * shape.lines
    parts: list[Shape] = []
    kept: list[bool] = []
    for part in shape.parts():
        rest, own = without(part, lost[len(kept) : len(kept) + part.lines])
        parts += [rest] * (rest != NULL)
        kept += own
    return of_parts(shape.kind, parts) if parts else NULL, kept


def check_depth(depth: int) -> None:
    limits.check(depth, limits.METADATA_DEPTH, "levels of nested geometry", "Flatten it")


def to_bytes(shape: Shape) -> bytes:
    code = bytes([shape.kind])
    if shape.kind < Kind.Polygon:
        return code
    if shape.kind not in _NESTED:
        return code + wire.varint(shape.lines)
    if shape.kind == Kind.MultiPolygon:
        parts = [wire.varint(part.lines) for part in shape.listed]
    else:
        parts = [to_bytes(part) for part in shape.listed]
    return code + wire.varint(len(parts)) + b"".join(parts)


def read(cursor: wire.Cursor, depth: int = 1) -> Shape:
    """Undo `to_bytes`."""
    check_depth(depth)
    code = cursor.byte()
    if code > Kind.GeometryCollection:
        raise UnsupportedError(f"geometry type {code}")
    if code == Kind.Null and depth > 1:
        raise CorruptError(f"{cursor.what} has a null geometry inside a collection")
    if code < Kind.Polygon:
        return (NULL, POINT, LINE)[code]
    kind = Kind(code)
    if kind not in _NESTED:
        return Shape(kind, cursor.varint(limits.VERTICES))
    numbers = range(cursor.varint(cursor.remaining))
    if kind == Kind.MultiPolygon:
        return of_parts(kind, (polygon(cursor.varint(limits.VERTICES)) for _ in numbers))
    return of_parts(kind, (read(cursor, depth + 1) for _ in numbers))

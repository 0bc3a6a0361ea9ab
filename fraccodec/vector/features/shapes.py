"""A shape is a geometry without its coordinates: its type, and how it groups its lines."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

from fraccodec import limits, wire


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


def of_code(code: int, lines: int, listed: tuple[Shape, ...]) -> Shape:
    return Shape(Kind(code), lines, listed)


def of_parts(kind: Kind, parts: Iterable[Shape]) -> Shape:
    listed = tuple(parts)
    return Shape(kind, sum(part.lines for part in listed), listed if kind in _NESTED else ())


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

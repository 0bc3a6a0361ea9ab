"""Well-known binary. GEOS would refuse the open rings and one-vertex lines that real files hold."""

import math
import struct
from collections.abc import Iterator, Sequence

import numpy as np

from fraccodec.errors import InputError
from fraccodec.vector.features import shapes
from fraccodec.vector.features.layer import LayerBuilder
from fraccodec.vector.features.shapes import Kind, Shape
from fraccodec.vector.formats import heights
from fraccodec.vector.formats.fields import Changes

M_IS_LOST = "M values (measures) cannot be stored and were left out"

_Z_FLAG, _M_FLAG, _SRID_FLAG = 1 << 31, 1 << 30, 1 << 29
# Polyhedral surfaces, TINs and triangles are laid out as multi-polygons and polygons are.
_SURFACES = {15: Kind.MultiPolygon, 16: Kind.MultiPolygon, 17: Kind.Polygon}


class _ArcsError(InputError):
    pass


def kind_of(data: bytes) -> int:
    """The number of a geometry's type, whatever its dimensions."""
    return (int.from_bytes(data[1:5], "little" if data[0] else "big") & 0xFFFF) % 1000


def has_arcs(data: bytes | None) -> bool:
    if not data or kind_of(data) < Kind.GeometryCollection:
        return False
    try:
        read(data, LayerBuilder(""))
    except _ArcsError:
        return True
    return False


def read(data: bytes | None, builder: LayerBuilder) -> Shape:
    """Add the lines of a geometry, and return its shape."""
    return _read(data, 0, builder, 1)[0] if data else shapes.NULL


def _read(data: bytes, at: int, builder: LayerBuilder, depth: int) -> tuple[Shape, int]:
    shapes.check_depth(depth)
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(order + "I", data, at + 1)
    thousands, number = divmod(code & 0xFFFF, 1000)
    has_z, has_m = bool(code & _Z_FLAG or thousands & 1), bool(code & _M_FLAG or thousands & 2)
    if has_m:
        builder.lose(M_IS_LOST)
    if number in _SURFACES:
        builder.lose("triangles and surfaces are stored as polygons")
    elif not Kind.Point <= number <= Kind.GeometryCollection:
        raise _ArcsError(f"{builder.source} has arcs. Turn them into segments first")
    kind = _SURFACES.get(number) or Kind(number)
    at += 9 if code & _SRID_FLAG else 5

    def count() -> int:
        nonlocal at
        at += 4
        return struct.unpack_from(order + "I", data, at - 4)[0]

    def line(size: int) -> np.ndarray:
        nonlocal at
        width = 2 + has_z + has_m
        vertices = np.ndarray((size, width), order + "f8", data, at)
        at += vertices.nbytes
        return vertices[:, : 2 + has_z].astype(np.float64, copy=False)

    if kind == Kind.Point:
        point = line(1)
        is_empty = math.isnan(point[0, 0]) and math.isnan(point[0, 1])
        heights.add_line(builder, point[:0] if is_empty else point)
        return shapes.POINT, at
    if kind in shapes.SIMPLE:
        shape = shapes.LINE if kind == Kind.LineString else shapes.polygon(count())
        for _ in range(shape.lines):
            heights.add_line(builder, line(count()))
        return shape, at
    parts = []
    for _ in range(count()):
        part, at = _read(data, at, builder, depth + 1)
        parts.append(part)
    return shapes.of_parts(kind, parts), at


def write(shape: Shape, lines: Sequence[np.ndarray], *, has_z: bool = False) -> bytes | None:
    """ISO WKB, or None for a null geometry."""
    if shape.kind == Kind.Null:
        return None
    return b"".join(_pieces(shape, *of_one_width(lines, 2 + has_z)))


def of_one_width(lines: Sequence[np.ndarray], least: int = 2) -> tuple[Iterator[np.ndarray], int]:
    """WKB and WKT have one dimension for a whole geometry, so 2D parts of a 3D one get Z = 0."""
    width = max([least, *(line.shape[1] for line in lines)])
    padding = [(0, 0), (0, 1)]
    return (line if line.shape[1] == width else np.pad(line, padding) for line in lines), width


def report_widening(lines: Sequence[np.ndarray], changes: Changes) -> None:
    if len({line.shape[1] for line in lines if len(line)}) > 1:
        changes.add("2D parts of 3D geometries were given a Z of 0")


def _pieces(shape: Shape, lines: Iterator[np.ndarray], width: int) -> Iterator[bytes]:
    yield struct.pack("<BI", 1, shape.kind + 1000 * (width - 2))
    if shape.kind == Kind.Point:
        point = next(lines)
        yield struct.pack(f"<{width}d", *(point[0] if len(point) else [math.nan] * width))
    elif shape.kind in shapes.SIMPLE:
        if shape.kind == Kind.Polygon:
            yield struct.pack("<I", shape.lines)
        for _ in range(shape.lines):
            line = next(lines)
            yield struct.pack("<I", len(line))
            yield line.astype("<f8", copy=False).tobytes()
    else:
        parts = list(shape.parts())
        yield struct.pack("<I", len(parts))
        for part in parts:
            yield from _pieces(part, lines, width)

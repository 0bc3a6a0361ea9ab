"""Well-known text, with the open rings and one-vertex lines that GEOS would refuse."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from fraccodec.vector.features import shapes
from fraccodec.vector.features.layer import LayerBuilder
from fraccodec.vector.features.shapes import Kind, Shape
from fraccodec.vector.formats import wkb

T = TypeVar("T")

_KINDS = {kind.name.upper(): kind for kind in Kind if kind != Kind.Null}
_TYPE = re.compile(rf"\s*(?:SRID=(\d+);)?\s*({'|'.join(_KINDS)})\s*(ZM|Z|M)?\s*(?=\(|EMPTY)", re.I)
_MARK = re.compile(r"\s*(\(|\)|,|EMPTY|)", re.I)
_VERTICES = re.compile(r"[^()]*")
_VERTEX = re.compile(r"[^(),]*")


def is_geometry(text: str) -> bool:
    return bool(_TYPE.match(text))


def is_whole(text: str) -> bool:
    """Whether `text` looks like a geometry with nothing cut off or added."""
    closed = text.rstrip().upper().endswith((")", "EMPTY")) and text.count("(") == text.count(")")
    return closed and is_geometry(text) and '"' not in text


def srid(text: str) -> str | None:
    """The coordinate system that PostGIS writes before a geometry."""
    start = _TYPE.match(text)
    return f"EPSG:{int(start[1])}" if start and start[1] and int(start[1]) else None


def read(text: str, builder: LayerBuilder) -> Shape:
    """Add the lines of a geometry and return its shape. Raises ValueError if it is not WKT."""
    parser = _Parser(text, builder)
    shape = parser.geometry(1)
    if text[parser.at :].strip():
        raise ValueError
    return shape


class _Parser:
    def __init__(self, text: str, builder: LayerBuilder) -> None:
        self._text, self._builder = text, builder
        self._axes = ""
        self.at = 0

    def geometry(self, depth: int) -> Shape:
        shapes.check_depth(depth)
        start = self._take(_TYPE)
        self._axes = (start[3] or "").upper()
        return self._body(_KINDS[start[2].upper()], depth)

    def _body(self, kind: Kind, depth: int) -> Shape:
        if kind == Kind.GeometryCollection:
            return shapes.of_parts(kind, self._list(lambda: self.geometry(depth + 1)))
        if kind in shapes.PART_KINDS:
            part = shapes.PART_KINDS[kind]
            return shapes.of_parts(kind, self._list(lambda: self._body(part, depth)))
        if kind == Kind.Polygon:
            return shapes.polygon(len(self._list(lambda: self._body(Kind.LineString, depth))))
        mark, pattern = self._mark(), _VERTEX if kind == Kind.Point else _VERTICES
        if mark == "EMPTY":
            self._builder.add_line(np.empty((0, 2 + ("Z" in self._axes))))
        elif mark == "(" or (not mark and kind == Kind.Point):  # MULTIPOINT (1 2, 3 4)
            self._builder.add_line(self._vertices(self._take(pattern)[0]))
            if mark and self._mark() != ")":
                raise ValueError
        else:
            raise ValueError
        return shapes.POINT if kind == Kind.Point else shapes.LINE

    def _vertices(self, text: str) -> np.ndarray:
        if not text.strip(", \t\n"):
            raise ValueError
        vertices = np.loadtxt(text.replace("\n", " ").split(","), ndmin=2, comments=None)
        width = vertices.shape[1]
        if len(vertices) != text.count(",") + 1 or not 2 <= width <= 4:
            raise ValueError
        if width == 4 or self._axes == "M":
            self._builder.lose(wkb.M_IS_LOST)
        return vertices[:, : 2 if self._axes == "M" else 3]

    def _list(self, read_item: Callable[[], T]) -> list[T]:
        items: list[T] = []
        mark = self._mark()
        if mark == "EMPTY":
            return []
        while mark == ("," if items else "("):
            items.append(read_item())
            mark = self._mark()
        if mark != ")" or not items:
            raise ValueError
        return items

    def _mark(self) -> str:
        return self._take(_MARK)[1].upper()

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str]:
        if not (found := pattern.match(self._text, self.at)):
            raise ValueError
        self.at = found.end()
        return found


def write(shape: Shape, lines: Sequence[np.ndarray]) -> str:
    """Every coordinate is its shortest exact decimal. A null geometry is no text."""
    return "" if shape.kind == Kind.Null else _tagged(shape, *wkb.of_one_width(lines))


def _tagged(shape: Shape, lines: Iterator[np.ndarray], width: int) -> str:
    return f"{shape.kind.name.upper()}{' Z' * (width - 2)} {_body(shape, lines, width)}"


def _body(shape: Shape, lines: Iterator[np.ndarray], width: int) -> str:
    if shape.kind in (Kind.Point, Kind.LineString):
        line = next(lines)[: 1 if shape.kind == Kind.Point else None]
        items = [" ".join(map(repr, vertex)) for vertex in line.tolist()]
    else:
        spell = _tagged if shape.kind == Kind.GeometryCollection else _body
        items = [spell(part, lines, width) for part in shape.parts()]
    return f"({','.join(items)})" if items else "EMPTY"

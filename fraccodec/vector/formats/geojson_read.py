"""Reads GeoJSON as JSON. GDAL would drop foreign members, retype ids and flatten mixed values."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec.errors import InputError, warn
from fraccodec.text.encodings import read_lines
from fraccodec.vector import notes
from fraccodec.vector.features import shapes
from fraccodec.vector.features.description import LON_LAT, Description
from fraccodec.vector.features.layer import Layer, LayerBuilder
from fraccodec.vector.features.shapes import Kind, Shape
from fraccodec.vector.formats import boxes, crs, heights, wkb
from fraccodec.vector.formats.choices import Choices

_SPACE = re.compile(r"[ \t\n\r\x1e]*")  # A record separator starts each value of a sequence.
# In JSON-FG the true geometry is the place, and the geometry a stand-in for it, or null.
_JSON_FG = re.compile(r'"(coordRefSys"\s*:|conformsTo"\s*:[^}]{0,1000}json-fg)')
_PLACE = re.compile(r'"place"\s*:\s*\{')
_KINDS = {kind.name.lower(): kind for kind in Kind if kind != Kind.Null}


class OtherDialect(Exception):
    """The JSON is TopoJSON, JSON-FG or Esri's, which GDAL reads."""


class _Scanner:
    """Steps through the outer levels of JSON, so that only one feature is in memory at a time."""

    def __init__(self, document: str) -> None:
        self._text = document
        self._at = 0
        self._decoder = json.JSONDecoder()

    def peek(self) -> str:
        self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
        return self._text[self._at : self._at + 1]

    def expect(self, marks: str) -> str:
        mark = self.peek()
        if not mark or mark not in marks:
            wanted = " or ".join(map(repr, marks))
            raise json.JSONDecodeError(f"Expecting {wanted}", self._text, self._at)
        self._at += 1
        return mark

    def value(self) -> Any:
        self.peek()
        value, self._at = self._decoder.raw_decode(self._text, self._at)
        return value

    def each(self, brackets: str, read_item: Callable[[], None]) -> None:
        self.expect(brackets[0])
        if self.peek() == brackets[1]:
            self._at += 1
            return
        read_item()
        while self.expect("," + brackets[1]) == ",":
            read_item()


def read(path: Path, choices: Choices) -> Layer:
    """Read a collection, a feature, a geometry, or a sequence of them."""
    encoding, override = choices.encoding, choices.crs
    builder = LayerBuilder(path.name)
    try:
        roots = _read_roots("".join(read_lines(path, encoding, words_matter=True)), builder)
    except RecursionError:
        raise InputError(f"{path.name} nests too deeply to be GeoJSON. Flatten it") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path.name} is not valid JSON: {error}. Correct it there") from None
    form, members = roots[0]
    choices.allow(
        "GeoJSON", "encoding", *["layer"] * (choices.layer == members.get("name", path.stem))
    )
    if any(other != members for _, other in roots):
        builder.lose("it holds several collections, and only the first one's members are kept")
    if any(other.get("crs") != members.get("crs") for _, other in roots) and not override:
        raise InputError(f"{path.name} mixes coordinate systems. Split it, or give --crs")
    declared = "crs" in members
    system = members.pop("crs", None)
    description = Description(
        crs=override or (_crs(system, path.name) if declared else LON_LAT),
        columns=dict.fromkeys(chain.from_iterable(f.properties for f in builder.features), "any"),
        form=form if len(roots) == 1 else None,
        members=members,
    )
    layer = builder.finish(description)
    if declared or override or layer.could_be_lon_lat():
        return layer
    warn(f"{path.name} is not in longitude and latitude and names no system. Name it with --crs")
    return replace(layer, description=replace(description, crs=None))


def _read_roots(document: str, builder: LayerBuilder) -> list[tuple[str | None, dict[str, Any]]]:
    """The form and the members of each root, whose features go to `builder`."""
    if _JSON_FG.search(document) and _PLACE.search(document):
        raise OtherDialect
    scanner = _Scanner(document)
    if scanner.peek() == "[":
        scanner.each("[]", lambda: _add_feature(scanner.value(), builder))
        roots: list[tuple[str | None, dict[str, Any]]] = [(None, {})]
    else:
        roots = [_read_root(scanner, builder)]
    while scanner.peek():
        roots.append(_read_root(scanner, builder))
    return roots


def _read_root(scanner: _Scanner, builder: LayerBuilder) -> tuple[str | None, dict[str, Any]]:
    root: dict[str, Any] = {}

    def read_member() -> None:
        if scanner.peek() != '"':
            scanner.expect('"')
        key = scanner.value()
        scanner.expect(":")
        if key == "features" and scanner.peek() == "[" and root.get("type") != "Feature":
            root[key] = None
            scanner.each("[]", lambda: _add_feature(scanner.value(), builder))
        else:
            root[key] = scanner.value()

    scanner.each("{}", read_member)
    if root.get("type") == "Topology" or "geometryType" in root:
        raise OtherDialect
    if root.get("features", ...) is None:
        return None, _members(root, "type", "features")
    if _kind(root) is None and root.get("type") != "Feature":
        if builder.features:
            raise builder.refusal('has no "type" that GeoJSON knows. Correct it or remove it')
        raise InputError(f"{builder.source} has no features or geometry. Export it as GeoJSON")
    members = {key: root.pop(key) for key in ("crs", notes.MEMBER) if key in root}
    _add_feature(root, builder)
    return "geometry" if _kind(root) else "feature", members


def _crs(member: Any, source: str) -> str | None:
    if member is None:
        return None
    properties = member.get("properties") if isinstance(member, dict) else {"name": member}
    if isinstance(properties, dict) and (name := properties.get("name") or properties.get("code")):
        return crs.shortest(str(name))
    raise InputError(f"{source} gives its coordinate system by a link. Name it with --crs")


def _members(value: dict[str, Any], *known: str) -> dict[str, Any]:
    """The foreign members. Decoding moves vertices, so of a bbox only its presence is kept.

    One across the antimeridian stays, since the vertices do not tell which way round it goes.
    """
    members = {key: item for key, item in value.items() if key not in known}
    if isinstance(box := members.get("bbox"), list) and boxes.gap_of(box) is None:
        members["bbox"] = []
    return members


def _kind(value: Any) -> Kind | None:
    return _KINDS.get(str(value.get("type")).lower()) if isinstance(value, dict) else None


def _add_feature(feature: Any, builder: LayerBuilder) -> None:
    if _kind(feature):
        feature = {"geometry": feature}
    if not isinstance(feature, dict):
        raise builder.refusal("is not a JSON object. Export the file as GeoJSON")
    if "attributes" in feature and "type" not in feature:
        raise OtherDialect
    members = _members(feature, "type", "geometry", "properties", "id")
    if feature.get("id", ...) is None:
        members["id"] = None
    properties = feature.get("properties", {})
    if not isinstance(properties, dict):
        members["properties"], properties = properties, {}
    shape = shapes.NULL
    if (geometry := feature.get("geometry")) is not None:
        shape, inner = _add_geometry(geometry, builder, 1)
        if inner:
            members["geometry"] = inner
    builder.add_feature(shape, properties, feature.get("id"), members)


def _add_geometry(geometry: Any, builder: LayerBuilder, depth: int) -> tuple[Shape, dict[str, Any]]:
    """The shape and the foreign members. Those of a collection's parts go in "geometries"."""
    shapes.check_depth(depth)
    kind = _kind(geometry)
    if kind is None:
        raise builder.refusal("has a geometry of no GeoJSON type. Correct it or remove it")
    if kind != Kind.GeometryCollection:
        shape = _add_coordinates(kind, geometry.get("coordinates"), builder)
        return shape, _members(geometry, "type", "coordinates")
    listed = _list(geometry.get("geometries"), builder)
    if None in listed:
        builder.lose("null members of geometry collections were left out")
    parts = [_add_geometry(part, builder, depth + 1) for part in listed if part is not None]
    members = _members(geometry, "type", "geometries")
    if any(inner for _, inner in parts):
        members["geometries"] = [inner for _, inner in parts]
    return shapes.of_parts(kind, (shape for shape, _ in parts)), members


def _add_coordinates(kind: Kind, coordinates: Any, builder: LayerBuilder) -> Shape:
    items = _list(coordinates, builder)
    if kind in shapes.PART_KINDS:
        parts = [_add_coordinates(shapes.PART_KINDS[kind], item, builder) for item in items]
        return shapes.of_parts(kind, parts)
    if kind == Kind.Polygon:
        for ring in items:
            heights.add_line(builder, _vertices(_list(ring, builder), builder))
        return shapes.polygon(len(items))
    heights.add_line(
        builder, _vertices([items] if kind == Kind.Point and items else items, builder)
    )
    return shapes.POINT if kind == Kind.Point else shapes.LINE


def _list(value: Any, builder: LayerBuilder) -> list[Any]:
    if value is not None and not isinstance(value, list):
        raise _malformed(builder)
    return value or []


def _malformed(builder: LayerBuilder) -> InputError:
    return builder.refusal("has coordinates that do not fit its type. Correct it or remove it")


def _vertices(positions: list[Any], builder: LayerBuilder) -> np.ndarray:
    try:
        widths = set(map(len, positions)) or {2}
        if min(widths) < 2 or not set(map(type, positions)) <= {list}:
            raise ValueError
        width = min(max(widths), 3)
        if max(widths) > 3:
            builder.lose(wkb.M_IS_LOST)
        if widths != {width}:
            positions = [[*position, np.nan][:width] for position in positions]
        numbers = np.fromiter(chain.from_iterable(positions), np.float64, width * len(positions))
    except (TypeError, ValueError, OverflowError):
        raise _malformed(builder) from None
    return numbers.reshape(-1, width)

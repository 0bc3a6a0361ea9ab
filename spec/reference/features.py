"""features.md: how lines make up features, and the features' attributes."""

import json
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from . import container
from .container import Container, Fields, array_of, is_text
from .conventions import Array, Corrupt, Unknown, afford, require
from .rasters import is_crs

NULL, POINT, LINE, POLYGON, POINTS, LINES, POLYGONS, COLLECTION = range(8)
NAMES = "null Point LineString Polygon MultiPoint MultiLineString MultiPolygon GeometryCollection"
ABSENT = object()

KEYS: dict[str, container.Check] = {
    "crs": is_crs,
    "columns": lambda names: array_of(is_text)(names) and len(set(names)) == len(names),
    "types": lambda types: type(types) is bytes,
    "name": is_text,
    "id_name": is_text,
    "geometry_name": is_text,
    "form": container.one_of("form", "feature", "geometry", "vertices"),
    "axes": array_of(is_text),
    "dtypes": array_of(is_text),
    "members": lambda text: is_text(text) and type(parse_json(text)) is dict,
    "tags": container.map_of(is_text),
    "file_tags": container.map_of(is_text),
}


@dataclass(frozen=True)
class Shape:
    type: int
    lines: int
    parts: Sequence["Shape"] = ()

    def geometry(self, lines: Iterator[Array]) -> dict[str, Any] | None:
        """As in GeoJSON, from the next lines."""
        name = NAMES.split()[self.type]
        if self.type == COLLECTION:
            return {"type": name, "geometries": [part.geometry(lines) for part in self.parts]}
        return {"type": name, "coordinates": self.coordinates(lines)} if self.type else None

    def coordinates(self, lines: Iterator[Array]) -> list[Any]:
        if self.type == POLYGONS:
            return [part.coordinates(lines) for part in self.parts]
        own = [next(lines).tolist() for _ in range(self.lines)]
        if self.type in (POINT, POINTS):
            own = [line[0] if line else [] for line in own]
        return own[0] if self.type in (POINT, LINE) else own


def read_shape(fields: Fields, depth: int = 1) -> Shape:
    def counted(kind: int) -> Shape:
        n = fields.varint()
        require(n <= 2**31, "a shape has over 2^31 lines")
        return Shape(kind, n)

    require(depth <= 64, "shapes nest too deep")
    kind = fields.byte()
    if kind > COLLECTION:
        raise Unknown(f"the shape type {kind}")
    if kind in (NULL, POINT, LINE):
        return Shape(kind, min(kind, 1))
    if kind in (POLYGON, POINTS, LINES):
        return counted(kind)
    parts = [
        counted(POLYGON) if kind == POLYGONS else read_shape(fields, depth + 1)
        for _ in range(fields.varint())
    ]
    require(all(part.type != NULL for part in parts), "a collection holds a null shape")
    return Shape(kind, sum(part.lines for part in parts), parts)


def body(block: bytes) -> Fields:
    if block and block[0] > 1:
        raise Unknown(f"the packing {block[0]} of a group")
    return Fields(container.inflate(block[1:]) if block[:1] == b"\1" else block[1:])


def read_groups(blocks: list[bytes], line_count: int) -> list[list[Shape]]:
    index = Fields(blocks[0])
    common, counts = read_shape(index), []
    while index.left:
        counts.append((index.varint(), index.varint()))
    require(all(1 <= features <= 1024 for features, _ in counts), "a group is empty or too large")
    require(sum(lines for _, lines in counts) == line_count, "the groups do not take every line")
    require(len(blocks) == 1 + (0 if common.type else len(counts)), "FEAT has the wrong blocks")
    require(common.type == NULL or common.lines, "the common shape takes no line")
    afford(sum(features for features, _ in counts), "features")

    groups = []
    for g, (features, lines) in enumerate(counts):
        shapes = [common] * features
        if common.type == NULL:
            fields = body(blocks[g + 1])
            shapes = [read_shape(fields) for _ in range(features)]
            fields.end()
        require(sum(shape.lines for shape in shapes) == lines, "shapes do not take their lines")
        groups.append(shapes)
    return groups


def parse_json(text: str) -> Any:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        raise Corrupt("a text is not JSON") from None
    inside = [value]
    for _ in range(64):
        nested = (v.values() if type(v) is dict else v for v in inside if type(v) in (dict, list))
        inside = [member for members in nested for member in members]
    require(not any(type(v) in (dict, list) for v in inside), "JSON nests too deep")
    return value


def read_values(fields: Fields, n: int) -> list[Any]:
    layout = fields.byte()
    kinds = list(fields.take(n)) if layout & ~16 == 15 else [layout & ~16] * n
    if max(kinds) > 10:
        raise Unknown(f"the kind {max(kinds)} of value")
    places = iter(fields.take(kinds.count(5)))
    stored = [fields.signed_varint() for kind in kinds if kind in (4, 5, 8)]
    integers = accumulate(stored) if layout & 16 else iter(stored)
    text_count = sum(kind in (7, 8, 9) for kind in kinds)
    encoded = fields.sized().split(b"\xff") if text_count else []
    require(len(encoded) == text_count, "a column has the wrong number of texts")
    try:
        texts = iter([text.decode() for text in encoded])
    except UnicodeDecodeError:
        raise Corrupt("a text is not UTF-8") from None

    def integer(least: int, most: int) -> int:
        i = next(integers)
        require(least <= i <= most, "an integer is out of range")
        return i

    def value(kind: int) -> Any:
        match kind:
            case 4:
                return integer(-(2**62), 2**62 - 1)
            case 5:
                p = next(places)
                require(p <= 22, "a decimal has over 22 places")
                return float(integer(-(2**53), 2**53)) / float(10**p)
            case 6:
                return struct.unpack("<d", fields.take(8))[0]
            case 7:
                return next(texts)
            case 8:
                return next(texts) + str(integer(0, 2**62 - 1))
            case 9:
                return parse_json(next(texts))
            case 10:
                return fields.sized()
        return (ABSENT, None, False, True)[kind]

    return [value(kind) for kind in kinds]


def read_description(block: bytes) -> dict[str, Any]:
    description = container.packed_map(block) if block else {}
    container.check_keys(description, KEYS)
    count = len(description.get("columns", []))
    types = description.get("types", bytes(count))
    require(len(types) == count, "the types do not match the columns")
    if max(types, default=0) > 12:
        raise Unknown(f"the column type {max(types)}")
    return description


def add_attributes(features: list[dict[str, Any]], fields: Fields, names: list[str]) -> None:
    number, count = -1, 0
    while fields.left:
        number, count = number + 1 + fields.varint(), count + len(features)
        require(number < 2 + len(names) and count <= 2**22, "a group has too many columns")
        for feature, value in zip(features, read_values(fields, len(features)), strict=True):
            if value is ABSENT or (number == 0 and value is None):
                continue
            if number >= 2:
                feature["properties"][names[number - 2]] = value
            else:
                require(number == 0 or type(value) is dict, "other members are not an object")
                feature[("id", "members")[number]] = value


Layer = tuple[dict[str, Any], list[dict[str, Any]]]


def read(file: Container, lines: list[Array]) -> list[Layer]:
    """For each layer: its description, and each feature's `geometry`, `properties`, `id` and
    `members`."""
    left: list[list[Any]] = [lines, list(file.blocks("FEAT")), list(file.blocks("FATT"))]
    if not file.blocks("LAYR"):
        return [read_layer(*left)]
    require(len(file.blocks("LAYR")) == 1, "LAYR has several blocks")
    fields, layers = Fields(file.blocks("LAYR")[0]), []
    while fields.left:
        counts = [fields.varint() for _ in left]
        pairs = list(zip(counts, left, strict=True))
        require(all(counts[1:]) and all(n <= len(items) for n, items in pairs), "LAYR is wrong")
        layers.append(read_layer(*(items[:n] for n, items in pairs)))
        left = [items[n:] for n, items in pairs]
    require(bool(layers) and not any(left), "LAYR does not add up")
    names = {description.get("name") for description, _ in layers} - {None}
    require(len(layers) in (1, len(names)), "the layers lack names of their own")
    return layers


def read_layer(lines: list[Array], shape_blocks: list[bytes], blocks: list[bytes]) -> Layer:
    groups = [[Shape(LINE, 1)] * len(lines)]
    if shape_blocks:
        groups = read_groups(shape_blocks, len(lines))
    require(bool(shape_blocks) or not blocks, "FATT comes without FEAT")
    blocks = blocks or [b""]
    require(len(blocks) in (1, len(groups) + 1), "FATT has the wrong number of blocks")
    description = read_description(blocks[0])

    features, source = [], iter(lines)
    for g, shapes in enumerate(groups):
        group = [{"geometry": shape.geometry(source), "properties": {}} for shape in shapes]
        if len(blocks) > 1:
            add_attributes(group, body(blocks[g + 1]), description.get("columns", []))
        features += group
    return description, features

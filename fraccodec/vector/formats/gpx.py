"""Writes GPX: points as waypoints, and lines as tracks unless they were read as routes."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

import numpy as np

from fraccodec.vector import notes
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.shapes import Kind, Shape
from fraccodec.vector.formats import fields, markup
from fraccodec.vector.formats.fields import Changes, Field

_OPENING = (
    '<gpx version="1.1" creator="fraccodec" xmlns="http://www.topografix.com/GPX/1/1" '
    'xmlns:ogr="http://osgeo.org/gdal">\n'
)
# The elements of each kind of feature, in the schema's order. A file has the kinds in this order.
_OF_LINES = ("name", "cmt", "desc", "src", "link", "number", "type")
_ELEMENTS = {
    "wpt": (
        *("time", "magvar", "geoidheight", "name", "cmt", "desc", "src", "link", "sym", "type"),
        *("fix", "sat", "hdop", "vdop", "pdop", "ageofdgpsdata", "dgpsid"),
    ),
    "rte": _OF_LINES,
    "trk": _OF_LINES,
}
_TEXTS = ("name", "cmt", "desc", "src", "sym", "type", "fix")
_LINKS = ("link1", "link2")
# GDAL's names for the layers of a file, which reading puts in the column "layer".
_LAYERS = {"waypoints", "routes", "tracks"}
# GDAL's names for the elements of a file's metadata.
_METADATA = {"NAME": "name", "DESCRIPTION": "desc", "TIME": "time", "KEYWORDS": "keywords"}

# The kind of element, the feature's row, and its lines.
_Item = tuple[str, int, list[np.ndarray]]


def write(layer: Layer, path: Path, note: notes.Note, changes: Changes) -> None:
    layer = markup.on_the_globe(layer, "GPX", changes)
    ids = fields.id_field(layer)
    table = {field.name: field for field in [*([ids] if ids else []), *fields.columns(layer)]}
    layers = [layer.description.name] * len(layer.features)
    if "layer" in table and table["layer"].type == "text" and {*table["layer"].values} <= _LAYERS:
        layers = table.pop("layer").values
    items = [
        item
        for row, (feature, lines) in enumerate(layer.with_lines())
        for item in _items(feature.shape, lines, row, layers[row] == "routes", changes)
    ]
    ordered = sorted(items, key=lambda item: list(_ELEMENTS).index(item[0]))
    if [item[1] for item in ordered] != [item[1] for item in items]:
        changes.add("waypoints come before lines, so the order of features changed")
    columns = {tag: _by_element(table, tag, changes) for tag in {item[0] for item in items}}
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write(markup.DECLARATION + _OPENING)
        stream.write(_metadata(fields.tags(layer, note, changes), changes))
        for tag, row, lines in ordered:
            stream.writelines(_item(tag, lines, _values(columns[tag], tag, row, lines, changes)))
        stream.write("</gpx>\n")


def _items(
    shape: Shape, lines: list[np.ndarray], row: int, is_route: bool, changes: Changes
) -> list[_Item]:
    rest = iter(lines)
    points: list[np.ndarray] = []
    segments: list[np.ndarray] = []
    for part in shape.simple_parts():
        (points if part.kind == Kind.Point else segments).extend(islice(rest, part.lines))
        if part.kind == Kind.Polygon:
            changes.add("the format has no polygons, so their rings became segments of a track")
    items: list[_Item] = [("wpt", row, [point]) for point in points if len(point)]
    if segments or not items:
        items.append(("rte" if is_route and len(segments) == 1 else "trk", row, segments))
    if len(items) > 1:
        changes.add("each point of a geometry with several parts became a waypoint of its own")
    if not any(map(len, lines)):
        changes.add("null and empty geometries became tracks with no points")
    return items


def _by_element(table: Mapping[str, Field], tag: str, changes: Changes) -> dict[str, Field]:
    """The columns by the element that holds them. GPX's own have no prefix."""
    found: dict[str, Field] = {}
    for field in table.values():
        name = {"description": "desc"}.get(field.name.lower(), field.name.lower())
        is_link = re.fullmatch(r"link[12]_(href|text|type)", name)
        is_own = is_link or (name in _ELEMENTS[tag] and _suits(name, field))
        if not is_own or name in found:
            plain = field.name.removeprefix("ogr_")
            name = re.sub(r"[^A-Za-z0-9_.-]|^(?![A-Za-z_])", "_", plain)
            name = fields.free_name(f"ogr:{name}", found)
            if name != f"ogr:{plain}":
                changes.add("columns were renamed", f"{field.name} -> {name[4:]}")
        found[name] = fields.to_text(field, changes) if field.type in ("binary", "json") else field
    return found


def _suits(name: str, field: Field) -> bool:
    if name in ("time", "link"):
        return name == "time" and field.type == "datetime"
    kinds = "int" if name in ("number", "sat", "dgpsid") else ("int", "float")
    return name in _TEXTS or field.type.startswith(kinds)


def _values(
    columns: Mapping[str, Field], tag: str, row: int, lines: list[np.ndarray], changes: Changes
) -> str:
    values = {name: field.values[row] for name, field in columns.items()}
    # Reading gives a waypoint's elevation both as its Z and as a column.
    if tag == "wpt" and lines[0][0, 2:].tolist() == [values.get("ogr:ele")]:
        del values["ogr:ele"]
    texts = {name: fields.as_text(value) for name, value in values.items() if value is not None}
    said = {name: markup.element(name, text, changes) for name, text in texts.items()}
    said["link"] = "".join(
        _link(link, texts, changes) for link in _LINKS if f"{link}_href" in texts
    )
    others = "".join(text for name, text in said.items() if name.startswith("ogr:"))
    own = "".join(said.get(name, "") for name in _ELEMENTS[tag])
    return own + (others and f"<extensions>{others}</extensions>")


def _link(link: str, texts: Mapping[str, str], changes: Changes) -> str:
    tags = [tag for tag in ("text", "type") if f"{link}_{tag}" in texts]
    inner = "".join(markup.element(tag, texts[f"{link}_{tag}"], changes) for tag in tags)
    return f"<link href={markup.quoted(texts[f'{link}_href'])}>{inner}</link>"


def _metadata(tags: dict[str, str], changes: Changes) -> str:
    own = [
        markup.element(tag, tags.pop(key), changes) for key, tag in _METADATA.items() if key in tags
    ]
    if others := "".join(markup.element("ogr:item", v, changes, key) for key, v in tags.items()):
        own.append(f"<extensions>{others}</extensions>")
    return f"<metadata>{''.join(own)}</metadata>\n" if own else ""


def _item(tag: str, lines: list[np.ndarray], values: str) -> Iterator[str]:
    if tag == "wpt":
        yield _point(tag, lines[0][0].tolist(), values)
        return
    yield f"<{tag}>{values}\n"
    for line in lines:
        yield "<trkseg>\n" * (tag == "trk")
        yield from (_point(f"{tag}pt", vertex.tolist()) for vertex in line)
        yield "</trkseg>\n" * (tag == "trk")
    yield f"</{tag}>\n"


def _point(tag: str, vertex: list[float], values: str = "") -> str:
    lon, lat, *z = map(markup.number, vertex)
    inner = "".join(f"<ele>{height}</ele>" for height in z) + values
    return f'<{tag} lat="{lat}" lon="{lon}"' + (f">{inner}</{tag}>\n" if inner else "/>\n")

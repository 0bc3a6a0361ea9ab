"""Writes KML and KMZ: a placemark for each feature, with its attributes as typed data."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec.vector import notes
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.shapes import SIMPLE, Kind, Shape
from fraccodec.vector.formats import fields, markup
from fraccodec.vector.formats.fields import Changes, Field

# The columns that are elements of KML, by the names that GDAL gives them, in the schema's order.
_OF_PLACEMARK = ("name", "visibility", "snippet", "description")
_OF_TIME = ("timestamp", "begin", "end")
_OF_GEOMETRY = ("extrude", "tessellate", "altitudeMode")
_MODES = {"absolute", "clampToGround", "relativeToGround", None}
_TYPES = {"bool": "bool", "int16": "int", "int32": "int", "float32": "double", "float64": "double"}
_CHUNK_VERTICES = 1 << 16


def write(layer: Layer, path: Path, note: notes.Note, changes: Changes) -> None:
    layer = markup.on_the_globe(layer, "KML", changes)
    parts = _document(layer, layer.description.name or path.stem, note, changes)
    if path.suffix.lower() == ".kml":
        with path.open("w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(parts)
        return
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        io.TextIOWrapper(archive.open("doc.kml", "w"), "utf-8", newline="\n") as stream,
    ):
        stream.writelines(parts)


def _document(layer: Layer, name: str, note: notes.Note, changes: Changes) -> Iterator[str]:
    ids = fields.id_field(layer)
    own: dict[str, list[Any]] = {}
    data: list[Field] = []
    for field in [*([ids] if ids else []), *fields.columns(layer)]:
        if (tag := _element_for(field)) and tag not in own:
            own[tag] = field.values
        else:
            data.append(_fitted(field, changes))
    yield markup.DECLARATION + '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    yield markup.element("name", name, changes) + "\n"
    if tags := fields.tags(layer, note, changes):
        yield "<ExtendedData>"
        for key, value in tags.items():
            inner = markup.element("value", value, changes)
            yield f"<Data name={markup.quoted(key)}>{inner}</Data>"
        yield "</ExtendedData>\n"
    if data:
        yield '<Schema name="attributes" id="attributes">'
        for field in data:
            kind = _TYPES.get(field.type, "string")
            yield f'<SimpleField name={markup.quoted(field.name)} type="{kind}"/>'
        yield "</Schema>\n"
    for row, (feature, lines) in enumerate(layer.with_lines()):
        given = {
            tag: str(values[row]) for tag, values in own.items() if values[row] not in (None, -1)
        }
        # Unless it is told otherwise, a viewer lays every line on the ground.
        if "altitudeMode" not in own and any(line[:, 2:].any() for line in lines):
            given["altitudeMode"] = "absolute"
        said = {tag: markup.element(tag, text, changes) for tag, text in given.items()}
        yield "<Placemark>" + "".join(said.get(tag, "") for tag in _OF_PLACEMARK)
        if "timestamp" in given:
            yield f"<TimeStamp>{markup.element('when', given['timestamp'], changes)}</TimeStamp>"
        elif span := said.get("begin", "") + said.get("end", ""):
            yield f"<TimeSpan>{span}</TimeSpan>"
        yield _data(data, row, changes)
        yield from _geometry(feature.shape, iter(lines), said, changes)
        yield "</Placemark>\n"
    yield "</Document></kml>\n"


def _element_for(field: Field) -> str | None:
    if field.name.lower() in ("name", "description", "snippet"):
        return field.name.lower() if field.type == "text" else None
    if field.name in _OF_TIME:
        return field.name if field.type == "datetime" else None
    if field.name == "altitudeMode":
        return field.name if field.type == "text" and {*field.values} <= _MODES else None
    is_switch = field.name in ("visibility", "extrude", "tessellate") and field.type == "int32"
    return field.name if is_switch and {*field.values} <= {None, -1, 0, 1} else None


def _fitted(field: Field, changes: Changes) -> Field:
    if field.type == "int64":  # KML's integers have 32 bits.
        field = fields.typed(field.name, "int32", field.values)
    return field if field.type in (*_TYPES, "text") else fields.to_text(field, changes)


def _data(data: list[Field], row: int, changes: Changes) -> str:
    items = "".join(
        markup.element("SimpleData", fields.as_text(field.values[row]), changes, field.name)
        for field in data
        if field.values[row] is not None
    )
    return (
        items
        and f'<ExtendedData><SchemaData schemaUrl="#attributes">{items}</SchemaData></ExtendedData>'
    )


def _geometry(
    shape: Shape, lines: Iterator[np.ndarray], said: Mapping[str, str], changes: Changes
) -> Iterator[str]:
    if shape.kind == Kind.Null:
        return
    if shape.kind not in SIMPLE:
        yield "<MultiGeometry>"
        for part in shape.parts():
            yield from _geometry(part, lines, said, changes)
        yield "</MultiGeometry>"
        return
    own = list(islice(lines, shape.lines))
    if not own or not len(own[0]):
        changes.add("empty geometries were left out")
        return
    tags = [tag for tag in _OF_GEOMETRY if (tag, shape.kind) != ("tessellate", Kind.Point)]
    yield f"<{shape.kind.name}>" + "".join(said.get(tag, "") for tag in tags)
    if shape.kind == Kind.Polygon:
        for number, ring in enumerate(own):
            boundary = "innerBoundaryIs" if number else "outerBoundaryIs"
            yield f"<{boundary}><LinearRing>"
            yield from _coordinates(ring)
            yield f"</LinearRing></{boundary}>"
    else:
        yield from _coordinates(own[0])
    yield f"</{shape.kind.name}>"


def _coordinates(line: np.ndarray) -> Iterator[str]:
    yield "<coordinates>"
    for start in range(0, len(line), _CHUNK_VERTICES):
        vertices = line[start : start + _CHUNK_VERTICES].tolist()
        yield " " * bool(start) + " ".join(",".join(map(markup.number, v)) for v in vertices)
    yield "</coordinates>"

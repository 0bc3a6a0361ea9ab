"""Writes CSV: a feature to a row with its geometry as WKT, or a vertex to a row if it came so."""

import csv
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

from fraccodec.vector import notes
from fraccodec.vector.features import shapes
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats import cells, fields, sidecars, wkb, wkt
from fraccodec.vector.formats.fields import Changes, Field

_NUMERIC = ("bool", "int16", "int32", "int64", "float32", "float64")


def write(layer: Layer, path: Path, note: Mapping[str, str], changes: Changes) -> None:
    description = layer.description
    ids = fields.id_field(layer)
    table = [*([ids] if ids else []), *fields.columns(layer)]
    names, kinds = [field.name for field in table], [field.type for field in table]
    columns = [_cells(field, changes) for field in table]
    attributes = [[column[row] for column in columns] for row in range(len(layer.features))]
    if _fits_vertex_rows(layer, attributes):
        width = layer.lines.coordinates.shape[1]
        axes = description.axes if len(description.axes) == width else "xyz"[:width]
        names, kinds = [*names, *axes], [*kinds, *["float64"] * width]
        rows = _vertex_rows(layer, attributes)
    else:
        names, kinds = [fields.free_name("WKT", names), *names], ["wkt", *kinds]
        rows = _feature_rows(layer, attributes, changes)
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(cells.escape, names))
        writer.writerows(rows)
    if any(field.type not in ("text", "binary") for field in table):
        cells.write_types(path, kinds)
    sidecars.write_crs(path, description.crs, changes)
    sidecars.write_tags(path, {**description.file_tags, **description.tags, **notes.as_tags(note)})
    fields.report_members(layer, changes)


def _cells(field: Field, changes: Changes) -> list[str]:
    spelled = [cells.spell(value, field.type) for value in field.values]
    if field.type in _NUMERIC:
        return spelled
    if field.type == "binary":
        changes.add("binary values became base64 text", field.name)
    if field.type == "text" and "" in field.values:
        changes.add("empty text cannot be told from null", field.name)
    escaped = list(map(cells.escape, spelled))
    if escaped != spelled:
        changes.add("text that a spreadsheet would run as a formula got a leading '", field.name)
    return escaped


def _fits_vertex_rows(layer: Layer, attributes: list[list[str]]) -> bool:
    return (
        layer.description.form == "vertices"
        and all(feature.shape == shapes.LINE for feature in layer.features)
        and all(a != b for a, b in pairwise(attributes))
        and bool((layer.lines.counts > 1).all())
    )


def _vertex_rows(layer: Layer, attributes: list[list[str]]) -> Iterator[list[str]]:
    for row, line in zip(attributes, layer.lines, strict=True):
        yield from ([*row, *map(repr, vertex.tolist())] for vertex in line)


def _feature_rows(
    layer: Layer, attributes: list[list[str]], changes: Changes
) -> Iterator[list[str]]:
    for row, (feature, lines) in zip(attributes, layer.with_lines(), strict=True):
        wkb.report_widening(lines, changes)
        geometry = wkt.write(feature.shape, lines)
        if not geometry and not any(row):
            changes.add("features with no geometry and no values became blank rows")
        yield [geometry, *row]

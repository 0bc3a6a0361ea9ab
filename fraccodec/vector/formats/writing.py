"""Chooses the writer for a file."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from fraccodec.curve import Lines
from fraccodec.errors import InputError
from fraccodec.vector import notes
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.shapes import Kind
from fraccodec.vector.formats.fields import Changes

_MODULES = {
    ".geojson": "geojson_write",
    ".json": "geojson_write",
    ".gpkg": "ogr_write",
    ".shp": "ogr_write",
    ".fgb": "ogr_write",
    ".parquet": "parquet_write",
    ".geoparquet": "parquet_write",
    ".kml": "kml",
    ".kmz": "kml",
    ".gpx": "gpx",
    ".csv": "table_write",
    ".svg": "svg",
}
# Their standards have shells run anticlockwise.
_RIGHT_HANDED = ("geojson_write", "kml")
_TEXT = ("geojson_write", "kml", "gpx", "table_write")


def is_text(path: Path) -> bool:
    """Whether the format spells its coordinates out in full."""
    return _MODULES.get(path.suffix.lower()) in _TEXT


def writer_for(path: Path) -> Callable[[Layer, notes.Note], None]:
    """A function that writes a layer, and a note for its metadata, and warns of what it lost."""
    module = _MODULES.get(path.suffix.lower())
    if module is None:
        raise InputError(
            f"cannot write curves as {path.name}. End the name in one of {', '.join(_MODULES)}"
        )

    writer = import_module(f"{__package__}.{module}")

    def write(layer: Layer, note: notes.Note) -> None:
        changes = Changes(path.name)
        # Only GeoJSON has columns of no type. Its own winding stays: D3 tells inside by it.
        if module in _RIGHT_HANDED and {*layer.description.columns.values()} - {"any"}:
            layer = _right_handed(layer)
        writer.write(layer, path, note, changes)
        changes.warn()

    return write


def write_geopackage(layers: Sequence[tuple[Layer, notes.Note]], path: Path) -> None:
    """Several layers, each with its note."""
    from fraccodec.vector.formats import ogr_write

    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "layers.gpkg")
        for layer, note in layers:
            changes = Changes(f"{path.name}, layer {layer.description.name!r}")
            ogr_write.write(layer, path, note, changes, draft)
            changes.warn()
        shutil.copyfile(draft, path)


@np.errstate(all="ignore")
def _right_handed(layer: Layer) -> Layer:
    coordinates, spans = layer.lines.coordinates.copy(), pairwise(layer.lines.offsets.tolist())
    for part in (part for feature in layer.features for part in feature.shape.simple_parts()):
        for number, (start, end) in enumerate(islice(spans, part.lines)):
            if part.kind == Kind.Polygon and end - start > 2:
                ring = coordinates[start:end]
                x, y = (ring[:, :2] - ring[0, :2]).T
                area = x[:-1] @ y[1:] - x[1:] @ y[:-1]
                if area > 0 if number else area < 0:
                    ring[:] = ring[::-1]
    return replace(layer, lines=Lines(coordinates, layer.lines.offsets, layer.lines.has_z))

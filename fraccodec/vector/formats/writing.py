"""Chooses the writer for a file."""

from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path

from fraccodec.errors import InputError
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats.fields import Changes

_MODULES = {
    ".geojson": "geojson_write",
    ".json": "geojson_write",
    ".gpkg": "ogr_write",
    ".shp": "ogr_write",
    ".fgb": "ogr_write",
    ".csv": "table_write",
    ".svg": "svg",
}


def writer_for(path: Path) -> Callable[[Layer, Mapping[str, str]], None]:
    """A function that writes a layer, and a note for its metadata, and warns of what it lost."""
    module = _MODULES.get(path.suffix.lower())
    if module is None:
        raise InputError(
            f"cannot write curves as {path.name}. End the name in one of {', '.join(_MODULES)}"
        )

    def write(layer: Layer, note: Mapping[str, str]) -> None:
        changes = Changes(path.name)
        import_module(f"{__package__}.{module}").write(layer, path, note, changes)
        changes.warn()

    return write

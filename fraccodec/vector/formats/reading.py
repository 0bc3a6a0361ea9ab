"""Chooses the reader for a file."""

from dataclasses import replace
from pathlib import Path

from fraccodec.options import LayerChoice, layer_names
from fraccodec.paths import unreadable
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats import crs, geojson_read, geopackages, table_read
from fraccodec.vector.formats.choices import Choices

_JSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".jsonl", ".ndjson", ".topojson")
_PARQUET = (".parquet", ".geoparquet", ".parq", ".pq")
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xy", ".xyz", ".wkt", ".gmt")
_GDAL = (".shp", ".gpkg", ".fgb", ".kml", ".gpx", ".dxf", ".gml", ".tab", ".mif", ".sqlite")


def claims(path: Path) -> bool:
    """Whether `path` holds features. A table does, unless the raster readers find a grid in it."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return suffix == ".gdb" or any(file.suffix.lower() == ".shp" for file in path.iterdir())
    if suffix == ".gpkg":
        return geopackages.has_layers(path)
    return suffix in _JSON + _TABLES + _GDAL or _is_parquet(path)


def read(path: Path, choices: Choices) -> Layer:
    if choices.crs is not None:
        choices = replace(choices, crs=crs.shortest(choices.crs))
    try:
        return _read_file(path, choices)
    except OSError as error:
        raise unreadable(path, error) from None


def read_layers(path: Path, choices: Choices, wanted: LayerChoice) -> list[Layer]:
    """Several layers all have names. `wanted` stands for `choices.layer`."""
    if wanted is None or (isinstance(wanted, str) and wanted != "all" and "," not in wanted):
        return [read(path, replace(choices, layer=wanted))]
    available = []
    if path.is_dir() or not (path.suffix.lower() in _TABLES or _is_parquet(path)):
        from fraccodec.vector.formats import ogr_read

        available = ogr_read.list_layers(path)
    if wanted == "all" and len(available) < 2:
        return [read(path, replace(choices, layer=None))]
    layers = []
    for name in layer_names(wanted, available):
        layer = read(path, replace(choices, layer=name))
        layers.append(replace(layer, description=replace(layer.description, name=name)))
    return layers


def _read_file(path: Path, choices: Choices) -> Layer:
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix in _JSON:
        try:
            return geojson_read.read(path, choices)
        except geojson_read.OtherDialect:
            pass
    elif suffix in _TABLES and not _is_gdal_gmt(path):
        return table_read.read(path, choices)
    elif _is_parquet(path):
        from fraccodec.vector.formats import parquet_read

        return parquet_read.read(path, choices)
    from fraccodec.vector.formats import ogr_read

    return ogr_read.read(path, choices)


def _is_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return path.suffix.lower() in _PARQUET or stream.read(4) == b"PAR1"


def _is_gdal_gmt(path: Path) -> bool:
    """GMT text that carries attributes and a coordinate system in its comments."""
    with path.open("rb") as stream:
        return stream.read(7) == b"# @VGMT"

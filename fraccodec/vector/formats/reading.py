"""Chooses the reader for a file."""

import gzip
import shutil
import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath

from fraccodec.errors import InputError
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.formats import crs, geojson_read, table_read
from fraccodec.vector.formats.choices import Choices

_JSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".jsonl", ".ndjson", ".topojson")
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xy", ".xyz", ".wkt", ".gmt")
_GDAL = (".shp", ".gpkg", ".fgb", ".kml", ".gpx", ".dxf", ".gml", ".tab", ".mif", ".sqlite")
_ARCHIVES = (".zip", ".kmz", ".shz")
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, gzip.BadGzipFile)


def claims(path: Path) -> bool:
    """Whether `path` holds features. A table does, unless the raster readers find a grid in it."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return suffix == ".gdb" or any(file.suffix.lower() == ".shp" for file in path.iterdir())
    if suffix == ".gpkg":
        from fraccodec.vector.formats import ogr_read

        return ogr_read.has_layers(path)
    if suffix in _ARCHIVES:
        try:
            with zipfile.ZipFile(path) as archive:
                return bool(_members(archive, _JSON + _GDAL) or _members(archive, (".csv",)))
        except _ARCHIVE_ERRORS:
            return True  # The reader says what is wrong with it.
    if suffix == ".gz":
        return Path(path.stem).suffix.lower() in _JSON + _GDAL
    return suffix in _JSON + _TABLES + _GDAL


def read(path: Path, choices: Choices) -> Layer:
    if choices.crs is not None:
        choices = replace(choices, crs=crs.shortest(choices.crs))
    try:
        if path.suffix.lower() not in (*_ARCHIVES, ".gz") or path.is_dir():
            return _read_file(path, choices)
        with tempfile.TemporaryDirectory() as folder:
            return _read_packed(path, Path(folder), choices)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def _read_file(path: Path, choices: Choices) -> Layer:
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix in _JSON:
        try:
            return geojson_read.read(path, choices)
        except geojson_read.OtherDialect:
            pass
    elif suffix in _TABLES and not _is_gdal_gmt(path):
        return table_read.read(path, choices)
    from fraccodec.vector.formats import ogr_read

    return ogr_read.read(path, choices)


def _is_gdal_gmt(path: Path) -> bool:
    """GMT text that carries attributes and a coordinate system in its comments."""
    with path.open("rb") as stream:
        return stream.read(7) == b"# @VGMT"


def _read_packed(path: Path, folder: Path, choices: Choices) -> Layer:
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as packed, (folder / path.stem).open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
            inner, name = folder / path.stem, None
        else:
            inner, name = _unzip(path, folder, choices)
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"cannot unpack {path.name}: {error}. Unpack it yourself") from None
    if name is None:
        return _read_file(inner, choices)
    layer = _read_file(inner, replace(choices, layer=None))
    return replace(layer, description=replace(layer.description, name=name))


def _unzip(path: Path, folder: Path, choices: Choices) -> tuple[Path, str | None]:
    """Unpack one file and its sidecars. Returns it, and its name if it was chosen as a layer."""
    with zipfile.ZipFile(path) as archive:
        members = _members(archive, _JSON + _GDAL) or _members(archive, _TABLES)
        if not members:
            raise InputError(f"{path.name} holds no vector file. Unpack it and name the file")
        named = {member.stem: member for member in members}
        if len(named) < len(members):
            named = {str(member): member for member in members}
        name = None
        if len(named) > 1 or choices.layer in named:
            name = choices.one_layer(list(named), path.name)
        chosen = named[name] if name else members[0]
        for entry in archive.infolist():
            member = PurePosixPath(entry.filename)
            if not entry.is_dir() and (member.parent, member.stem) == (chosen.parent, chosen.stem):
                unpacked = archive.extract(entry, folder)
                if member == chosen:
                    found = Path(unpacked)
    return found, name


def _members(archive: zipfile.ZipFile, suffixes: tuple[str, ...]) -> list[PurePosixPath]:
    names = (PurePosixPath(entry.filename) for entry in archive.infolist() if not entry.is_dir())
    return [n for n in names if n.suffix.lower() in suffixes and not n.name.startswith("._")]

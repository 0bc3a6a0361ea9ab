"""Looks at a source file before a pipeline reads it: is it there, and is it a grid or curves?"""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypedDict

from fraccodec import atomic
from fraccodec.container.layout import MAGIC
from fraccodec.errors import InputError
from fraccodec.files import unpacking
from fraccodec.options import EncodeOptions, band_choice, layer_choice
from fraccodec.paths import StrPath, as_path, unreadable

SUFFIX = ".frac"
_TEXT_OPTIONS = ("encoding", "separator", "decimal", "columns")
EITHER_KIND = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".gpkg")


class Reading(TypedDict, total=False):
    """The keyword arguments that say how to read a source."""

    kind: str | None
    crs: str | None
    nodata: float | None
    band: int | str | Sequence[int] | None
    dataset: str | None
    rgb: str | None
    layer: str | Sequence[str] | None
    line_column: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    columns: str | Sequence[str | int] | None


def reading_options(given: Mapping[str, Any]) -> EncodeOptions:
    for name in given:
        if name not in Reading.__annotations__:
            raise TypeError(f"unexpected keyword argument {name!r}")
    columns = given.get("columns")
    if columns is not None:
        columns = columns.split(",") if isinstance(columns, str) else columns
        given = {**given, "columns": tuple(str(column).strip() for column in columns)}
    choices = {"band": band_choice(given.get("band")), "layer": layer_choice(given.get("layer"))}
    return EncodeOptions(**{**given, **choices})


def checked(source: StrPath) -> Path:
    """The path of a source that can be read. Some of GDAL's formats are folders."""
    path = as_path(source)
    try:
        if path.is_dir():
            return _named(path)
        if (path.exists() or str(path) == "-") and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save the data to a file first")
        with path.open("rb") as stream:
            start = stream.read(len(MAGIC))
    except OSError as error:
        raise unreadable(path, error) from error
    if not start:
        raise InputError(f"{path} is empty")
    if start == MAGIC:
        raise InputError(
            f"{path} is a .frac file, where a source such as a GeoTIFF or GeoJSON is expected. "
            "Check the order of the arguments, or use `fraccodec decode`"
        )
    return path


def default_target(source: Path) -> Path:
    named = _named(source)
    return named.parent / (named.stem + SUFFIX)


def _named(path: Path) -> Path:
    named = path.resolve() if path.name in ("", "..") else path
    if not named.name:
        raise InputError(f"{path} is the root folder. Name a file")
    return named


def parts(source: Path) -> list[Path]:
    """`source`, and then every other file that is read with it: sidecars, and a mosaic's tiles."""
    from fraccodec.raster import formats as raster_formats

    if source.is_dir():
        return [source, *source.rglob("*")]
    found = [*atomic.files_of(source), *unpacking.sidecars(source), *raster_formats.parts(source)]
    return list({os.path.realpath(path): path for path in found}.values())


def size(files: Iterable[Path]) -> int:
    return sum(path.stat().st_size for path in files if path.is_file())


def detect_kind(source: Path, options: EncodeOptions) -> str:
    """Whether the source is a "grid" or "curves". GDAL tries as a grid what no reader claims."""
    kind = options.kind or _claimed_kind(source, options)
    kind = kind or ("curves" if options.layer else kind_by_content(source))
    if kind is None and source.is_dir():
        raise InputError(
            f"{source} is a folder. Name the files in it, as in {source / '*.tif'}, "
            "or give --kind if the whole folder is one data set"
        )
    return kind or "grid"


def kind_by_content(source: Path) -> str | None:
    """What GDAL takes a file for, whatever its name."""
    from fraccodec.raster import formats as raster_formats

    if raster_formats.recognises(source):
        return "grid"
    if source.is_dir():  # To GDAL, any folder with a table in it is a data set.
        return None
    import pyogrio

    from fraccodec.vector.formats import ogr_read

    with suppress(*ogr_read.GDAL_ERRORS, UnicodeError), ogr_read.gdal_warnings(None):
        if any(geometry for _, geometry in pyogrio.list_layers(source.absolute())):
            return "curves"
    return None


def check_kind(source: Path, options: EncodeOptions, kind: str) -> None:
    """Refuse to compare a file of this `kind` with a source of the other."""
    found = options.kind
    if found is None and source.suffix.lower() not in EITHER_KIND:
        found = _claimed_kind(source, options)
    if found not in (None, kind):
        raise InputError(
            f"{source} is of the kind {found!r} and the .frac file of the kind {kind!r}. "
            "Compare a file with its own source"
        )


def _claimed_kind(source: Path, options: EncodeOptions) -> str | None:
    from fraccodec.raster import formats as raster_formats

    text = {name: getattr(options, name) for name in _TEXT_OPTIONS}
    is_grid = raster_formats.claims(source, **text)
    if is_grid and options.line_column is None:
        return "grid"
    from fraccodec.vector import formats as vector_formats

    return "curves" if vector_formats.claims(source) else "grid" if is_grid else None

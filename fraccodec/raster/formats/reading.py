"""Chooses the reader for a file."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from fraccodec.errors import InputError
from fraccodec.raster.formats import samples
from fraccodec.raster.formats.model import Choices, Source


@dataclass(frozen=True)
class Reader:
    """A function in a module of this package, and the choices that only some readers take."""

    name: str
    module: str
    function: str
    choices: tuple[str, ...] = ()

    @property
    def refused(self) -> list[str]:
        return [name for name in _PARTICULAR if name not in self.choices]

    def load(self) -> Callable[[Path, Choices], AbstractContextManager[Source]]:
        return getattr(import_module(f"{__package__}.{self.module}"), self.function)


_TEXT_CHOICES = ("encoding", "separator", "decimal")
_PARTICULAR = (*_TEXT_CHOICES, "columns", "band", "dataset", "rgb")
_GDAL = Reader("this raster format", "gdal", "open_source", ("band", "dataset", "rgb"))
_HDF5 = Reader("HDF5 or netCDF", "hdf_reader", "open_hdf5", ("band", "dataset"))
_CLASSIC = Reader("netCDF", "hdf_reader", "open_classic", ("band", "dataset"))
_NPY = Reader("a .npy file", "arrays", "open_npy", ("band",))
_NPZ = Reader("a .npz file", "arrays", "open_npz", ("band", "dataset"))
_HGT = Reader("a .hgt file", "arrays", "open_unplaced_hgt")
_ESRI = Reader("an Esri ASCII grid", "esri", "open_source", _TEXT_CHOICES)
_XYZ = Reader("a text grid", "xyz", "open_source", (*_TEXT_CHOICES, "columns"))

_TABLES = (".csv", ".tsv", ".txt", ".dat")
_SUFFIXES = (
    *(".tif", ".tiff", ".gtiff", ".cog", ".vrt", ".hgt", ".hgt.zip", ".hgt.gz", ".asc", ".xyz"),
    *(".nc", ".nc4", ".grd", ".cdf", ".h5", ".hdf5", ".hdf", ".he5", ".npy", ".npz", ".png"),
    *(".webp", ".jp2", ".img", ".dem", ".dt0", ".dt1", ".dt2", ".bil", ".flt", ".bt", ".bag"),
)
_HGT_NAME = re.compile(r"[ns]\d\d[ew]\d\d\d.*", re.I)
_HGT_BYTES = (2 * 1201 * 1201, 2 * 3601 * 3601, 2 * 1801 * 3601, 2 * 7201 * 7201, 3601 * 3601)


def claims(
    path: Path,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    columns: tuple[str, ...] | None = None,
) -> bool:
    """Whether `path` is a raster by its name or, for a table, by what it holds."""
    if path.suffix.lower() in _TABLES and path.is_file():
        from fraccodec.raster.formats import esri, xyz

        choices = Choices(encoding=encoding, separator=separator, decimal=decimal, columns=columns)
        return esri.has_header(path, encoding) or xyz.is_grid(path, choices)
    return path.name.lower().endswith(_SUFFIXES)


def reader_for(path: Path, choices: Choices) -> Reader:
    suffix = path.suffix.lower()
    if path.is_dir():
        return _GDAL
    with _reading(path), path.open("rb") as stream:
        start, size = stream.read(8), path.stat().st_size
    if not size:
        raise InputError(f"{path.name} is empty. Export it again")
    if suffix in (*_TABLES, ".asc", ".xyz"):
        from fraccodec.raster.formats import esri

        if esri.has_header(path, choices.encoding):
            return _ESRI
        # GRASS has an ASCII grid of its own.
        return _GDAL if start.startswith((b"north:", b"proj:")) else _XYZ
    if suffix == ".hgt" and not (_HGT_NAME.fullmatch(path.name) and size in _HGT_BYTES):
        return _HGT
    if start[:4] in (b"CDF\x01", b"CDF\x02"):
        return _CLASSIC
    # GDAL knows where a bathymetric grid keeps its coordinates.
    if suffix in (".h5", ".hdf5", ".he5") or (start == b"\x89HDF\r\n\x1a\n" and suffix != ".bag"):
        return _HDF5
    return {".npy": _NPY, ".npz": _NPZ}.get(suffix, _GDAL)


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    """Open any raster, with samples of a type that the codec has."""
    with ExitStack() as stack:
        with _reading(path):
            opened = stack.enter_context(reader_for(path, choices).load()(path, choices))
        source = samples.for_codec(opened, path.name, choices.nodata)
        raster = source.raster
        if choices.crs is not None:
            from fraccodec.raster.formats import crs

            about = replace(raster.about, crs=crs.from_user(choices.crs), axis_unit=None)
            raster = replace(raster, about=about)

        def read(rows: slice, cols: slice) -> np.ndarray:
            with _reading(path):
                return source.read(rows, cols)

        yield Source(raster, read)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None

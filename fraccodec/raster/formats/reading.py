"""Chooses the reader for a file."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from fraccodec.errors import InputError
from fraccodec.paths import unreadable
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
_HDF5 = Reader("HDF5 or netCDF", "hdf_reader", "open_source", ("band", "dataset"))
_NETCDF = Reader("netCDF", "netcdf_reader", "open_source", ("band", "dataset"))
_ZARR = Reader("a Zarr store", "zarr_reader", "open_source", ("band", "dataset"))
_NPY = Reader("a .npy file", "arrays", "open_npy", ("band",))
_NPZ = Reader("a .npz file", "arrays", "open_npz", ("band", "dataset"))
_HGT = Reader("a .hgt file", "arrays", "open_unplaced_hgt")
_ESRI = Reader("an Esri ASCII grid", "esri", "open_source", _TEXT_CHOICES)
_XYZ = Reader("a text grid", "xyz", "open_source", (*_TEXT_CHOICES, "columns"))

_TABLES = (".csv", ".tsv", ".txt", ".dat")
SUFFIXES = (
    *(".tif", ".tiff", ".gtiff", ".cog", ".vrt", ".hgt", ".asc", ".xyz"),
    *(".nc", ".nc4", ".grd", ".cdf", ".h5", ".hdf5", ".hdf", ".he5", ".npy", ".npz", ".png"),
    *(".webp", ".jp2", ".img", ".dem", ".dt0", ".dt1", ".dt2", ".bil", ".flt", ".bt", ".bag"),
    *(".sdat", ".rst", ".ers", ".gtx", ".grb", ".grb2", ".grib", ".grib2", ".hf2", ".zmap"),
)
_START_BYTES = 4096
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
# A program may put a block of its own first, as MATLAB does.
_HDF5_MARK_PLACES = (0, 512, 1024, 2048)
# For what GDAL does not take. All but the first can only say what is wrong with the file.
_BY_NAME = {".hgt": _HGT, ".npy": _NPY, ".npz": _NPZ, ".h5": _HDF5, ".hdf5": _HDF5, ".he5": _HDF5}


def claims(
    path: Path,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    columns: tuple[str, ...] | None = None,
) -> bool:
    """Whether `path` is a raster by its first bytes, its name or, for a table, what it holds."""
    if path.is_file() and _start(path).startswith((*_TIFF_MARKS, *_NETCDF_MARKS, _HDF5_MARK)):
        return True
    if path.suffix.lower() in _TABLES and path.is_file():
        from fraccodec.raster.formats import xyz

        choices = Choices(encoding=encoding, separator=separator, decimal=decimal, columns=columns)
        return reader_for(path, choices) is not _XYZ or xyz.is_grid(path, choices)
    return path.suffix.lower() in SUFFIXES


def recognises(path: Path) -> bool:
    """Whether `path` is a raster by what it holds, whatever its name."""
    from fraccodec.raster.formats import drivers

    return reader_for(path, Choices()) is not _GDAL or drivers.opens(path)


def parts(path: Path) -> list[Path]:
    """The files that GDAL reads for `path`, if it is GDAL's: headers, sidecars and tiles."""
    try:
        if reader_for(path, Choices()) is not _GDAL:
            return []
    except InputError:  # Its reader will say why.
        return []
    from fraccodec.raster.formats import drivers

    return drivers.files(path)


def reader_for(path: Path, choices: Choices) -> Reader:
    """What a file holds counts for more than its name."""
    suffix = path.suffix.lower()
    if path.is_dir():
        from fraccodec.raster.formats import zarr_reader

        return _ZARR if zarr_reader.takes(path) else _GDAL
    if not (start := _start(path)):
        raise InputError(f"{path.name} is empty. Export it again")
    if start.startswith(_NETCDF_MARKS):
        return _NETCDF
    if start.startswith(_TIFF_MARKS):
        return _GDAL
    if start.startswith(b"\x93NUMPY"):
        return _NPY
    if any(start.startswith(_HDF5_MARK, at) for at in _HDF5_MARK_PLACES):
        return _hdf5_reader(path)
    if suffix in (*_TABLES, ".asc", ".xyz") or re.match(rb"\W*n(cols|rows)\s", start, re.I):
        from fraccodec.raster.formats import drivers, esri

        if suffix != ".hdr" and esri.has_header(path, choices.encoding):
            return _ESRI
        return _GDAL if drivers.opens_unlike_a_table(path, start) else _XYZ
    if suffix == ".npz" and start.startswith(b"PK"):
        return _NPZ
    if suffix in _BY_NAME:
        from fraccodec.raster.formats import drivers

        return _GDAL if drivers.opens(path) else _BY_NAME[suffix]
    return _GDAL


def _start(path: Path) -> bytes:
    with _reading(path), path.open("rb") as stream:
        return stream.read(_START_BYTES)


def _hdf5_reader(path: Path) -> Reader:
    from fraccodec.raster.formats import hdf_reader

    return {"product": _GDAL, "netcdf": _NETCDF, "plain": _HDF5}[hdf_reader.flavour(path)]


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

            raster = replace(raster, about=crs.labelled(raster.about, crs.from_user(choices.crs)))

        def read(rows: slice, cols: slice) -> np.ndarray:
            with _reading(path):
                return source.read(rows, cols)

        yield replace(opened, raster=raster, read=read)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unreadable(path, error) from None

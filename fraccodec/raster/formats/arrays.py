"""Bare arrays on disk: .npy, .npz, .hgt without a place, and scratch copies of text grids."""

import math
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import IO, Literal

import numpy as np
from numpy.lib import format as npy

from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import samples, slices, stacks
from fraccodec.raster.formats.model import Choices, Description, Output, Raster, Source


@contextmanager
def open_npy(path: Path, choices: Choices) -> Iterator[Source]:
    with path.open("rb") as stream:
        yield _npy_source(stream, choices, path.name)


@contextmanager
def open_npz(path: Path, choices: Choices) -> Iterator[Source]:
    with tempfile.TemporaryFile() as scratch:
        try:
            with zipfile.ZipFile(path) as archive:
                members = [name[:-4] for name in archive.namelist() if _is_grid(archive, name)]
                dataset = choices.dataset_of(members, path.name)
                with archive.open(f"{dataset}.npy") as member:
                    shutil.copyfileobj(member, scratch)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise InputError(
                f"{path.name} is not a whole .npz file ({error}). Save it again"
            ) from None
        scratch.seek(0)
        source = _npy_source(scratch, choices, path.name)
        yield replace(source, raster=replace(source.raster, about=Description(dataset=dataset)))


@contextmanager
def open_unplaced_hgt(path: Path, choices: Choices) -> Iterator[Source]:
    """An SRTM tile that GDAL does not take: one that was renamed, or has an unusual size."""
    side = math.isqrt(path.stat().st_size // 2)
    if side < 2 or 2 * side * side != path.stat().st_size:
        raise InputError(f"{path.name} is not a square of 16-bit heights. Fetch it again")
    warn(f"{path.name} has no place: only a whole tile with a name like N44E005.hgt gives one")
    raster = Raster((side, side), np.dtype(">i2"), -32768, about=Description(unit="m", point=True))
    with path.open("rb") as stream:
        yield _mapped(stream, raster, raster.shape)


@contextmanager
def spooled(parts: Iterable[np.ndarray], width: int, nodata: float | None) -> Iterator[Source]:
    """A source over runs of float64 values in row order, in the least type that holds them all."""
    # The nodata value must fit too, even if no sample has it.
    marker = np.array([] if nodata is None else [nodata], np.float64)
    types = _exact_types(marker, [np.dtype(np.int32), np.dtype(np.float32)])
    with tempfile.TemporaryFile() as scratch:
        for values in parts:
            types = _exact_types(values, types)
            scratch.write(values.tobytes())
        scratch.flush()
        shape = (scratch.tell() // 8 // width, width)
        stored = _mapped(scratch, Raster(shape, np.dtype(np.float64)), shape)
        dtype = types[0] if types else stored.raster.dtype
        yield Source(Raster(shape, dtype, nodata), lambda r, c: stored.read(r, c).astype(dtype))


def write_npy(path: Path, outputs: Sequence[Output]) -> None:
    """Several bands are the first of three dimensions."""
    if where := slices.summary(outputs[0].raster.about):
        where += " and so on" * (len(outputs) > 1)
        warn(f"a .npy file cannot say that this grid is at {where}. Write netCDF to keep that")
    outputs = stacks.alike([_as_array(output) for output in outputs], path.name)
    raster = outputs[0].raster
    shape = (len(outputs), *raster.shape) if len(outputs) > 1 else raster.shape
    header = {"descr": raster.dtype.str, "fortran_order": False, "shape": shape}
    with path.open("wb") as stream:
        npy.write_array_header_1_0(stream, header)
        for output in outputs:
            for strip in output.strips():
                stream.write(strip.data)


def _as_array(output: Output) -> Output:
    if output.raster.about.crs or output.raster.about.band_tags:
        from fraccodec.raster.formats import crs

        if crs.holds_depths(output.raster.about):
            warn("a .npy file cannot say that these samples are depths. Write netCDF to keep that")
    output = samples.unpacked(output)
    if not (raster := output.raster).masked:
        return output
    dtype = np.result_type(raster.dtype, np.float32)
    floats = Raster(raster.shape, dtype, math.nan)
    return output.converted(floats, lambda part: raster.heights(part).astype(dtype))


def _exact_types(values: np.ndarray, types: list[np.dtype]) -> list[np.dtype]:
    with np.errstate(invalid="ignore", over="ignore"):
        return [t for t in types if np.array_equal(values.astype(t), values, equal_nan=True)]


def _header(stream: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        first = npy.read_magic(stream) == (1, 0)
        return (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    except (ValueError, SyntaxError, TokenError) as error:
        raise InputError(
            f"{name} is not a NumPy array ({error}). Save it with numpy.save"
        ) from None


def _is_grid(archive: zipfile.ZipFile, name: str) -> bool:
    if not name.endswith(".npy"):
        return False
    with archive.open(name) as member:
        shape, _, dtype = _header(member, name)
    return len(shape) >= 2 and dtype.kind in "biuf"


def _npy_source(stream: IO[bytes], choices: Choices, name: str) -> Source:
    shape, fortran, dtype = _header(stream, name)
    if len(shape) < 2 or min(shape) < 1:
        raise InputError(f"{name} has the shape {shape}. A grid has rows and columns")
    start = stream.tell()
    if stream.seek(0, 2) < start + math.prod(shape) * dtype.itemsize and not dtype.hasobject:
        raise InputError(f"{name} is cut short. Restore it from a copy")
    # Image libraries put the channels last.
    last = len(shape) == 3 and shape[2] <= 4 < min(shape[:2])
    bands, (height, width) = (shape[2:], shape[:2]) if last else (shape[:-2], shape[-2:])
    band = np.unravel_index(choices.band_of(math.prod(bands), name), bands) if bands else ()
    place = (..., *band) if last else band
    source = _mapped(
        stream, Raster((height, width), dtype), shape, start, "F" if fortran else "C", place
    )
    return replace(source, bands=range(1, math.prod(bands) + 1))


def _mapped(
    stream: IO[bytes],
    raster: Raster,
    shape: tuple[int, ...],
    start: int = 0,
    order: Literal["C", "F"] = "C",
    place: tuple = (),
) -> Source:
    def read(rows: slice, cols: slice) -> np.ndarray:
        # A new map for each window, or every page that was read would stay resident.
        array = np.memmap(stream, raster.dtype, "r", start, shape, order)
        return np.array(array[place][rows, cols])

    return Source(raster, read)

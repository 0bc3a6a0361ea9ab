"""Reads plain HDF5, and tells it from the formats that are built on it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fraccodec.errors import InputError
from fraccodec.raster.formats import cf, hdf_filter
from fraccodec.raster.formats.model import Choices, Source
from fraccodec.raster.formats.variables import Variable, plain_attributes, reading

# Room for a row of chunks, so that each is decompressed once.
_CHUNK_CACHE_BYTES = 64 << 20
# How netCDF-4 marks a dimension that has no coordinates.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
# GDAL has a driver for each of IHO's gridded products.
_S100 = re.compile(r"S-?1(02|04|11)")
# Those that netCDF4 has built in: deflate, shuffle, fletcher32, szip, bzip2, blosc and zstd.
_NETCDF_FILTERS = {1, 2, 3, 4, 307, 32001, 32015}


def flavour(path: Path) -> str:
    """A "product" that GDAL has a driver for, "netcdf" that netCDF4 can read, or "plain"."""
    with reading(path), h5py.File(path, "r") as file:
        product = str(_attributes(file).get("productSpecification"))
        if "BAG_root" in file or _S100.search(product):
            return "product"
        arrays = _arrays(file).values()
        filters = {number for array in arrays for number, _ in _filters(array)}
        # netCDF4 gives up on a whole file for one array that has only some of its dimensions.
        has_axes = any(array.is_scale for array in arrays) and all(
            len({len(axis) for axis in array.dims}) < 2 for array in arrays if array.shape
        )
        named = path.suffix.lower() not in (".h5", ".hdf5", ".he5")
        is_netcdf = "_NCProperties" in file.attrs or (named and has_axes)
    return "netcdf" if is_netcdf and filters <= _NETCDF_FILTERS else "plain"


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    def read(array: h5py.Dataset, index: tuple) -> np.ndarray:
        with reading(path):
            _load_filters(array, path.name)
            return array[index]

    with reading(path):
        file = h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES, rdcc_nslots=10007)
    with file:
        with reading(path):
            variables = {
                name: Variable(
                    name,
                    array.shape or (),
                    array.dtype,
                    tuple(axis[0].name[1:] if len(axis) else None for axis in array.dims),
                    attributes,
                    partial(read, array),
                    default_fill=_default_fill(array),
                    max_error=hdf_filter.max_error(array),
                )
                for name, array in _arrays(file).items()
                if not str((attributes := _attributes(array)).get("NAME")).startswith(
                    BARE_DIMENSION
                )
            }
            tags = _attributes(file)
        yield cf.source(variables, tags, choices, path.name, f'HDF5:"{path.absolute()}"://')


def _arrays(file: h5py.File) -> dict[str, h5py.Dataset]:
    found: dict[str, Any] = {}
    file.visititems(found.__setitem__)
    return {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}


def _default_fill(array: h5py.Dataset) -> float | None:
    """netCDF's default, if the array was made with it."""
    if array.dtype.kind not in "iuf" or array.dtype.itemsize == 1 or not array.fillvalue:
        return None
    from netCDF4 import default_fillvals

    default: Any = default_fillvals.get(array.dtype.str[1:])
    return default if array.fillvalue == default else None


def _filters(array: h5py.Dataset) -> list[tuple[int, bytes]]:
    pipeline = array.id.get_create_plist()
    return [
        (each[0], each[-1]) for each in map(pipeline.get_filter, range(pipeline.get_nfilters()))
    ]


def _load_filters(dataset: h5py.Dataset, name: str) -> None:
    for number, title in _filters(dataset):
        if number == hdf_filter.FILTER_ID:
            hdf_filter.register()
        elif not h5py.h5z.filter_avail(number):
            raise InputError(
                f"{name} needs the HDF5 filter {number} {title.decode(errors='replace')[:40]!r}. "
                "Set HDF5_PLUGIN_PATH to the folder that holds it, or save the file with gzip"
            )


def _attributes(item: h5py.HLObject) -> dict[str, Any]:
    readable = {}
    for key in item.attrs:
        # An attribute of a type that h5py lacks cannot be text or a number.
        with suppress(OSError, TypeError):
            readable[key] = item.attrs[key]
    return plain_attributes(readable)

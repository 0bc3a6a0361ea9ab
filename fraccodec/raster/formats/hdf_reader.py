"""Reads the variables of HDF5, netCDF-4 and classic netCDF files."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fraccodec.errors import FraccodecError, InputError
from fraccodec.raster.formats import cf, hdf_filter
from fraccodec.raster.formats.model import Choices, Source

# Room for a row of chunks, so that each is decompressed once.
_CHUNK_CACHE_BYTES = 64 << 20
# How netCDF-4 marks a dimension that has no coordinates.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."


@contextmanager
def open_hdf5(path: Path, choices: Choices) -> Iterator[Source]:
    with _reading(path):
        file = h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES, rdcc_nslots=10007)
    with file:
        variables = {}

        def read(dataset: h5py.Dataset, index: tuple) -> np.ndarray:
            with _reading(path):
                _load_filters(dataset, path.name)
                return dataset[index]

        def visit(name: str, item: h5py.HLObject) -> None:
            if isinstance(item, h5py.Dataset):
                attributes = _attributes(item)
                if not str(attributes.get("NAME")).startswith(BARE_DIMENSION):
                    names = tuple(axis[0].name[1:] if len(axis) else None for axis in item.dims)
                    filled = item.dtype.kind == "f" and float(item.fillvalue) == cf.DEFAULT_FILL
                    variables[name] = cf.Variable(
                        item.shape or (), item.dtype, names, attributes, partial(read, item), filled
                    )

        with _reading(path):
            file.visititems(visit)
            tags = _attributes(file)
        yield cf.source(variables, tags, choices, path.name)


@contextmanager
def open_classic(path: Path, choices: Choices) -> Iterator[Source]:
    from scipy.io import netcdf_file

    def read(name: str, index: tuple) -> np.ndarray:
        # The file is mapped again for each window, or every page that was read would stay resident.
        with _reading(path), netcdf_file(path) as file:
            return np.array(file.variables[name].data[index])

    with _reading(path), path.open("rb") as stream, netcdf_file(stream, mmap=True) as file:
        tags = cf.plain_attributes(file._attributes)
        variables = {
            name: cf.Variable(
                each.shape,
                each.data.dtype,
                each.dimensions,
                cf.plain_attributes(each._attributes),
                partial(read, name),
            )
            for name, each in file.variables.items()
        }
    yield cf.source(variables, tags, choices, path.name)


def _load_filters(dataset: h5py.Dataset, name: str) -> None:
    filters = dataset.id.get_create_plist()
    for number, *_, title in map(filters.get_filter, range(filters.get_nfilters())):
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
    return cf.plain_attributes(readable)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FraccodecError:
        raise
    except (OSError, RuntimeError, ValueError, KeyError, IndexError, TypeError) as error:
        raise InputError(f"cannot read {path.name}: {error}. Restore it from a copy") from None

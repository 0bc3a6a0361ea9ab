"""Reads netCDF of every kind through netCDF4, which also says which samples are voids."""

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fraccodec import atomic
from fraccodec.errors import InputError
from fraccodec.raster.formats import cf
from fraccodec.raster.formats.model import Choices, Source
from fraccodec.raster.formats.variables import Variable, plain_attributes, reading

# Room for a row of chunks, so that each is decompressed once.
_CHUNK_CACHE_BYTES = 64 << 20
# The library may be in only one thread at a time, and a Dask worker has several.
_LOCK = threading.RLock()


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    with ExitStack() as stack:
        name = path.absolute()
        if str(name) != str(name).encode(errors="replace").decode():
            # netCDF4 takes only names that are UTF-8.
            (name := stack.enter_context(atomic.scratch_folder()) / "link").symlink_to(
                path.absolute()
            )
        with _LOCK, reading(path), warnings.catch_warnings():
            # It warns of each variable of a type that it lacks, and none of those is a grid.
            warnings.simplefilter("ignore")
            file = netCDF4.Dataset(name)
            stack.callback(_close, file)
            if file.disk_format == "NETCDF3" and path.stat().st_size < _least_bytes(file):
                raise InputError(
                    f"cannot read {path.name}: it is cut short. Restore it from a copy"
                )
            variables = {each.name: each for each in _variables(file, path)}
            tags = plain_attributes(_attributes(file))
        # GDAL writes from the last row to the first, even with no coordinates to say so.
        yield cf.source(variables, tags, choices, path.name, bottom_up="GDAL" in tags)


def _close(file: netCDF4.Dataset) -> None:
    with _LOCK:
        file.close()


def _variables(group: netCDF4.Dataset, path: Path) -> Iterator[Variable]:
    def read(variable: netCDF4.Variable, masked: bool, index: tuple) -> np.ndarray:
        with _LOCK, reading(path):
            if variable.ndim > 1 and group.disk_format == "HDF5" and variable.name not in cached:
                variable.set_var_chunk_cache(_CHUNK_CACHE_BYTES, 10007)
                cached.add(variable.name)
            variable.set_auto_mask(masked)
            return variable[index]

    cached: set[str] = set()
    for each in group.variables.values():
        each.set_auto_scale(False)
        each.set_auto_chartostring(False)
        plain = isinstance(each.datatype, np.dtype | netCDF4.EnumType)
        dtype, attributes = np.dtype(each.dtype if plain else object), _attributes(each)
        # Bytes have too few values to spare one.
        fill: Any = netCDF4.default_fillvals.get(dtype.str[1:]) if dtype.itemsize > 1 else None
        yield Variable(
            _path(group, each.name),
            each.shape,
            dtype,
            tuple(_dimension(dimension) for dimension in each.get_dims()),
            plain_attributes(attributes),
            partial(read, each, False),
            partial(read, each, True) if _can_mask(attributes, dtype) else None,
            fill,
        )
    for inner in group.groups.values():
        yield from _variables(inner, path)


def _path(group: netCDF4.Dataset, name: str) -> str:
    return f"{group.path}/{name}".lstrip("/")


def _dimension(dimension: netCDF4.Dimension) -> str | None:
    """The library makes up names for the dimensions of plain HDF5 arrays."""
    made_up = dimension.name.startswith("phony_dim_")
    return None if made_up else _path(dimension.group(), dimension.name)


def _attributes(item: Any, **how: str) -> dict[str, Any]:
    found = {}
    for key in item.ncattrs():
        try:
            found[key] = item.getncattr(key, **how)
        except (KeyError, AttributeError):  # Its type is neither text nor a number.
            continue
    return found


def _can_mask(attributes: dict[str, Any], dtype: np.dtype) -> bool:
    """netCDF4 passes over marks of another type, and masks unsigned samples only as it scales."""
    marks = (attributes[key] for key in (*cf.MARK_KEYS, *cf.RANGE_KEYS) if key in attributes)
    alike = all(np.asarray(mark).dtype.str[1:] == dtype.str[1:] for mark in marks)
    return alike and "_Unsigned" not in attributes


def _least_bytes(file: netCDF4.Dataset) -> int:
    """The size of a whole classic file, for the library reads what is cut off as zeros."""
    count = 8 if file.data_model == "NETCDF3_64BIT_DATA" else 4
    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8

    def counted(size: int) -> int:
        return count + -(-size // 4) * 4

    def attributes(item: Any) -> int:
        return (4 + count) + sum(
            counted(len(key)) + 4 + counted(len(v) if isinstance(v, str | bytes) else v.nbytes)
            for key, v in _attributes(item, encoding="latin-1").items()
        )

    size = 4 + count + 2 * (4 + count) + attributes(file)
    size += sum(counted(len(name)) + count for name in file.dimensions)
    for name, each in file.variables.items():
        size += counted(len(name)) + count * (2 + each.ndim) + attributes(each) + 4 + offset
        size += math.prod(each.shape) * each.dtype.itemsize
    return size

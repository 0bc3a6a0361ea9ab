"""Reads Zarr groups whose dimensions have names, as xarray writes them.

GDAL reads neither their grid mappings nor most of Zarr 3. It keeps the stores that it wrote.
"""

import base64
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec.extras import needing
from fraccodec.raster.formats import cf
from fraccodec.raster.formats.model import Choices, Source
from fraccodec.raster.formats.variables import Variable, plain_attributes, reading


def takes(folder: Path) -> bool:
    if (folder / "zarr.json").is_file():
        return True
    if not ((folder / ".zgroup").is_file() or (folder / ".zarray").is_file()):
        return False
    notes = [path.read_bytes() for path in (*folder.glob(".zattrs"), *folder.glob("*/.zattrs"))]
    if any(b'"_CRS"' in note for note in notes):
        return False
    return find_spec("zarr") is not None or any(b'"grid_mapping"' in note for note in notes)


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    with needing("zarr", f"the store {path.name}"):
        import zarr

    def opened(folder: Path) -> Any:
        return zarr.open(zarr.storage.LocalStore(folder, read_only=True), mode="r")

    def read(array: Any, index: tuple) -> np.ndarray:
        with reading(path):
            return np.asarray(array[index])

    with reading(path), warnings.catch_warnings():
        # It warns of each file in the folder that is not its own.
        warnings.simplefilter("ignore")
        root = opened(path)
        parent = path.resolve().parent
        in_group = any((parent / mark).is_file() for mark in ("zarr.json", ".zgroup"))
        if isinstance(root, zarr.Array) and in_group and choices.dataset is None:
            # An array's coordinates and grid mapping lie beside it.
            root, choices = opened(parent), replace(choices, dataset=path.resolve().name)
        is_group = isinstance(root, zarr.Group)
        items = root.members(max_depth=None) if is_group else [(path.stem, root)]
        variables = {
            name: Variable(
                name,
                each.shape,
                each.dtype if each.dtype.kind in "biufSU" else np.dtype(object),
                _dimensions(name, each),
                _attributes(each),
                partial(read, each),
                max_error=_max_error(each),
            )
            for name, each in sorted(items, key=lambda item: item[0])
            if isinstance(each, zarr.Array)
        }
    tags = _plain(root.attrs) if is_group else {}
    yield cf.source(variables, tags, choices, path.name)


def _dimensions(name: str, array: Any) -> tuple[str | None, ...]:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    group = name[: name.rfind("/") + 1]
    return tuple(each and group + each for each in names or [None] * array.ndim)


def _max_error(array: Any) -> float:
    codecs = (*array.filters, array.serializer, *array.compressors)
    return sum(getattr(codec, "max_error", 0) for codec in codecs)


def _plain(attributes: Any) -> dict[str, Any]:
    """JSON can nest lists unevenly, which NumPy cannot."""
    return plain_attributes({key: np.array(value, object) for key, value in attributes.items()})


def _attributes(array: Any) -> dict[str, Any]:
    attributes = _plain(array.attrs)
    fill = array.metadata.fill_value
    if array.metadata.zarr_format == 2 and fill is not None and array.dtype.kind in "iuf":
        # As xarray and GDAL take it. In Zarr 3 every array has one, so it marks nothing.
        attributes.setdefault("_FillValue", np.asarray(fill).item())
    elif isinstance(text := attributes.get("_FillValue"), str) and text.endswith("="):
        # xarray writes the bytes of a float64, for JSON has no NaN.
        (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(text))
    return attributes

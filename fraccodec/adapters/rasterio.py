"""Serves grids to rasterio's GDAL as GeoTIFFs under /vsifrac/.

rasterio's own `opener` would do for one thread, but other threads cannot see its files, and tools
that take a name cannot open them again. A name here says all that is needed to open its grid.
"""

import ctypes
import os
import re
import sys
import threading
import uuid
import weakref
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import rasterio

from fraccodec._native import kernels
from fraccodec.adapters.virtual_geotiff import VirtualGeoTiff
from fraccodec.container.opening import Source
from fraccodec.errors import InputError
from fraccodec.files import lazy
from fraccodec.options import band_choice
from fraccodec.paths import as_path, is_url
from fraccodec.raster import bands
from fraccodec.raster.file import GridFile
from fraccodec.settings import real_number

_PREFIX = "/vsifrac/"
# It starts with a token, so that each data set has the file as it was when that one was opened.
_NAME = re.compile(r"\w+,band=([^,]+),scale=([^,]+),detail=([^,/]+)/(.*)\.tif")

# GDAL asks for so many bytes of a window at once, and for the rest a tile at a time.
_REMOTE_SETTINGS = {"GDAL_MAX_RAW_BLOCK_CACHE_SIZE": 128 << 20}

# GDAL takes each from here, and holds it for as long as it has the file open.
_opening: weakref.WeakValueDictionary[str, VirtualGeoTiff] = weakref.WeakValueDictionary()


class Dataset(rasterio.DatasetReader):
    """GDAL lets only one thread at a time read a data set, so they take turns."""

    def __init__(self, name: str, is_remote: bool, **options: Any) -> None:
        self._turn = threading.RLock()
        self._settings = partial(rasterio.Env, **_REMOTE_SETTINGS) if is_remote else nullcontext
        super().__init__(name, driver="GTiff", **options)

    def read(self, *arguments: Any, **options: Any) -> Any:
        with self._turn, self._settings():
            return super().read(*arguments, **options)

    def read_masks(self, *arguments: Any, **options: Any) -> Any:
        with self._turn:
            return super().read_masks(*arguments, **options)


def open(
    source: Source,
    *,
    band: int | str | Sequence[int] = "all",
    scale: float = 1,
    detail: float = 1.0,
    overview_level: int | None = None,
) -> rasterio.DatasetReader:
    """Open a grid from a path, a URL or a seekable binary file. Only what is asked for is read.

    `band`, `scale` and `detail` are those of `read`; `overview_level` is that of `rasterio.open`.
    Within this process, the data set's `name` also opens in anything that is built on rasterio.
    """
    scale, detail = real_number("scale", scale), real_number("detail", detail)
    # It is opened here first so that a fault is raised as fraccodec's own error.
    served = _serve(source, band, scale, detail)
    if isinstance(source, str | os.PathLike):
        source = str(source) if is_url(source) else str(as_path(source).absolute())
    place = quote(source, errors="surrogateescape") if isinstance(source, str) else ""
    chosen = band if isinstance(band, str) else "+".join(map(str, served.numbers))
    name = f"{uuid.uuid4().hex},band={chosen},scale={scale!r},detail={detail!r}/{place}.tif"
    _opening[name] = served
    options = {} if overview_level is None else {"overview_level": overview_level}
    with rasterio.env.env_ctx_if_needed():
        return Dataset(_PREFIX + name, is_url(source), **options)


def _serve(source: Source, band: Any, scale: float, detail: float) -> VirtualGeoTiff:
    file = lazy.open(source)
    try:
        if not isinstance(file, GridFile):
            raise InputError("rasterio takes grids, and this file holds curves. Use fraccodec.open")
        numbers = [reader.band for reader in bands.of_file(file._reader, band_choice(band))]
        served = VirtualGeoTiff(file, numbers, scale, detail)
    except BaseException:
        file.close()
        raise
    weakref.finalize(served, file.close)
    return served


def _find(asked: bytes) -> VirtualGeoTiff | None:
    if (served := _opening.get(name := os.fsdecode(asked))) or not (parts := _NAME.fullmatch(name)):
        return served
    chosen, scale, detail, place = parts.groups()
    if not place:
        raise InputError("this data set was closed. Open its binary file again")
    band = chosen if chosen == "all" else [*map(int, chosen.split("+"))]
    return _serve(unquote(place, errors="surrogateescape"), band, float(scale), float(detail))


def _gdal() -> ctypes.CDLL:
    if sys.platform == "win32":
        # rasterio has loaded the library already, so a bare name finds that copy.
        bundled = Path(rasterio.__file__).parents[1].glob("rasterio.libs/gdal*.dll")
        return ctypes.CDLL(next(bundled, Path("gdal.dll")).name, winmode=0)
    # A search for a symbol goes on into the libraries that the extension links to.
    return ctypes.CDLL(str(Path(rasterio._base.__file__)))


kernels.install_virtual_files(
    _PREFIX, _find, lambda name: ctypes.cast(_gdal()[name], ctypes.c_void_p).value
)

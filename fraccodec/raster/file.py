"""What `fraccodec.open` returns for a grid."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np

from fraccodec.container import Reader
from fraccodec.container.opened import OpenFile
from fraccodec.grid import View
from fraccodec.grid.reader import GridReader
from fraccodec.options import DecodeOptions
from fraccodec.raster import info
from fraccodec.raster import section as raster_section
from fraccodec.raster import views as raster_views
from fraccodec.raster.formats import Raster, Transform
from fraccodec.units import parse_bound


class GridFile(OpenFile[GridReader]):
    """A grid that reads only the tiles and levels that each request needs.

    A height is `sample * value_scale + value_offset`, in `unit`; so is `bound`. `transform` is
    (a, b, c, d, e, f) in rasterio's order, and `bounds` is west, south, east, north.
    """

    kind: Literal["grid"] = "grid"

    def __init__(self, container: Reader) -> None:
        super().__init__(container)
        record = raster_section.read(self._reader)
        self._raster, about = record.raster(self._reader.spec), record.about
        self.shape, self.dtype = self._raster.shape, self._raster.dtype
        self.nodata = self._raster.nodata
        self.bound, self.unit = record.bound, record.unit
        self.value_scale, self.value_offset = about.scale, about.offset
        self.crs = about.crs
        self.transform: Transform | None = about.transform
        self.bounds = about.transform.bounds(self.shape) if about.transform else None
        self.tags: Mapping[str, Any] = about.tags

    def _new_reader(self) -> GridReader:
        return GridReader(self._container)

    def close(self) -> None:
        super().close()
        # The cache goes with it.
        self._readers.pop(os.getpid(), None)

    def info(self) -> dict[str, Any]:
        return info.describe(self._container)

    def maps(self) -> Iterator[dict[str, Any]]:
        # A generator holds this object, which would otherwise close the file when collected.
        yield from info.maps(self._container)

    def _view(
        self,
        window: Iterable[int] | None = None,
        *,
        bbox: tuple[float, float, float, float] | None = None,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        resolution: float | str | None = None,
        detail: float = 1.0,
    ) -> tuple[View, Raster]:
        """The samples that `read` would draw, and their shape, type and place. Reads nothing."""
        step = None if resolution is None else parse_bound(resolution, "resolution")
        options = DecodeOptions(scale=scale, size=size, resolution=step, bbox=bbox, detail=detail)
        return raster_views.plan(self._reader, self._raster, options, window)

    def transform_for(
        self, window: Iterable[int] | None = None, **request: Any
    ) -> Transform | None:
        """The transform of what `read` returns for the same arguments."""
        return self._view(window, **request)[1].about.transform

    def read(
        self,
        window: Iterable[int] | None = None,
        *,
        bbox: tuple[float, float, float, float] | None = None,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        resolution: float | str | None = None,
        detail: float = 1.0,
        heights: bool = False,
        threads: int | None = None,
    ) -> np.ndarray:
        """The whole grid, a `window` (row, col, height, width) or a `bbox`, at any resolution.

        Samples come as they were stored, in a masked array if the source had a mask. With
        `heights` they come as float64 with the scale and offset applied and NaN in voids.
        """
        view, raster = self._view(
            window, bbox=bbox, scale=scale, size=size, resolution=resolution, detail=detail
        )
        self._container.check_open()
        samples = self._reader.read(view, detail=detail, threads=threads)
        return raster.heights(samples) if heights else samples

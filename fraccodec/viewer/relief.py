"""One band of a grid, as tiles of heights that the page shades.

A tile of `level` has a pixel for every 2^-level samples, and pixel 0 lies on sample 0.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fraccodec.raster.formats import Raster, crs
from fraccodec.raster.formats.model import upright
from fraccodec.viewer.frame import Frame
from fraccodec.viewer.query import Query

SIDE = 256
# One pixel by which tiles overlap on the screen, and one more for its slope.
RIM = 2
FINEST_LEVEL = 6
MOST_DETAIL = 2

# `GridFile.read`, for one band.
Read = Callable[..., np.ndarray]


class Relief:
    def __init__(self, raster: Raster, read: Read) -> None:
        self._raster, self._read = raster, read
        self._transform = raster.about.transform or upright(raster.shape[0])
        self._frame = Frame(raster.about.crs, self._transform.bounds(raster.shape))
        self._coarsest = min(0, math.floor(math.log2(SIDE / max(raster.shape))))
        overview = read(scale=2.0**self._coarsest, heights=True)
        known = overview[np.abs(overview) < 1e100]
        low, high = np.quantile(known, [0.002, 0.998]).tolist() if known.size else (0.0, 0.0)
        # Tiles go as float32 from 0 at `low` to 1 at `high`, so an offset costs no precision.
        self._low, self._span = low, high - low or 1.0
        self._overview = self._relative(overview)

    def describe(self) -> dict[str, Any]:
        rows, cols = self._raster.shape
        down, across = (np.abs(np.diff(self._overview, axis=axis)) for axis in (0, 1))
        rises = np.concatenate([down[down > 0], across[across > 0]])
        return self._frame.describe() | {
            "kind": "grid",
            "content": f"{cols:,} × {rows:,} samples of {self._raster.dtype.name}",  # noqa: RUF001
            "rows": rows,
            "columns": cols,
            "transform": list(self._transform),
            "levels": [self._coarsest, FINEST_LEVEL],
            "side": SIDE,
            "rim": RIM,
            "mostDetail": MOST_DETAIL,
            "low": self._low,
            "span": self._span,
            "depths": crs.holds_depths(self._raster.about),
            # From one pixel to the next at the coarsest level, where the ground is not flat.
            "rise": float(rises.mean()) if rises.size else 1.0,
            "seaLevel": self._raster.about.transform is not None,
        }

    def view(self, query: Query) -> bytes:
        level = query.whole("level", self._coarsest, FINEST_LEVEL)
        scale, window, picks = 2.0**level, [], []
        for name, length in zip(("y", "x"), self._raster.shape, strict=True):
            tile = query.whole(name, -1, math.floor(length * scale / SIDE))
            positions = (tile * SIDE + np.arange(-RIM, SIDE + RIM)) / scale
            step = max(1, round(1 / scale))
            positions = positions.clip(0, (length - 1) // step * step)
            first = math.floor(positions[0])
            window.append((first, math.ceil(positions[-1]) + 1 - first))
            picks.append(((positions - first) * scale).astype(int))
        (row, height), (col, width) = window
        detail = query.number("detail", 0, MOST_DETAIL)
        heights = self._read(
            (row, col, height, width), scale=scale, detail=detail, heights=True, threads=1
        )
        return self._relative(heights[np.ix_(*picks)]).tobytes()

    def point(self, query: Query) -> dict[str, Any]:
        """The nearest sample, however coarse the view; past scale 1, the nearest pixel."""
        x, y = query.number("x"), query.number("y")
        scale = 2 ** max(0, query.whole("level", self._coarsest, FINEST_LEVEL))
        found: dict[str, Any] = {"globe": self._frame.globe(x, y)}
        (col, row), (rows, cols) = self._transform.invert(x, y), self._raster.shape
        if not (0 <= row < rows and 0 <= col < cols):
            return found
        (top, down), (left, across) = (
            divmod(min(max(math.floor((edge - 0.5) * scale + 0.5), 0), (n - 1) * scale), scale)
            for edge, n in ((row, rows), (col, cols))
        )
        window = top, left, 1 + bool(down), 1 + bool(across)
        detail = query.number("detail", 0, MOST_DETAIL)
        height = self._read(window, scale=scale, detail=detail, heights=True)[down, across]
        return found | {
            "row": top + down / scale,
            "column": left + across / scale,
            "height": float(height) if math.isfinite(height) else None,
            "stored": not (down or across),
        }

    def _relative(self, heights: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return ((heights - self._low) / self._span).clip(-1e6, 1e6).astype("<f4")

"""chunks.md: the array in a chunk of an HDF5 or Zarr store."""

import math
from collections.abc import Sequence

import numpy as np

from .container import Fields
from .conventions import Array, Unknown, require
from .grids import Grid


def grid_shape(chunk: Sequence[int]) -> tuple[int, int]:
    sides = [side for side in chunk if side != 1] or [1]
    return math.prod(sides[:-1]), sides[-1]


def decode(grid: Grid) -> Array:
    """The array that the `chnk` section describes."""
    require(not grid.masked, "a chunk has a mask")
    require("bands" not in grid.file.metadata, "a chunk has bands")
    flags, sides = 0, list(grid.shape)
    if blocks := grid.file.blocks("chnk"):
        require(len(blocks) == 1, "chnk has a second block")
        fields = Fields(blocks[0])
        flags, sides = fields.byte(), []
        if flags > 3:
            raise Unknown(f"the chunk flags {flags:#x}")
        while fields.left:
            sides.append(fields.varint())
        require(len(sides) <= 64 and grid_shape(sides) == grid.shape, "chnk does not fit the grid")
    samples, _ = grid.level(1)
    dtype = grid.dtype.newbyteorder(">" if flags & 1 else "<")
    return samples.reshape(sides).astype(dtype, order="F" if flags & 2 else "C")


def rounded(v: Array, max_error: float, nodata: float | None) -> Array:
    """What a writer stores in place of the samples `v`, without `write_once`."""
    low, high, step = -math.inf, math.inf, 0.0
    if v.dtype.kind == "f":
        fraction, exponent = math.frexp(2 * min(max_error, 1e300))
        step = math.ldexp(math.floor(fraction * 64), exponent - 6)
        half = step / 2
    else:
        low, high = np.iinfo(v.dtype).min, np.iinfo(v.dtype).max
        half = math.floor(min(max_error, high - low))
        step = 2 * half + 1
    if half == 0:
        return v
    void = math.nan if nodata is None else v.dtype.type(nodata)
    offset = half if void == 0 else 0

    def nearest(v: Array) -> Array:
        on_lattice = np.rint((v.astype(np.float64) - offset) / step) * step + offset
        return np.clip(on_lattice, low, high).astype(v.dtype)

    r = nearest(v)
    ordinary = np.isfinite(v) & np.isfinite(r) & (v != void) & (r != void)
    close = np.abs(r.astype(np.float64) - v) <= max_error
    return np.where(ordinary & close & (nearest(r) == r), r, v)

"""The maps of a tile, and the detail that they make past the source's resolution.

A cell's domain is the block of twice its side around it, folded back at the tile's edges.
See spec/grid-scales.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fraccodec.grid import subdivision
from fraccodec.grid.geometry import Window

# Factors are stored as whole multiples of this.
FACTOR_UNIT = 1 / 16
# Above one half, slopes grow with every iteration and single cells look noisy.
FACTOR_CAP = 0.5


@dataclass(frozen=True)
class TileMaps:
    """`level` is the stored level whose detail the maps carry on: 0 is the finest."""

    cell: int
    level: int
    factors: np.ndarray
    predicts: np.ndarray

    def restrained(self) -> np.ndarray:
        return np.minimum(np.abs(self.factors) * FACTOR_UNIT, FACTOR_CAP)

    def listing(self, tile: Window) -> Iterator[dict[str, Any]]:
        for (down, across), factor in np.ndenumerate(self.factors):
            row, col = tile.row + down * self.cell, tile.col + across * self.cell
            yield {
                "row": row,
                "col": col,
                "size": self.cell,
                "domain_row": row - self.cell // 2,
                "domain_col": col - self.cell // 2,
                "domain_size": 2 * self.cell,
                "factor": int(factor) * FACTOR_UNIT,
                "predicts": bool(self.predicts[down, across]),
            }


def cell_counts(shape: tuple[int, ...], cell: int) -> tuple[int, int]:
    return -(-shape[0] // cell), -(-shape[1] // cell)


def fold_length(length: int, cell: int) -> int:
    """Where domains fold back: the last multiple of half a cell inside the tile."""
    return (length - 1) // (cell // 2) * (cell // 2)


def into_domain(positions: np.ndarray, length: int, cell: int) -> np.ndarray:
    """The point of its cell's domain that each position is the image of."""
    fold = fold_length(length, cell)
    centre = positions // cell * cell + cell // 2
    return fold - np.abs((2 * positions - centre) % (2 * fold) - fold)


class Texture:
    """One tile's stored detail, as a pattern of unit size and the local size to give it.

    Carrying the two apart keeps rough ground from being mapped onto the smooth ground beside it.
    """

    def __init__(self, heights: np.ndarray, maps: TileMaps) -> None:
        self._shape, self._maps = heights.shape, maps
        self._stride = 1 << maps.level
        level = heights[:: self._stride, :: self._stride]
        level = level[: (len(level) - 1) | 1, : (level.shape[1] - 1) | 1]
        parents = np.pad(level[::2, ::2], 1, constant_values=np.nan)
        detail = level - subdivision.double(subdivision.fill_holes(parents, 1))
        known = np.isfinite(detail)
        detail[~known] = 0
        self._size = _box_sum(np.abs(detail)) / np.maximum(_box_sum(known.astype(float)), 1)
        rough = known & (self._size > 0)
        pattern = np.where(rough, detail / self._size, np.nan)
        # Water and holes have no pattern of their own, and would print their outline elsewhere.
        for share in (2, 4):
            for axis in (0, 1):
                shift = pattern.shape[axis] // (2 * share) * 2
                pattern = np.where(np.isnan(pattern), np.roll(pattern, shift, axis), pattern)
        self._pattern = np.nan_to_num(pattern, nan=0.0)

    def detail(self, rows: np.ndarray, cols: np.ndarray, doubling: int) -> np.ndarray:
        """What iteration number `doubling` adds at these positions in the tile."""
        maps, cell = self._maps, self._maps.cell
        factor = _blend(maps.restrained(), rows / cell - 0.5, cols / cell - 0.5)
        amount = _blend(self._size, rows / self._stride, cols / self._stride)
        signs = np.where(maps.factors < 0, -1.0, 1.0)
        for _ in range(doubling + maps.level):
            amount *= factor
            amount *= _pick(signs, rows // cell, cols // cell)
            rows = into_domain(rows, self._shape[0], cell)
            cols = into_domain(cols, self._shape[1], cell)
        return amount * _pick(self._pattern, rows / self._stride, cols / self._stride)


def _pick(values: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    chosen = values.take(rows.astype(np.intp), 0, mode="clip")
    return chosen.take(cols.astype(np.intp), 1, mode="clip")


def _box_sum(values: np.ndarray) -> np.ndarray:
    v = np.pad(values, 2)
    v = v[:, :-4] + v[:, 1:-3] + v[:, 2:-2] + v[:, 3:-1] + v[:, 4:]
    return v[:-4] + v[1:-3] + v[2:-2] + v[3:-1] + v[4:]


def _blend(values: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Bilinear interpolation that holds the value at the edge."""
    for axis, positions in enumerate((rows, cols)):
        held = np.clip(positions, 0, values.shape[axis] - 1)
        below = held.astype(np.intp)
        a, b = values.take(below, axis), values.take(below + 1, axis, mode="clip")
        values = a + (b - a) * np.expand_dims(held - below, 1 - axis)
    return values

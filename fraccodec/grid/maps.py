"""The maps of a tile, and the detail that they make past the source's resolution.

A cell's domain is the block of twice its side around it, folded back at the tile's edges.
See spec/grid-scales.md.
"""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fraccodec import wire
from fraccodec._native import kernels
from fraccodec.errors import CorruptError
from fraccodec.grid import subdivision
from fraccodec.grid.geometry import Window, level_shape
from fraccodec.settings import FACTOR_METHODS, Settings

# Factors are stored as whole multiples of this.
FACTOR_UNIT = 1 / 16
# From one half up, slopes grow with every iteration and single cells look noisy.
FACTOR_CAP = 7 / 16
_CELL, _SMALLEST_CELL = 64, 8
_COARSEST_PATTERN = 3
# The samples on each side of a seam over which one tile's detail gives way to the other's.
_FADE = 16
# With fewer corrections than this, a level's detail is scattered bumps.
_LEAST_CORRECTED = 0.3


@dataclass(frozen=True)
class TileMaps:
    """`level` is the stored level whose detail the maps carry on: 0 is the finest."""

    cell: int
    level: int
    factors: np.ndarray
    predicts: np.ndarray

    def to_bytes(self) -> bytes:
        # Sizes are alike from cell to cell, so they come first, and then what is not.
        numbers = np.vstack([np.abs(self.factors), (self.factors < 0) + 2 * self.predicts])
        code = kernels.encode_flat(numbers.astype(np.int32))
        return bytes([self.cell.bit_length() - 1, self.level]) + wire.sized(code)

    @classmethod
    def parse(cls, cursor: wire.Cursor, shape: tuple[int, int]) -> Self:
        cell, level = 1 << cursor.byte(), cursor.byte()
        if not _SMALLEST_CELL << level <= cell < min(shape):
            raise CorruptError("its cells do not fit it")
        down, across = level_shape(shape, cell)
        numbers = np.empty((2 * down, across), np.int32)
        kernels.decode_flat(cursor.sized(), numbers)
        sizes, flags = numbers[:down], numbers[down:]
        if numbers.min() < 0 or sizes.max() * FACTOR_UNIT >= 1 or flags.max() > 3:
            raise CorruptError("a factor is not below 1")
        return cls(cell, level, np.where(flags & 1, -sizes, sizes), flags > 1)

    def drawing_on(self, corrected: list[float]) -> Self:
        """Draw on the finest level that has detail, given each level's share of corrections."""
        level = 0
        while (
            level < _COARSEST_PATTERN
            and _SMALLEST_CELL << level < self.cell
            and corrected[level] < _LEAST_CORRECTED
        ):
            level += 1
        return replace(self, level=level)

    def predicting(self) -> np.ndarray | None:
        """The factors that join the prediction of stored levels, if any do."""
        if not self.predicts.any():
            return None
        return (self.factors * self.predicts * FACTOR_UNIT).astype(np.float32)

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


def choose_maps(work: np.ndarray, settings: Settings) -> TileMaps | None:
    """The maps of a tile with these work values; None if it is too narrow for a cell."""
    # Hulls take the same time for a cell of any size, so a large tile has larger cells.
    cell = 2 * _CELL if settings.effort != "best" and min(work.shape) > 4 * _CELL else _CELL
    while cell >= min(work.shape):
        cell //= 2
    if cell < _SMALLEST_CELL:
        return None
    shape = level_shape(work.shape, cell)
    factors, predicts = np.empty(shape, np.int32), np.empty(shape, bool)
    method = FACTOR_METHODS.index(settings.factors)
    kernels.choose_cell_factors(work, cell, method, factors, predicts)
    return TileMaps(cell, 0, factors, predicts) if factors.any() else None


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


class Fade(NamedTuple):
    """On one axis, `where` a tile's detail reaches, its `positions` there, and their weights."""

    tile: int
    where: slice
    positions: np.ndarray
    weights: np.ndarray


def fades(positions: np.ndarray, edges: list[int]) -> Iterator[Fade]:
    """Each tile's detail is mirrored past its seams and faded out, so that no seam shows.

    The squares of the weights add up to 1, which keeps the roughness of unrelated patterns.
    """
    first = max(bisect(edges, positions[0] - _FADE) - 1, 0)
    last = min(bisect(edges, positions[-1] + _FADE), len(edges) - 1)
    for tile in range(first, last):
        start, end = edges[tile : tile + 2]
        where = slice(*np.searchsorted(positions, [start - _FADE, end + _FADE]))
        at = positions[where]
        inside = np.full(len(at), float(_FADE))
        if start > 0:
            inside = np.minimum(inside, at - start)
        if end < edges[-1]:
            inside = np.minimum(inside, end - at)
        weights = np.sqrt((inside + _FADE) / (2 * _FADE))
        yield Fade(tile, where, np.abs(np.minimum(at, 2 * end - at) - start), weights)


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

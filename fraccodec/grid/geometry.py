"""Where things are: windows, tiles, and the positions of output samples in the source."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

TILE_SIDE = 512
# The finest level in each of a tile's blocks. Views are drawn from no coarser level than the first.
PART_STRIDES = (16, 4, 1)
# Positions are rounded to this fraction of a sample, so that 3 / 0.1 is whole.
_POSITION_GRAIN = float(1 << 24)


class Window(NamedTuple):
    row: int
    col: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.col, self.col + self.width)


def level_shape(shape: tuple[int, ...], stride: int) -> tuple[int, int]:
    """The shape of every `stride`th sample, which is also the count of cells of that side."""
    return -(-shape[0] // stride), -(-shape[1] // stride)


def _edges(length: int, side: int) -> np.ndarray:
    # A remainder of less than half a side joins the last tile: slivers compress badly.
    count = max(1, (length + side // 2) // side)
    return np.append(np.arange(count, dtype=np.int64) * side, length)


@dataclass(frozen=True)
class Tiling:
    """Tiles of `side` samples, numbered row by row."""

    shape: tuple[int, int]
    side: int = TILE_SIDE

    @cached_property
    def row_edges(self) -> list[int]:
        return _edges(self.shape[0], self.side).tolist()

    @cached_property
    def col_edges(self) -> list[int]:
        return _edges(self.shape[1], self.side).tolist()

    @cached_property
    def counts(self) -> tuple[int, int]:
        down, across = (max(1, (length + self.side // 2) // self.side) for length in self.shape)
        return down, across

    def __len__(self) -> int:
        return self.counts[0] * self.counts[1]

    def window(self, number: int) -> Window:
        down, across = divmod(number, self.counts[1])
        top, bottom = self.row_edges[down : down + 2]
        left, right = self.col_edges[across : across + 2]
        return Window(top, left, bottom - top, right - left)

    def seams(self, number: int) -> int:
        """A bit for each edge that meets another tile: top, bottom, left and right from 1 up."""
        down, across = divmod(number, self.counts[1])
        meets = down > 0, down + 1 < self.counts[0], across > 0, across + 1 < self.counts[1]
        return sum(yes << bit for bit, yes in enumerate(meets))

    def split(self, rows: np.ndarray, cols: np.ndarray) -> list[tuple[int, slice, slice]]:
        """Each tile that holds some of these ascending positions, and which of them it holds."""
        return [
            (down * self.counts[1] + across, in_rows, in_cols)
            for down, in_rows in self._runs(rows, self.counts[0])
            for across, in_cols in self._runs(cols, self.counts[1])
        ]

    def _runs(self, positions: np.ndarray, count: int) -> Iterator[tuple[int, slice]]:
        tiles = np.minimum(np.maximum(positions // self.side, 0), count - 1)
        starts = [0, *(np.flatnonzero(tiles[1:] != tiles[:-1]) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(tiles)], strict=True):
            yield int(tiles[start]), slice(start, stop)


@dataclass(frozen=True)
class Axis:
    """Output sample `i`, below `count`, lies at source position `origin + (first + i) / scale`."""

    origin: float
    scale: float
    first: int
    count: int

    @classmethod
    def over(cls, start: int, length: int, scale: float) -> Self:
        """From the first to the last of `length` source samples."""
        return cls(start, scale, 0, math.floor((length - 1) * scale) + 1)

    def part(self, first: int, count: int) -> Self:
        return replace(self, first=self.first + first, count=count)

    def positions(self) -> np.ndarray:
        numbers = np.arange(self.first, self.first + self.count, dtype=np.float64)
        return np.rint((self.origin + numbers / self.scale) * _POSITION_GRAIN) / _POSITION_GRAIN

    @property
    def whole_step(self) -> int | None:
        """The distance between outputs, if every one of them is a source sample."""
        step = round(1 / self.scale)
        whole = abs(step * self.scale - 1) <= 2.0**-50 and self.origin == round(self.origin)
        return step if whole else None


@dataclass(frozen=True)
class View:
    """The output samples of one decode."""

    rows: Axis
    cols: Axis

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.count, self.cols.count

    def part(self, window: Window) -> Self:
        rows = self.rows.part(window.row, window.height)
        return replace(self, rows=rows, cols=self.cols.part(window.col, window.width))

    @property
    def interpolated(self) -> bool:
        return self.rows.whole_step is None or self.cols.whole_step is None

    @property
    def stride(self) -> int:
        """The spacing, in source samples, of the stored level that the view is drawn from."""
        stride = PART_STRIDES[0]
        for axis in (self.rows, self.cols):
            if self.interpolated:
                while stride > 1 and stride * axis.scale > 1:
                    stride //= 2
            else:
                stride = math.gcd(stride, round(axis.origin), axis.whole_step or 1)
        return stride

    @property
    def doublings(self) -> int:
        """Iterations past the source's resolution."""
        count = 0
        while 1 << count < max(self.rows.scale, self.cols.scale):
            count += 1
        return count

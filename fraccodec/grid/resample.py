"""Heights between the samples: deterministic iteration over one patch of a level."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from fraccodec.grid import subdivision

# The samples that a patch needs around its outputs: the rule's reach, and what fills holes there.
MARGIN = 2 * subdivision.REACH + 2

# Given rows and columns in the source and the number of the iteration, the detail that it adds.
Detail = Callable[[np.ndarray, np.ndarray, int], np.ndarray]


@dataclass(frozen=True)
class Patch:
    """Part of a level, with NaN in holes and outside the grid, and its first row and column."""

    heights: np.ndarray
    top: int
    left: int


def span(positions: np.ndarray, margin: int) -> np.ndarray:
    """The whole numbers around ascending `positions`."""
    return np.arange(int(np.floor(positions[0])) - margin, int(positions[-1] // 1) + margin + 2)


def resample(
    patch: Patch,
    rows: np.ndarray,
    cols: np.ndarray,
    doublings: int,
    detail: Detail | None,
    levels: Iterable[float],
) -> np.ndarray:
    """Heights at these positions in the level. None passes a level that its neighbours do not."""
    values, top, left = subdivision.fill_holes(patch.heights), patch.top, patch.left
    water = _level_squares(patch.heights) if doublings else None
    for doubling in range(1, doublings + 1):
        zoom = 1 << doubling
        at_rows, at_cols = span(rows * (zoom // 2), 3), span(cols * (zoom // 2), 3)
        parents = values[at_rows[0] - top :, at_cols[0] - left :][: len(at_rows), : len(at_cols)]
        values, top, left = subdivision.double(parents), 2 * at_rows[1], 2 * at_cols[1]
        at_rows = (top + np.arange(values.shape[0])) / zoom
        at_cols = (left + np.arange(values.shape[1])) / zoom
        parents = parents[1:-1, 1:-1]
        if detail is not None:
            values += detail(at_rows, at_cols, doubling)
        for level in levels:
            _keep_side(values, parents, level)
        if water is not None:
            _keep_level(values, water, at_rows - patch.top, at_cols - patch.left)
        values[::2, ::2] = parents
    zoom = 1 << doublings
    return subdivision.interpolate(values, rows * zoom - top, cols * zoom - left)


def _keep_side(values: np.ndarray, parents: np.ndarray, level: float) -> None:
    for beyond, allowed in ((values < level, parents < level), (values > level, parents > level)):
        if beyond.any() and not allowed.all():
            values[beyond & ~_spread(_spread(allowed).T).T] = level


def _spread(flags: np.ndarray) -> np.ndarray:
    out = np.empty((2 * len(flags) - 1, flags.shape[1]), bool)
    out[::2] = flags
    out[1::2] = flags[:-1] | flags[1:]
    return out


def _level_squares(h: np.ndarray) -> np.ndarray | None:
    """For the square below and right of each sample, its height if it is in a level 3 x 3."""
    runs = (h[:, :-2] == h[:, 1:-1]) & (h[:, 1:-1] == h[:, 2:])
    same = h[:-1, :-2] == h[1:, :-2]
    blocks = runs[:-2] & runs[1:-1] & runs[2:] & same[:-1] & same[1:]
    if not blocks.any():
        return None
    b = np.pad(blocks, ((1, 2), (1, 2)))
    return np.where(b[:-1, :-1] | b[:-1, 1:] | b[1:, :-1] | b[1:, 1:], h, np.nan)


def _keep_level(values: np.ndarray, water: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> None:
    # A point on an edge belongs to the squares on both sides of it.
    for axis, positions in enumerate((rows, cols)):
        before = water.take(np.ceil(positions).astype(np.intp) - 1, axis)
        water = np.fmax(before, water.take(positions.astype(np.intp), axis))
    np.copyto(values, water, where=~np.isnan(water))

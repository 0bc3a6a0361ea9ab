"""Smooth interpolation: the four-point rule that doubles a level, and what it needs at holes.

Everything is elementwise float64 in the order that spec/grid-scales.md gives. NaN is a hole.
"""

import numpy as np

# A point depends on source samples up to this far away.
REACH = 3


def double(values: np.ndarray) -> np.ndarray:
    """The next level, from the second sample of `values` to the last but one on each axis."""
    return _double_rows(_double_rows(values.T).T)


def _double_rows(v: np.ndarray) -> np.ndarray:
    out = np.empty_like(v, shape=(2 * len(v) - 5, v.shape[1]))
    out[::2] = v[1:-1]
    inner = v[1:-2] + v[2:-1]
    out[1::2] = inner * 0.5 + (inner - (v[:-3] + v[3:])) * 0.0625
    return out


def fill_holes(values: np.ndarray, reach: int = REACH) -> np.ndarray:
    """Continue slopes `reach` samples into every hole: along the rows, then down the columns."""
    padded = np.pad(values, 2, constant_values=np.nan)
    flat, inside = padded.reshape(-1), padded[2:-2, 2:-2]
    rows, cols = np.nonzero(np.isnan(values))
    holes = (rows + 2) * padded.shape[1] + cols + 2
    for step in [1] * reach + [padded.shape[1]] * reach:
        before = _continued(flat[holes - step], flat[holes - 2 * step])
        after = _continued(flat[holes + step], flat[holes + 2 * step])
        either = np.where(np.isnan(before), after, before)
        filled = np.where(np.isnan(after), either, (either + after) * 0.5)
        flat[holes] = filled
        holes = holes[np.isnan(filled)]
    return inside


def _continued(near: np.ndarray, far: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(far), near, near + (near - far))


def interpolate(values: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """`values` at fractional indices, by cubics that never pass their two nearest samples."""
    return _interpolate_rows(_interpolate_rows(values.T, cols).T, rows)


def _interpolate_rows(v: np.ndarray, positions: np.ndarray) -> np.ndarray:
    below = np.floor(positions).astype(np.intp)
    t = (positions - below)[:, None]
    b = v[below]
    if not t.any():
        return b
    a, c, d = v[below - 1], v[below + 1], v[below + 2]
    bend = ((a - b) + (c - b)) * (2 - t) + ((d - c) + (b - c)) * (1 + t)
    cubic = (b + (c - b) * t) - bend * (t * (1 - t) / 6)
    return np.where(t == 0, b, np.clip(cubic, np.minimum(b, c), np.maximum(b, c)))

"""The `triangular` model: a recurrent surface on a lattice of triangles, with one factor.

Every square of the lattice is cut from its even-even corner to its odd-odd one, which gives the
triangulation three colours. Blocks of 3 x 3 squares, cut in the same way, are the domains.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from fraccodec._native import kernels
from fraccodec.errors import CorruptError
from fraccodec.grid.models._shared import Code, Source, Surface, lasts
from fraccodec.ifs import _factors
from fraccodec.ifs._arrays import Floats, Indices
from fraccodec.ifs._attractor import Cutoff
from fraccodec.ifs.triangular import affine_code, sample_weights

# One factor for the whole grid needs no more than about this many samples to be fitted to.
_FIT_SAMPLES = 1 << 18
_FIT_STEPS = 64


class _Lattice(Surface):
    def __init__(self, code: Code, shape: tuple[int, int]) -> None:
        super().__init__(code, shape)
        self._steps = _steps(shape, code.step)
        self._factor = float(code.factors[0])

    def attractor(self, rows: Floats, cols: Floats) -> Floats:
        out = np.empty((len(rows), len(cols)))
        at = rows / self._steps[0], cols / self._steps[1]
        cutoff = Cutoff.of_format(abs(self._factor))
        kernels.lattice_heights(self.code.knots, self._factor, *at, *cutoff, out)
        return out

    def factor_ranges(self, high: float) -> tuple[Floats, Floats]:
        # Every map takes the block's corner of the same parities to each of its knots.
        knots = self.code.knots
        rows, cols = (_ends(np.arange(side - 1)) for side in knots.shape)
        cells, blocks = (
            knots[rows[k].reshape(-1, 1), cols[k].reshape(1, -1)].reshape(1, -1) for k in (0, 1)
        )
        return _factors.ranges(cells, blocks, 0, high)

    def maps(self) -> Iterator[dict[str, Any]]:
        knots = self.code.knots
        for row, col, side in product(*(range(n - 1) for n in knots.shape), (0, 1)):
            corners = _triangles(np.array([row]), np.array([col]), np.array([side]))[:, 0]
            heights = knots[corners[..., 0], corners[..., 1], None]
            cell, domain = np.concatenate([corners * self._steps, heights], axis=2)
            entry = {"triangle": cell[:, :2].tolist(), "domain": domain[:, :2].tolist()}
            yield entry | self.in_heights(affine_code(domain, cell, self._factor), *"ghm")

    def dimension(self) -> float:
        growth = 3 * abs(self._factor)
        return 2 + math.log(growth, 3) if growth > 1 else 2.0


def fit(heights: Floats, *, bound: float | None, step: int | None, factors: str) -> bytes:
    source = Source(heights, bound, step)
    edge, steps = np.array(lasts(source.shape)), _steps(source.shape, source.step)
    # Past the edge of the grid, the lattice repeats the last row and column.
    rows, cols = (
        np.minimum(np.arange(_knots_along(last, source.step)) * size, last)
        for last, size in zip(edge, steps, strict=True)
    )
    knots = source.heights[np.ix_(rows, cols)]
    weights = sample_weights(min(source.step, _FIT_STEPS))
    # Blocks that reach past the edge would bias the factor, and count only if there are no others.
    squares = np.maximum(edge // (3 * steps), 1) * 3
    count = 2 * squares.prod()
    chosen = np.linspace(0, count - 1, min(count, _FIT_SAMPLES // max(len(weights), 64)))
    corners = _triangles(*np.unravel_index(chosen.astype(np.int64), (*squares, 2)))
    planes = knots[corners[..., 0], corners[..., 1]] @ weights.T
    details = _sample(source.heights, np.minimum(weights @ (corners * steps), edge)) - planes
    cells, domains = _factors.without_noise(details, np.abs(knots).max())
    choice = _factors.method_number(factors), _factors.LIMIT
    factor = kernels.common_factor(*choice, weights[:, 1:], True, cells, domains)
    return source.finish(_Lattice, 0, knots, np.array([factor]))


def load(code: bytes, shape: tuple[int, int]) -> Surface:
    parsed = Code.parse(code, shape, _knots_along, lambda rows, cols: 1)
    if parsed.option:
        raise CorruptError("the option of the model's code is not 0")
    return _Lattice(parsed, shape)


def _steps(shape: tuple[int, int], step: int) -> Indices:
    return np.minimum(lasts(shape), step)


def _knots_along(last: int, step: int) -> int:
    return -(-last // (3 * step)) * 3 + 1


def _ends(squares: Indices) -> Indices:
    """The even and the odd knot along one axis: [of the square, of its block][square][parity]."""
    numbers = np.stack([squares, squares // 3])
    even = numbers + numbers % 2
    return np.stack([even, 2 * numbers + 1 - even], axis=-1) * np.array([1, 3])[:, None, None]


def _triangles(rows: Indices, cols: Indices, sides: Indices) -> Indices:
    """Lattice positions: [of the triangle, of its domain][triangle][corner][row, column]."""
    number, zero = np.arange(len(sides))[:, None], 0 * sides
    down = _ends(rows)[:, number, np.column_stack([zero, sides, zero + 1])]
    across = _ends(cols)[:, number, np.column_stack([zero, 1 - sides, zero + 1])]
    return np.stack([down, across], axis=-1)


def _sample(heights: Floats, at: Floats) -> Floats:
    from scipy.ndimage import map_coordinates

    return map_coordinates(heights, np.moveaxis(at, -1, 0), order=1, mode="nearest")

"""The `bivariate` model: Dalla's surface, with the whole grid as every cell's domain."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fraccodec.errors import CorruptError
from fraccodec.grid.models._shared import Code, Source, Surface, knot_positions, knots_to_edge
from fraccodec.ifs._arrays import Floats
from fraccodec.ifs.bivariate import BivariateSurface, straightened


class _Bivariate(Surface):
    def __init__(self, code: Code, shape: tuple[int, int]) -> None:
        super().__init__(code, shape)
        rows, cols = (at.astype(np.float64) for at in knot_positions(shape, code.step))
        knots = code.knots if code.option else straightened(rows, cols, code.knots)
        factors = code.factors.reshape(len(rows) - 1, len(cols) - 1)
        self._system = BivariateSurface(rows, cols, knots, factors, ring=bool(code.option))

    def attractor(self, rows: Floats, cols: Floats) -> Floats:
        return self._system._grid(rows, cols)

    def factor_ranges(self, high: float) -> tuple[Floats, Floats]:
        return self._system.factor_ranges(0, high)

    def maps(self) -> Iterator[dict[str, Any]]:
        return (self.in_heights(entry, *"efgk") for entry in self._system.maps())

    def dimension(self) -> float:
        return self._system.dimension()


def fit(heights: Floats, *, bound: float | None, step: int | None, factors: str) -> bytes:
    source = Source(heights, bound, step)
    rows, cols = knot_positions(source.shape, source.step)
    knots = source.heights[np.ix_(rows, cols)]
    straight = straightened(source.rows[rows], source.cols[cols], knots)
    # Sides that are straight to the knots' precision need no ring.
    ring = bool(np.abs(straight - knots).max() >= 0.25)
    if not ring:
        source.heights[np.ix_(rows, cols)] = straight
    system = BivariateSurface.fit(
        source.rows, source.cols, source.heights, rows, cols, method=factors, ring=ring
    )
    return source.finish(_Bivariate, ring, system.z, system.factors)


def load(code: bytes, shape: tuple[int, int]) -> Surface:
    parsed = Code.parse(code, shape, knots_to_edge, lambda rows, cols: (rows - 1) * (cols - 1))
    if parsed.option > 1:
        raise CorruptError("the ring flag of the model's code is neither 0 nor 1")
    return _Bivariate(parsed, shape)

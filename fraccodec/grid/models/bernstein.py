"""The `bernstein` model: Bernstein functions along the rows and columns of knots, blended."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fraccodec import limits
from fraccodec.errors import CorruptError
from fraccodec.grid.models._shared import Code, Source, Surface, knot_positions, knots_to_edge
from fraccodec.ifs._arrays import Floats
from fraccodec.ifs.bernstein import DEGREE
from fraccodec.ifs.blended import BernsteinSurface


class _Blended(Surface):
    def __init__(self, code: Code, shape: tuple[int, int]) -> None:
        super().__init__(code, shape)
        rows, cols = knot_positions(shape, code.step)
        down, across = np.split(code.factors, [(len(rows) - 1) * len(cols)])
        factors = down.reshape(-1, len(cols)), across.reshape(len(rows), -1)
        self._system = BernsteinSurface(rows, cols, code.knots, *factors, degree=code.option)

    def attractor(self, rows: Floats, cols: Floats) -> Floats:
        return self._system._grid(rows, cols)

    def factor_ranges(self, high: float) -> tuple[Floats, Floats]:
        """These hold the lines; the floor takes whatever the blend leaves below 0 between them."""
        down = self._system.along_x.factor_ranges(0, high)
        across = self._system.along_y.factor_ranges(0, high)
        return np.append(down[0], across[0].T), np.append(down[1], across[1].T)

    def maps(self) -> Iterator[dict[str, Any]]:
        return (self.in_heights(entry, "start", "end") for entry in self._system.maps())

    def dimension(self) -> float:
        return self._system.dimension()


def fit(heights: Floats, *, bound: float | None, step: int | None, factors: str) -> bytes:
    source = Source(heights, bound, step)
    system = BernsteinSurface.fit(
        source.rows, source.cols, source.heights, source.step, source.step, method=factors
    )
    return source.finish(_Blended, DEGREE, system.z, np.append(system.x_factors, system.y_factors))


def load(code: bytes, shape: tuple[int, int]) -> Surface:
    parsed = Code.parse(code, shape, knots_to_edge, lambda r, c: (r - 1) * c + r * (c - 1))
    if not 1 <= parsed.option <= limits.BERNSTEIN_DEGREE:
        raise CorruptError("the degree of the model's code is out of range")
    return _Blended(parsed, shape)

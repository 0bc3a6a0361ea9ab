"""A curve as the projection of a function's graph."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fraccodec.errors import InputError
from fraccodec.ifs._arrays import Floats, finite
from fraccodec.ifs.affine import AffineFunction


class Curve:
    """A curve through `knots`. Its parameter is the x of `function`, whose graph is projected."""

    def __init__(self, knots: Floats, function: AffineFunction) -> None:
        self.knots, self.function, self.factors = knots, function, function.factors

    def evaluate(self, t: ArrayLike, tolerance: float = 1e-9) -> Floats:
        """The points at the parameters `t`, each within `tolerance`."""
        t = finite("t", t)
        graph = np.column_stack([t.ravel(), self.function.evaluate(t.ravel(), tolerance)])
        return self._project(graph).reshape(*t.shape, self.knots.shape[1])

    def iterate(self, iterations: int) -> Floats:
        """Deterministic iteration from the knots. The points come in order along the curve."""
        return self._project(self.function.iterate(iterations))

    def random_points(self, count: int, seed: int = 0) -> Floats:
        """Random iteration: `count` points of the curve."""
        return self._project(self.function.random_points(count, seed))

    def maps(self) -> Iterator[dict[str, Any]]:
        """The IFS code of `function`."""
        return self.function.maps()

    def dimension(self) -> float:
        """The box-counting dimension of the roughest coordinate's graph."""
        return self.function.dimension()

    def _project(self, graph: Floats) -> Floats:
        return graph[:, 1:]


def points_of(name: str, points: ArrayLike) -> Floats:
    array = finite(name, points, 2)
    if len(array) < 2 or array.shape[1] < 2:
        raise InputError(f"{name} must be two or more rows of x, y or x, y, z, not {array.shape}")
    return array


def parameters(t: ArrayLike | None, knots: Floats) -> ArrayLike:
    return np.arange(len(knots)) if t is None else t

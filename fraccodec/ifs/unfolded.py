"""Method 3 of Manousopoulos, Drakopoulos, Theoharis and Stavrou: a curve unfolded along x."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fraccodec.ifs._arrays import Floats, Knots, knot_indices
from fraccodec.ifs._curve import Curve, points_of
from fraccodec.ifs.affine import AffineFunction


class UnfoldedCurve(Curve):
    """The curve through those `points` that are `knots` (a step, or indices).

    Its parameter starts at the first x and adds up the distance travelled along x; `t` has it for
    every point. Of the other points only x is used, to fold the graph back where x turns. `factors`
    are those of an AffineFunction of y, or of y and z.
    """

    def __init__(self, points: ArrayLike, knots: Knots, factors: ArrayLike) -> None:
        points = points_of("points", points)
        at = knot_indices(knots, len(points))
        self._x = points[:, 0]
        self.t = _unfold(self._x)
        super().__init__(points[at], AffineFunction(self.t[at], points[at, 1:], factors))

    @classmethod
    def fit(cls, points: ArrayLike, knots: Knots, *, method: str = "hull") -> Self:
        """Fit `points`; in 3D, y and z share a matrix."""
        points = points_of("points", points)
        t, values = _unfold(points[:, 0]), points[:, 1:]
        fitted = AffineFunction.fit(t, values, knots, method=method, matrices=values.shape[1] > 1)
        return cls(points, knots, fitted.factors)

    def _project(self, graph: Floats) -> Floats:
        return np.column_stack([np.interp(graph[:, 0], self.t, self._x), graph[:, 1:]])


def _unfold(x: Floats) -> Floats:
    steps = np.abs(np.diff(x))
    # The paper's epsilon, on the steps that need it: the parameter must rise where x stands still.
    least = max(1e-6 * steps.mean(), 1e-12 * np.abs(x).max()) or 1.0
    return x[0] + np.append(0, np.cumsum(np.maximum(steps, least)))

"""One decoded arc of any curve model: its attractor, with the corrections that keep a bound."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fraccodec.curve.models._code import Code, Form, unit
from fraccodec.errors import CorruptError, InputError
from fraccodec.ifs import _integers
from fraccodec.ifs._arrays import Floats, Indices, polygon
from fraccodec.ifs._attractor import Cutoff
from fraccodec.ifs.affine import AffineFunction
from fraccodec.ifs.bernstein import BernsteinFunction

# In the code's unit: the step of a correction, and the furthest that finer scales stray.
CORRECTION = 2
REACH = 0.5


class Arc:
    """Positions are vertex numbers, and lengths are in the code's unit until `render` returns."""

    def __init__(self, form: Form, code: Code, end: Floats) -> None:
        self._form, self._code, self._end, self._unit = form, code, end, unit(code.scale)
        if not (np.abs(end) <= _integers.EXACT * self._unit).all():
            raise CorruptError("the unit of an arc's code is too small for its end")
        self._last = int(code.knots[-1])
        stations = np.union1d(code.knots, code.turns)
        x = np.concatenate([[0], code.x, end[:1] / self._unit])
        rest = np.vstack([0 * end[1:], code.rest, end[1:] / self._unit])
        t = travelled(form, stations, x) if form.along_x else stations
        self._stations, self._track = stations.astype(np.float64), np.column_stack([t, x])
        at_knots = self._track[np.searchsorted(stations, code.knots)]
        self._knots = np.column_stack([at_knots[:, 1], rest])
        try:
            self.function = self._function(at_knots[:, 0], self._knots[:, int(form.along_x) :])
        except InputError:
            raise CorruptError("an arc's maps do not contract, or its knots coincide") from None

    def size(self, doublings: int) -> float:
        return self._last * 2.0**doublings + 1

    def render(self, doublings: int, detail: float) -> Floats:
        at = np.arange((self._last << doublings) + 1) / (1 << doublings)
        attractor = self.attractor(at)
        coarse = attractor[:: 1 << doublings]
        points = self.corrected(coarse, self._code.corrections)
        if doublings:
            vertices = at[:: 1 << doublings]
            added = attractor - polygon(vertices, coarse, at)
            if self._code.corrections is not None:
                added *= REACH / np.maximum(np.sqrt((added**2).sum(axis=1)), REACH)[:, None]
            smooth = polygon(vertices, points, at)
            points = np.maximum(smooth + detail * added, np.minimum(self._code.floors, smooth))
        points = points * self._unit
        points[0], points[-1] = 0, self._end
        return points

    def attractor(self, at: Floats) -> Floats:
        t, x = polygon(self._stations, self._track, at).T
        # The norm of a matrix comes from LAPACK, whose rounding must not decide where a sum ends.
        cutoff = Cutoff.of_format(self.function._contraction * (1 + 1e-9))
        values = self.function._sum(np.minimum(t / self.function.x[-1], 1), cutoff)
        return np.column_stack([x, values]) if self._form.along_x else values

    def corrected(self, attractor: Floats, corrections: Floats | None) -> Floats:
        """The vertices at scale 1, from the attractor at the same positions."""
        points = attractor.copy()
        inner, end = points[1:-1], self._knots[-1]
        if corrections is not None:
            inner += CORRECTION * corrections
        np.maximum(inner, self._code.floors, out=inner)
        if self._form.along_x and not self._form.turns:
            sign = -1.0 if end[0] < 0 else 1.0
            inner[:, 0] = sign * np.clip(np.maximum.accumulate(sign * inner[:, 0]), 0, abs(end[0]))
        points[-1] = end
        return points

    def knots(self) -> Floats:
        knots = self._knots * self._unit
        knots[-1] = self._end
        return knots

    def maps(self) -> Iterator[dict[str, Any]]:
        t = self.function.x * (self._unit if self._form.along_x else 1)
        for first, last, entry in zip(
            self._code.knots[:-1].tolist(),
            self._code.knots[1:].tolist(),
            self._function(t, self.function.y * self._unit).maps(),
            strict=True,
        ):
            yield {"first": first, "last": last, **entry}

    def dimension(self) -> float:
        return self.function.dimension()

    def _function(self, t: Floats, values: Floats) -> AffineFunction:
        if self._form.bernstein:
            return BernsteinFunction(t, values, self._code.factors, degree=self._code.degree)
        return AffineFunction(t, values, self._code.factors)


def travelled(form: Form, stations: Indices, x: Floats) -> Floats:
    """The distance along x up to each station. It rises even where x stands still."""
    least = np.diff(stations) if form.turns else 1
    return np.append(0, np.cumsum(np.maximum(np.abs(np.diff(x)), least)))


def load_arc(form: Form, code: bytes, end: Floats) -> Arc:
    return Arc(form, Code.parse(form, code, len(end)), end)

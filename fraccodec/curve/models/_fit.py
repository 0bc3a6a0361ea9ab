"""Fits any curve model to an arc, and keeps the bound.

Each source vertex has a decoded one, which a correction brings within the bound less REACH. Finer
scales stay within REACH of that polygon, so the Hausdorff distance is within the bound at them all.
"""

import math
from dataclasses import replace

import numpy as np

from fraccodec._native import kernels
from fraccodec.curve.models import _code
from fraccodec.curve.models._arc import CORRECTION, REACH, Arc, travelled
from fraccodec.curve.models._code import Code, Form
from fraccodec.errors import InputError
from fraccodec.ifs import _factors
from fraccodec.ifs._arrays import Floats, Indices, knot_indices, mix
from fraccodec.ifs.bernstein import DEGREE, BernsteinFunction

# No coordinate is more units than this, which leaves float64 room to spare for its rounding.
_MOST_UNITS = 2.0**40
# The share of the bound that is left for that rounding.
_SPARE = 0.005
_MOST_REPAIRS = 32


class Fitting:
    """An arc's `code`, and the choices behind it. `floor` has each coordinate's least, or -inf."""

    def __init__(
        self,
        form: Form,
        points: Floats,
        *,
        bound: float | None,
        step: int | None,
        factors: str,
        floor: Floats | None = None,
    ) -> None:
        if form.along_x and not form.turns:
            _check_function(points[:, 0])
        self._form, self._bound, self._method = form, bound, factors
        self._points = np.ascontiguousarray(points, np.float64)
        self._floor = np.full(points.shape[1], -np.inf) if floor is None else floor
        self._degree = DEGREE if form.bernstein else 1
        self._scale = _scale(self._points, bound)
        self._step = min(int(step or 0), len(points) - 1)
        if 2 * self._step >= len(points) - 1 and not points[-1].any():
            # A ring needs three intervals to enclose anything.
            self._step = max((len(points) - 1) // 3, 1)
        self._knots = knot_indices(self._step, len(points)) if self._step else self._greedy_knots()
        # For each segment of the source, whether its interval has had to give up its factor.
        self._straight = np.zeros(len(points) - 1, bool)
        self._repairs = 0
        self.code = self._encode()

    def tighten(self, segments: Indices) -> bool:
        """Come closer to these segments of the source. False if the arc should be kept exactly.

        Their intervals lose their factors and are split. Where none can be, the unit shrinks.
        """
        self._repairs += 1
        blamed = np.unique(np.searchsorted(self._knots, segments, "right") - 1)
        spans = [(self._knots[i], self._knots[i + 1]) for i in blamed]
        splits = [a + _farthest(self._points[a : b + 1]) for a, b in spans if b - a > 1]
        for first, last in spans:
            self._straight[first:last] = True
        if splits:
            self._knots, self._step = np.union1d(self._knots, splits), 0
        # Rounding is the likely cause when most of the blame falls on single segments.
        if 2 * len(splits) <= len(spans):
            self._scale -= 8
        if self._repairs > _MOST_REPAIRS or _code.unit(self._scale) < _finest(self._points):
            return False
        self.code = self._encode()
        return True

    def _in_units(self) -> tuple[Floats, Floats, Floats, float]:
        """The points, where each would lie as a knot, the floors, and the error that is allowed."""
        unit = _code.unit(self._scale)
        values, floors = self._points / unit, _floors(self._floor, unit)
        anchors = np.maximum(np.rint(values), floors)
        anchors[[0, -1]] = values[[0, -1]]
        bound = min((self._bound or math.inf) / unit, _MOST_UNITS)
        return values, anchors, floors, bound * (1 - _SPARE) - REACH

    def _greedy_knots(self) -> Indices:
        values, anchors, _, allowed = self._in_units()
        base = np.empty_like(values)
        nodes = np.rint(np.linspace(0, len(values) - 1, self._degree + 1)).astype(np.intp)
        kernels.bernstein_values(values[nodes], np.linspace(0, 1, len(values)), base)
        detail = _factors.without_noise(values - base, np.abs(values).max())
        if self._form.along_x:
            detail[:, 0] = 0
        choice = _factors.method_number(self._method), _factors.LIMIT
        return np.array(kernels.greedy_knots(*choice, values, anchors, detail, allowed))

    def _encode(self) -> bytes:
        form, knots, end = self._form, self._knots, self._points[-1]
        source, anchors, floors, allowed = self._in_units()
        turns = np.setdiff1d(_turns(anchors[:, 0]), knots) if form.turns else knots[:0]
        stations = np.union1d(knots, turns)
        values = source.copy()
        values[knots] = anchors[knots]
        factors = BernsteinFunction.fit(
            _parameters(form, values[:, 0], anchors[:, 0], stations),
            values[:, int(form.along_x) :],
            knots,
            method=self._method,
            matrices=form.matrices,
            degree=self._degree,
        ).factors
        factors[self._straight[knots[:-1]]] = 0
        # A factor's rounding then moves a vertex about as far as a knot's does.
        bits = min(max(math.frexp(np.ptp(values, axis=0).max())[1] - 1, 4), _code.MOST_FACTOR_BITS)
        code = Code(
            scale=self._scale,
            factor_bits=bits,
            degree=self._degree,
            step=self._step,
            knots=knots,
            turns=turns,
            x=anchors[stations[1:-1], 0],
            rest=anchors[knots[1:-1], 1:],
            factors=_rounded(factors, bits),
            floors=floors,
            corrections=None,
        )
        code, attractor = _above_floors(form, code, end, values)
        if self._bound is not None:
            corrections = _corrections(Arc(form, code, end), attractor, source, allowed)
            code = replace(code, corrections=corrections)
        return code.to_bytes(form)


def _check_function(x: Floats) -> None:
    steps = np.diff(x)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(
            "the affine model takes functions y(x), but x turns back or stands still on a line. "
            "Use the indexed, generalized or unfolded model, or the default"
        )


def _farthest(points: Floats) -> int:
    """The inner vertex that is farthest from its place on the chord."""
    chord = mix(points[0], points[-1], np.linspace(0, 1, len(points))[:, None])
    return 1 + int(((points - chord)[1:-1] ** 2).sum(axis=1).argmax())


def _finest(points: Floats) -> float:
    return max(2 * float(np.abs(points).max()) / _MOST_UNITS, 2.0 ** (4 - _code.MOST_EXPONENT))


def _scale(points: Floats, bound: float | None) -> int:
    extent = float(np.abs(points).max())
    if not extent < 2.0**_code.MOST_EXPONENT:
        raise InputError(f"coordinates of {extent:g} are too large for this model. Use recurrent")
    finest = _finest(points)
    if bound is None:
        # A power of two, so that coordinates which are whole numbers mostly stay so.
        steps = np.abs(np.diff(points, axis=0)).mean(axis=0)
        step = steps[steps >= steps.max() / 2**16].min()
        return _code.scale_below(max(step / 256, 2 * finest)) // 8 * 8
    size = bound * (1 - 2 * _SPARE) / (CORRECTION * math.sqrt(points.shape[1]) / 2 + REACH)
    if size < finest:
        raise InputError(
            f"a bound of {bound:g} is too fine for this model on a line {extent:g} across. "
            "Choose a larger bound, or the recurrent model"
        )
    return _code.scale_below(min(size, max(extent, finest)))


def _floors(floor: Floats, unit: float) -> Floats:
    """The lowest whole numbers of units that are not under the floor."""
    near = floor > -_MOST_UNITS * unit
    counts = np.ceil(np.where(near, floor, 0) / unit)
    return np.where(near, counts + (counts * unit < floor), -np.inf)


def _turns(x: Floats) -> Indices:
    """The vertices at which x arrives at an extreme."""
    steps = np.diff(x)
    moving = np.flatnonzero(steps)
    return moving[:-1][np.diff(np.sign(steps[moving])) != 0] + 1


def _parameters(form: Form, x: Floats, anchors: Floats, stations: Indices) -> Floats:
    """Where each vertex lies along the function that the decoder will build."""
    numbers = np.arange(len(x), dtype=np.float64)
    if not form.along_x:
        return numbers
    # Between stations the vertices keep their own spacing, and a trace of an even one.
    own = np.append(0, np.cumsum(np.abs(np.diff(x))))
    own = mix(own, numbers * max(own[-1], 1) / numbers[-1], 1e-4)
    return np.interp(own, own[stations], travelled(form, stations, anchors[stations]))


def _rounded(factors: Floats, bits: int) -> Floats:
    counts = np.rint(np.ldexp(factors, bits))
    while (wide := _factors.sizes(counts) > 0.97 * 2**bits).any():
        counts[wide] = np.trunc(0.95 * counts[wide])
    return np.ldexp(counts, -bits)


def _above_floors(form: Form, code: Code, end: Floats, values: Floats) -> tuple[Code, Floats]:
    """The code with its factors held to the floors, and its attractor at the source's vertices."""
    at = np.arange(len(values), dtype=np.float64)
    arc = Arc(form, code, end)
    attractor, function = arc.attractor(at), arc.function
    first = int(form.along_x)
    factors = code.factors.copy()
    for column in np.flatnonzero(attractor.min(axis=0)[first:] < code.floors[first:] - 1):
        y = function.y[:, column]
        low = min(code.floors[first + column], y.min())
        alone = BernsteinFunction(function.x, y, 0, degree=code.degree)
        least, most = (
            np.ldexp(np.trunc(np.ldexp(side, code.factor_bits)), -code.factor_bits)
            for side in alone.factor_ranges(low, 2 * y.max() - low)
        )
        if form.matrices:
            # The ranges hold only for a coordinate that draws on no other.
            own = np.clip(factors[:, column, column], least, most)
            factors[:, column], factors[:, :, column] = 0, 0
            factors[:, column, column] = own
        else:
            factors[:, column] = np.clip(factors[:, column], least, most)
    if (factors != code.factors).any():
        code = replace(code, factors=factors)
        attractor = Arc(form, code, end).attractor(at)
    # A floor that neither the attractor nor a correction can reach is not worth its bytes.
    size = function._contraction
    reach = size / (1 - size) * np.linalg.norm(np.ptp(function.y, axis=0)) + 4 * CORRECTION
    floors = np.where(values.min(axis=0) - reach > code.floors, -np.inf, code.floors)
    return replace(code, floors=floors), attractor


def _corrections(arc: Arc, attractor: Floats, values: Floats, allowed: float) -> Floats:
    def too_far(corrections: Floats | None) -> np.ndarray:
        errors = arc.corrected(attractor, corrections) - values
        return np.sqrt((errors[1:-1] ** 2).sum(axis=1)) > allowed

    every = np.rint((values - attractor)[1:-1] / CORRECTION)
    needed = every * too_far(None)[:, None]
    # Keeping x in order can pass one vertex's error on to the next.
    return every if too_far(needed).any() else needed

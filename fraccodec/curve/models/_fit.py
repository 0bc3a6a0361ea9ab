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


def fit_arc(
    form: Form,
    points: Floats,
    *,
    bound: float | None,
    step: int | None,
    factors: str,
    floor: Floats | None = None,
) -> bytes:
    """`floor` has the level that each coordinate must not go under, or -inf."""
    if form.along_x and not form.turns:
        steps = np.diff(points[:, 0])
        if not ((steps > 0).all() or (steps < 0).all()):
            raise InputError(
                "the affine model takes functions y(x), but x turns back or stands still on a "
                "line. Use the indexed, generalized or unfolded model, or the default"
            )
    points = np.ascontiguousarray(points, np.float64)
    scale = _scale(points, bound)
    unit = _code.unit(scale)
    values, degree = points / unit, DEGREE if form.bernstein else 1
    lowest = np.full(points.shape[1], -np.inf) if floor is None else _floors(floor, unit)
    anchors = np.maximum(np.rint(values), lowest)
    anchors[[0, -1]] = values[[0, -1]]
    allowed = math.inf if bound is None else min(bound / unit, _MOST_UNITS) * (1 - _SPARE) - REACH

    step = min(int(step or 0), len(points) - 1)
    if 2 * step >= len(points) - 1 and not points[-1].any():
        # A ring needs three intervals to enclose anything.
        step = max((len(points) - 1) // 3, 1)
    if step:
        knots = knot_indices(step, len(points))
    else:
        knots = _greedy_knots(form, values, anchors, degree, factors, allowed)
    turns = np.setdiff1d(_turns(anchors[:, 0]), knots) if form.turns else knots[:0]
    stations = np.union1d(knots, turns)
    values[knots] = anchors[knots]
    t = _parameters(form, values[:, 0], anchors[:, 0], stations)
    fitted = BernsteinFunction.fit(
        t,
        values[:, int(form.along_x) :],
        knots,
        method=factors,
        matrices=form.matrices,
        degree=degree,
    )
    # A factor's rounding then moves a vertex about as far as a knot's does.
    bits = min(max(math.frexp(np.ptp(values, axis=0).max())[1] - 1, 4), _code.MOST_FACTOR_BITS)
    x, rest = anchors[stations[1:-1], 0], anchors[knots[1:-1], 1:]
    rounded = _rounded(fitted.factors, bits)
    code = Code(scale, bits, degree, step, knots, turns, x, rest, rounded, lowest, None)
    code, attractor = _above_floors(form, code, points[-1], values)
    if bound is not None:
        arc = Arc(form, code, points[-1])
        code = replace(code, corrections=_corrections(arc, attractor, points / unit, allowed))
    return code.to_bytes(form)


def _scale(points: Floats, bound: float | None) -> int:
    extent = float(np.abs(points).max())
    if not extent < 2.0**_code.MOST_EXPONENT:
        raise InputError(f"coordinates of {extent:g} are too large for this model. Use recurrent")
    finest = max(2 * extent / _MOST_UNITS, 2.0 ** (4 - _code.MOST_EXPONENT))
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


def _greedy_knots(
    form: Form, values: Floats, anchors: Floats, degree: int, factors: str, allowed: float
) -> Indices:
    at = np.linspace(0, 1, len(values))
    base = np.empty_like(values)
    nodes = np.rint(np.linspace(0, len(values) - 1, degree + 1)).astype(np.intp)
    kernels.bernstein_values(values[nodes], at, base)
    detail = _factors.without_noise(values - base, np.abs(values).max())
    if form.along_x:
        detail[:, 0] = 0
    choice = _factors.method_number(factors), _factors.LIMIT
    return np.array(kernels.greedy_knots(*choice, values, anchors, detail, allowed))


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

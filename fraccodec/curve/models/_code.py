"""The code of one arc, which all the curve models share, and its bytes."""

import math
from dataclasses import dataclass

import numpy as np

from fraccodec import limits
from fraccodec.errors import CorruptError
from fraccodec.ifs import _integers
from fraccodec.ifs._arrays import Floats, Indices
from fraccodec.wire import Cursor, signed_varint, varint

MOST_FACTOR_BITS = 40
MOST_EXPONENT = 900
_CORRECTED, _LISTED, _FLOORS = 1, 2, 2


@dataclass(frozen=True)
class Form:
    """How a model differs from the others.

    With `along_x`, the other coordinates are a function of the distance travelled along x, which
    may turn back only with `turns`; without it, all are functions of the vertex number. `matrices`
    mix the coordinates. With `bernstein` the base is a polynomial whose degree the code holds.
    """

    along_x: bool = False
    turns: bool = False
    matrices: bool = False
    bernstein: bool = False

    def factor_shape(self, intervals: int, dimensions: int) -> tuple[int, ...]:
        columns = dimensions - self.along_x
        return (intervals, columns, columns) if self.matrices else (intervals, columns)


@dataclass(frozen=True)
class Code:
    """Coordinates are whole numbers of `unit(scale)`, and the arc's two ends are left out.

    `knots` and `turns` are vertex numbers; only `knots` has the ends. Their union is the stations.
    `x` has a value for each station, and `rest` a row for each knot. `step` is 0 if the knots
    are listed. A floor of -inf is none.
    """

    scale: int
    factor_bits: int
    degree: int
    step: int
    knots: Indices
    turns: Indices
    x: Floats
    rest: Floats
    factors: Floats
    floors: Floats
    corrections: Floats | None

    def to_bytes(self, form: Form) -> bytes:
        floored = np.flatnonzero(np.isfinite(self.floors))
        flags = _CORRECTED * (self.corrections is not None) + _LISTED * (not self.step)
        flags += sum(1 << _FLOORS + int(axis) for axis in floored)
        head = bytes([flags, self.factor_bits]) + signed_varint(self.scale)
        head += varint(int(self.knots[-1])) + varint(self.step or len(self.knots) - 1)
        head += varint(len(self.turns)) if form.turns else b""
        head += varint(self.degree) if form.bernstein else b""
        head += b"".join(signed_varint(int(floor)) for floor in self.floors[floored])
        listed = self.knots[1:-1] if not self.step else self.knots[:0]
        runs = [
            np.append(_steps(listed) - 1, _steps(self.turns) - 1),
            np.append(_steps(self.x), _steps(self.rest).T),
            np.ldexp(self.factors, self.factor_bits),
        ]
        if self.corrections is not None:
            runs.append(_steps(self.corrections).T)
        return head + _integers.pack(runs)

    @classmethod
    def parse(cls, form: Form, data: bytes, dimensions: int) -> "Code":
        cursor = Cursor(data, "an arc's code")
        (flags, bits), scale = cursor.take(2), cursor.signed_varint()
        last = cursor.varint(limits.VERTICES - 1)
        spacing = cursor.varint(last)
        turn_count = cursor.varint(last) if form.turns else 0
        degree = cursor.varint(limits.BERNSTEIN_DEGREE) if form.bernstein else 1
        wild = flags >> _FLOORS + dimensions or abs(scale >> 3) > MOST_EXPONENT
        if wild or bits > MOST_FACTOR_BITS or not spacing or not degree:
            raise CorruptError("a field of an arc's code is out of range")
        floors = np.full(dimensions, -np.inf)
        for axis in range(dimensions):
            if flags >> _FLOORS + axis & 1:
                floors[axis] = _integers.exact(np.array(cursor.signed_varint()))

        step = 0 if flags & _LISTED else spacing
        inner = (last - 1) // step if step else spacing - 1
        listed = 0 if step else inner
        shape = form.factor_shape(inner + 1, dimensions)
        lengths = [listed + turn_count, inner * dimensions + turn_count, math.prod(shape)]
        lengths += [(last - 1) * dimensions] * (flags & _CORRECTED)
        gaps, moves, counts, *layer = _integers.unpack(cursor.rest(), lengths)
        between = np.arange(step, last, step) if step else _vertices(gaps[:listed], last)
        turns = _vertices(gaps[listed:], last)
        if len(turns) and np.isin(turns, between).any():
            raise CorruptError("a turn of an arc is also a knot")
        if (np.abs(counts) >= 1 << bits).any():
            raise CorruptError("a factor is not below 1")
        return cls(
            scale,
            bits,
            degree,
            step,
            np.concatenate([[0], between, [last]]),
            turns,
            _sums(moves[: inner + turn_count], 1).ravel(),
            _sums(moves[inner + turn_count :], dimensions - 1),
            np.ldexp(counts.astype(np.float64), -bits).reshape(shape),
            floors,
            _sums(layer[0], dimensions) if layer else None,
        )


def unit(scale: int) -> float:
    """Eight steps to each doubling, so that the unit can come close to what a bound allows."""
    return math.ldexp(8 + scale % 8, scale // 8)


def scale_below(size: float) -> int:
    """The scale of the largest unit that is at most `size`."""
    fraction, exponent = math.frexp(size)
    return 8 * (exponent - 4) + int(fraction * 16) - 8


def _steps(values: np.ndarray) -> Indices:
    steps = values.astype(np.int64)
    steps[1:] -= values[:-1].astype(np.int64)
    return steps


def _sums(steps: Indices, columns: int) -> Floats:
    return _integers.exact(steps.reshape(columns, -1).cumsum(axis=1).T)


def _vertices(gaps: Indices, last: int) -> Indices:
    if len(gaps) and (gaps.min() < 0 or gaps.max() >= last or gaps.sum() + len(gaps) >= last):
        raise CorruptError("a knot or a turn lies outside its arc")
    return np.cumsum(gaps + 1)

"""What the grid models share: their units, the layout of a code, and the decoded surface."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fraccodec import limits
from fraccodec.errors import CorruptError
from fraccodec.ifs import _integers
from fraccodec.ifs._arrays import Floats, Indices, knot_indices
from fraccodec.ifs._factors import LIMIT
from fraccodec.wire import Cursor, signed_varint, varint

# Under a bound the corrections do the work, so the code should be small.
_STEP = 32
_MOST_EXPONENT = 1000
_MOST_FACTOR_BITS = 40


@dataclass(frozen=True)
class Code:
    """Knots are whole multiples of 2 ** `exponent`, and factors of 2 ** -`factor_bits`.

    `option` is the model's own, and `floor` says that no height is below 0.
    """

    step: int
    exponent: int
    factor_bits: int
    floor: bool
    option: int
    knots: Floats
    factors: Floats

    def to_bytes(self) -> bytes:
        knots = self.knots.astype(np.int64)
        twists = np.diff(np.diff(knots, axis=0, prepend=0), axis=1, prepend=0)
        head = varint(self.step) + signed_varint(self.exponent)
        head += bytes([self.factor_bits, self.floor, self.option])
        return head + _integers.pack([twists, np.ldexp(self.factors, self.factor_bits)])

    @classmethod
    def parse(
        cls,
        data: bytes,
        shape: tuple[int, int],
        knots_along: Callable[[int, int], int],
        factor_count: Callable[[int, int], int],
    ) -> "Code":
        """`knots_along(last position, step)` and `factor_count(knot rows, knot columns)`."""
        remedy = "No encoder writes such a file"
        limits.check(math.prod(shape), limits.SAMPLES_IN_PAPERS_MODEL, "samples", remedy)
        cursor = Cursor(data, "the model's code")
        step, exponent = cursor.varint(limits.GRID_SIDE), cursor.signed_varint()
        bits, floor, option = cursor.take(3)
        if not step or abs(exponent) > _MOST_EXPONENT or bits > _MOST_FACTOR_BITS or floor > 1:
            raise CorruptError("a field of the model's code is out of range")
        rows, cols = (knots_along(last, step) for last in lasts(shape))
        twists, counts = _integers.unpack(cursor.rest(), [rows * cols, factor_count(rows, cols)])
        knots = _integers.exact(twists.reshape(rows, cols).cumsum(axis=0).cumsum(axis=1))
        if (np.abs(counts) >= 1 << bits).any():
            raise CorruptError("a factor is not below 1")
        factors = np.ldexp(counts.astype(np.float64), -bits)
        return cls(step, exponent, bits, bool(floor), option, knots, factors)


class Surface(ABC):
    """A decoded code. Positions are the source's rows and columns."""

    def __init__(self, code: Code, shape: tuple[int, int]) -> None:
        self.code, self.shape = code, shape

    def evaluate(self, rows: Floats, cols: Floats) -> Floats:
        """The heights at every row and column."""
        rows, cols = np.clip(rows, 0.0, self.shape[0] - 1), np.clip(cols, 0.0, self.shape[1] - 1)
        heights = self.attractor(rows, cols)
        most = np.finfo(np.float64).max
        with np.errstate(over="ignore"):
            heights = np.ldexp(heights, self.code.exponent)
        return np.clip(heights, 0 if self.code.floor else -most, most, out=heights)

    @abstractmethod
    def attractor(self, rows: Floats, cols: Floats) -> Floats:
        """The heights in the knots' unit, with no floor."""

    @abstractmethod
    def factor_ranges(self, high: float) -> tuple[Floats, Floats]:
        """The ranges of the code's factors that keep the attractor from 0 to `high`."""

    @abstractmethod
    def maps(self) -> Iterator[dict[str, Any]]: ...

    @abstractmethod
    def dimension(self) -> float | None: ...

    def in_heights(self, entry: dict[str, Any], *names: str) -> dict[str, Any]:
        """A map with the named coefficients moved from the knots' unit to the source's."""
        return entry | {name: entry[name] * 2.0**self.code.exponent for name in names}


class Source:
    """The heights to be fitted, in the knots' unit and at least 2 x 2."""

    def __init__(self, heights: Floats, bound: float | None, step: int | None) -> None:
        self.shape = heights.shape[0], heights.shape[1]
        self.step = min(int(step or _STEP), max(lasts(self.shape)))
        self.exponent = _exponent(heights, bound)
        padding = [(0, int(side == 1)) for side in self.shape]
        self.heights = np.pad(np.ldexp(heights, -self.exponent), padding, mode="edge")
        self.rows, self.cols = (np.arange(n, dtype=np.float64) for n in self.heights.shape)
        self._floor = bool(heights.min() >= 0)

    def finish(self, kind: type[Surface], option: int, knots: Floats, factors: Floats) -> bytes:
        """Round the knots and the factors, and keep heights that are never negative so."""
        # A factor's rounding then moves a height about as far as a knot's does.
        bits = min(max(math.frexp(float(np.ptp(self.heights)))[1] - 1, 8), _MOST_FACTOR_BITS)
        most = math.floor(LIMIT * 2**bits)
        counts = np.clip(np.rint(np.ldexp(factors.ravel(), bits)), -most, most)
        factors = np.ldexp(counts, -bits)
        code = Code(self.step, self.exponent, bits, self._floor, option, np.rint(knots), factors)
        surface = kind(code, self.shape)
        if self._floor and surface.attractor(self.rows, self.cols).min() < -0.5:
            ranges = surface.factor_ranges(2 * code.knots.max())
            low, high = (np.trunc(np.ldexp(side.ravel(), bits)) for side in ranges)
            code = replace(code, factors=np.ldexp(np.clip(counts, low, high), -bits))
        return code.to_bytes()


def lasts(shape: tuple[int, int]) -> tuple[int, int]:
    """The last position on each axis. A single row or column counts twice."""
    return max(shape[0] - 1, 1), max(shape[1] - 1, 1)


def knots_to_edge(last: int, step: int) -> int:
    """How many knots an axis has if its last cell is cut short at the edge."""
    return -(-last // step) + 1


def knot_positions(shape: tuple[int, int], step: int) -> tuple[Indices, Indices]:
    rows, cols = (knot_indices(step, last + 1) for last in lasts(shape))
    return rows, cols


def _exponent(heights: Floats, bound: float | None) -> int:
    """Knots are kept to the bound, or else to 1/256 of the mean step; whole numbers exactly."""
    top = math.frexp(float(np.abs(heights).max()))[1]
    finest = top - 53
    if not bound and (heights == np.rint(heights)).all():
        exponent = 0
    elif bound:
        exponent = math.frexp(bound)[1] - 1
    else:
        scaled = np.ldexp(heights, -top)
        steps = sum(np.abs(np.diff(scaled, axis=axis)).sum() for axis in (0, 1))
        exponent = math.frexp(steps / (2 * heights.size))[1] + top - 9 if steps else finest
    return min(max(exponent, finest, -_MOST_EXPONENT), _MOST_EXPONENT)

"""How a tile's work values stand for samples, and the search for the values that a tile uses."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fraccodec import wire
from fraccodec._native import kernels

# Work values are float32, and stay below this in size so that they can be whole numbers exactly.
LARGEST_WORK = 1 << 22
_DECIMALS = 7
_WIDE_DECIMALS = 13
# Samples off the lattice are stored one by one, so there may be only a few.
_LEAST_SHARE = 0.995


@dataclass(frozen=True)
class Lattice:
    """The work value `u` stands for `(base + u * step) / divisor`."""

    base: float = 0.0
    step: float = 1.0
    divisor: float = 1.0

    @property
    def spacing(self) -> float:
        return self.step / self.divisor

    def work(self, values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """The work values of samples, in float64 and not rounded."""
        work = np.multiply(values, self.divisor, out=out, dtype=np.float64)
        work -= self.base
        work /= self.step
        return work

    def samples(self, work: np.ndarray, low: Any, high: Any) -> np.ndarray:
        """Samples of the type of `low`, and from it to `high`."""
        out = np.empty(work.shape, low.dtype)
        kernels.to_samples(work, [self.base, self.step, self.divisor, float(low), float(high)], out)
        return out

    def to_bytes(self) -> bytes:
        return b"".join(map(_dyadic, (self.base, self.step, self.divisor)))


def _dyadic(value: float) -> bytes:
    top, bottom = value.as_integer_ratio()
    zeros = (top & -top).bit_length() - 1 if top else 0
    return wire.signed_varint(top >> zeros) + wire.signed_varint(zeros + 1 - bottom.bit_length())


def shortened(value: float, bits: int) -> float:
    """`value` rounded down to so many significant bits, which take fewer bytes."""
    fraction, exponent = math.frexp(value)
    return math.ldexp(math.floor(fraction * (1 << bits)), exponent - bits)


def find_lattice(probe: np.ndarray, least: float) -> Lattice | None:
    """A lattice of a spacing of at least `least` that has nearly all of the sorted `probe`."""
    gaps = np.diff(probe.astype(np.float64))
    gaps = np.sort(gaps[gaps > 0])
    # The smallest gaps may be those beside a stray value.
    if not len(gaps) or not least <= (gap := float(gaps[len(gaps) // 50])) * 1.01 < math.inf:
        return None
    middle = float(probe[len(probe) // 2])
    for lattice in _candidates(probe, gaps, gap, middle):
        work = np.rint(lattice.work(probe))
        if lattice.spacing >= least and max(-work[0], work[-1]) < LARGEST_WORK:
            back = lattice.samples(work.astype(np.float32)[None], probe[0], probe[-1])
            if np.count_nonzero(back == probe) >= _LEAST_SHARE * len(probe):
                return lattice
    return None


def find_decimals(probe: np.ndarray, least: float) -> float | None:
    """The least power of ten that makes nearly all of `probe` whole, up to `1 / least`."""
    for unit in (10.0**digits for digits in range(_WIDE_DECIMALS)):
        whole = np.rint(probe.astype(np.float64) * unit)
        if least * unit > 1 or not np.abs(whole).max() < 1 << 52:
            break
        if np.mean((whole / unit).astype(probe.dtype) == probe) >= _LEAST_SHARE:
            return unit
    return None


def _candidates(probe: np.ndarray, gaps: np.ndarray, gap: float, middle: float) -> list[Lattice]:
    found = [Lattice(middle, gap)]
    distinct = np.unique(probe).astype(np.float64)
    for digits in range(_DECIMALS):
        # Decimals were made by dividing, or by multiplying by a float of either size.
        unit = 10.0**digits
        whole = np.rint(distinct * unit)
        if not np.abs(whole).max() < 1 << 53 or gap * unit < 0.9:
            continue
        centre = float(np.rint(middle * unit))
        step = float(max(1, np.gcd.reduce(whole.astype(np.int64) - int(centre))))
        found.append(Lattice(centre, step, unit))
        for factor in (1 / unit, float(np.float32(1 / unit))) if digits else ():
            found += [Lattice(0.0, factor), Lattice(centre * factor, step * factor)]
    # Samples that are far apart on a binary lattice have no gap of one step.
    exponent = math.frexp(gap)[1] - 24
    scaled = np.ldexp(gaps, -exponent)
    if scaled[-1] < 1 << 53 and (step := float(np.gcd.reduce(scaled.astype(np.int64)))):
        found.append(Lattice(middle, math.ldexp(step, exponent)))
    return [lattice for lattice in found if lattice.step > 0]

"""The classes of a tile's samples: holes, level water, and the ranges between kept levels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fraccodec import wire
from fraccodec.grid.spec import GridSpec, as_sample

_RANGE, _CONSTANT, _PINNED, _MASKED = range(4)
# Water is looked for at every so many samples, and must show at so many of those.
_PROBE_STRIDE, _LEAST_WATER = 8, 12
# More level areas than this are terraces or roofs.
_MOST_WATERS = 4


@dataclass(frozen=True)
class SampleClass:
    """Samples from `low` to `high`, or, with no `high`, equal to `low`.

    A constant class is a hole to the refinement, unless it has a `pin`: its work value.
    """

    low: Any
    high: Any = None
    pin: int | None = None
    masked: bool = False

    @property
    def coded(self) -> bool:
        return self.high is not None

    @property
    def kernel_value(self) -> float:
        return math.inf if self.coded else math.nan if self.pin is None else self.pin

    def to_bytes(self) -> bytes:
        low = _sample_bytes(self.low)
        if self.coded:
            return bytes([_RANGE]) + low + _sample_bytes(self.high)
        if self.pin is not None:
            return bytes([_PINNED]) + low + wire.signed_varint(self.pin)
        return bytes([_MASKED if self.masked else _CONSTANT]) + low


def _sample_bytes(sample: Any) -> bytes:
    return np.array(sample, sample.dtype.newbyteorder("<")).tobytes()


@dataclass(frozen=True)
class Classes:
    """`labels` has the number of each sample's class, and is None if there is one class."""

    members: tuple[SampleClass, ...]
    labels: np.ndarray | None = None

    @property
    def coded(self) -> list[SampleClass]:
        return [member for member in self.members if member.coded]

    @property
    def extremes(self) -> tuple[Any, Any]:
        """The lowest and the highest that a coded sample can be."""
        return min(c.low for c in self.coded), max(c.high for c in self.coded)

    def where(self, chosen: list[bool]) -> np.ndarray | None:
        """The samples in the chosen classes; None if no class is chosen."""
        if not any(chosen):
            return None
        if self.labels is None:
            return np.array(True)
        return np.logical_or.reduce([self.labels == n for n, yes in enumerate(chosen) if yes])

    def uncoded(self) -> np.ndarray | None:
        return self.where([not member.coded for member in self.members])


def classify(spec: GridSpec, samples: np.ndarray, mask: np.ndarray | None, lossy: bool) -> Classes:
    """Sort samples into classes. Levels need ranges of their own only if the coding is `lossy`."""
    low, high = samples.min(), samples.max()
    constants: list[tuple[SampleClass, np.ndarray]] = []
    if mask is not None:
        constants.append((SampleClass(spec.blank, masked=True), mask))
    if not (np.isfinite(low) and np.isfinite(high)):
        for found in (np.isnan(samples), np.isposinf(samples), np.isneginf(samples)):
            if found.any():
                constants.append((SampleClass(samples.flat[found.argmax()]), found))
    levels = list(spec.keep_levels) if lossy else []
    if spec.void is not None and not (spec.void < low or spec.void > high):
        constants.append((SampleClass(spec.void), samples == spec.void))
        if lossy and samples.dtype.kind != "f":
            # Many whole numbers could round to nodata, so it is a level that none may reach.
            levels.append(float(spec.void))
    levels = [
        level for level in sorted(set(levels)) if not (level < float(low) or level > float(high))
    ]
    for level in levels:
        if (found := samples == _comparable(level, samples.dtype)).any():
            constants.append((SampleClass(samples.flat[found.argmax()]), found))
    if spec.model == "recurrent":
        constants += _waters(samples, [member.low for member, _ in constants if not member.masked])
    if not constants and not levels:
        return Classes((_between(low, high),))

    members: list[SampleClass] = []
    labels, rest = np.zeros(samples.shape, np.uint8), np.ones(samples.shape, bool)
    for member, found in constants:
        if (found := found & rest).any():
            labels += found * np.uint8(len(members))
            rest ^= found
            members.append(member)
    for level in [*levels, math.inf]:
        if (
            found := rest
            if level == math.inf
            else rest & (samples < _comparable(level, samples.dtype))
        ).any():
            labels += found * np.uint8(len(members))
            values = np.where(found, samples, samples.flat[found.argmax()])
            members.append(_between(values.min(), values.max()))
            rest = rest ^ found
    return Classes(tuple(members), labels if len(members) > 1 else None)


def _comparable(level: float, dtype: np.dtype) -> Any:
    """In the samples' own type if that holds it, which saves converting them all."""
    sample = as_sample(level, dtype)
    return sample if sample is not None and float(sample) == level else np.float64(level)


def _between(low: Any, high: Any) -> SampleClass:
    return SampleClass(low, high if high > low else None)


def _waters(samples: np.ndarray, known: list[Any]) -> list[tuple[SampleClass, np.ndarray]]:
    """Large level areas. As classes they stay level, and cost only their shorelines."""
    step = _PROBE_STRIDE
    probe = samples[:-2:step, :-2:step]
    level = (probe == samples[2::step, :-2:step]) & (probe == samples[:-2:step, 2::step])
    if np.count_nonzero(level) < _LEAST_WATER:
        return []
    values, counts = np.unique(probe[level], return_counts=True)
    # Most of a lake is level; most of a contour on gentle ground is not.
    heights = [
        value
        for value, count in zip(
            values[counts >= _LEAST_WATER], counts[counts >= _LEAST_WATER], strict=True
        )
        if value not in known
        and np.isfinite(value)
        and 4 * count > 3 * np.count_nonzero(probe == value)
    ]
    if len(heights) > _MOST_WATERS:
        return []
    return [(SampleClass(height), _in_squares(samples == height)) for height in heights]


def _in_squares(flags: np.ndarray) -> np.ndarray:
    """The flags that are part of a 2 x 2 square of them."""
    pairs = flags[:-1] & flags[1:]
    squares = np.pad(pairs[:, :-1] & pairs[:, 1:], 1)
    pairs = squares[:-1] | squares[1:]
    return pairs[:, :-1] | pairs[:, 1:]

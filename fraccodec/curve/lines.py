"""Many lines in three arrays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fraccodec.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Lines:
    """Line `i` is `coordinates[offsets[i]:offsets[i + 1]]`, and is closed if its ends are equal.

    `coordinates` has three columns if any line has Z; the third means nothing where `has_z` is
    false. A line may have one vertex, or none.
    """

    coordinates: Floats
    offsets: Integers
    has_z: Flags

    @classmethod
    def from_arrays(cls, lines: Iterable[ArrayLike]) -> Self:
        """Gather arrays of shape (n, 2) or (n, 3)."""
        if not isinstance(lines, Iterable) or isinstance(lines, str | bytes):
            raise InputError(f"lines must be a list of arrays, not {type(lines).__name__}")
        arrays = [_as_line(line, number) for number, line in enumerate(lines)]
        has_z = np.array([line.shape[1] == 3 for line in arrays], dtype=bool)
        offsets = offsets_of([len(line) for line in arrays])
        coordinates = np.zeros((offsets[-1], 3 if has_z.any() else 2))
        for line, start in zip(arrays, offsets.tolist(), strict=False):
            coordinates[start : start + len(line), : line.shape[1]] = line
        return cls(coordinates, offsets, has_z)

    @classmethod
    def joined(cls, parts: Sequence["Lines"]) -> "Lines":
        """The lines of each part in turn."""
        if len(parts) == 1:
            return parts[0]
        width = max(part.coordinates.shape[1] for part in parts)
        rows = [np.pad(p.coordinates, ((0, 0), (0, width - p.coordinates.shape[1]))) for p in parts]
        offsets = offsets_of(np.concatenate([part.counts for part in parts]))
        return cls(np.vstack(rows), offsets, np.concatenate([part.has_z for part in parts]))

    def __len__(self) -> int:
        return len(self.has_z)

    def __getitem__(self, number: int) -> Floats:
        number = range(len(self))[number]
        start, end = self.offsets[number : number + 2]
        return self.coordinates[start:end, : 3 if self.has_z[number] else 2]

    def __iter__(self) -> Iterator[Floats]:
        edges = self.offsets.tolist()
        views = self.coordinates[:, :2], self.coordinates
        rows = zip(edges, edges[1:], self.has_z.tolist(), strict=False)
        return iter([views[has_z][start:end] for start, end, has_z in rows])

    @property
    def counts(self) -> Integers:
        """The number of vertices in each line."""
        return np.diff(self.offsets)

    def take(self, numbers: ArrayLike) -> "Lines":
        """The lines with these numbers, in this order."""
        chosen = np.asarray(numbers, dtype=np.int64)
        counts = self.counts[chosen]
        rows = ranges(self.offsets[chosen], counts)
        return Lines(self.coordinates[rows], offsets_of(counts), self.has_z[chosen])

    def boxes(self) -> Floats:
        """West, south, east and north of each line; NaN for an empty one."""
        boxes = np.full((len(self), 4), np.nan)
        filled = self.counts > 0
        if filled.any():
            plan, starts = self.coordinates[:, :2], self.offsets[:-1][filled]
            boxes[filled, :2] = np.minimum.reduceat(plan, starts)
            boxes[filled, 2:] = np.maximum.reduceat(plan, starts)
        return boxes


def offsets_of(counts: ArrayLike) -> Integers:
    """Where runs of these lengths start when laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def ranges(starts: Integers, counts: Integers) -> Integers:
    """`arange(start, start + count)` for each pair, end to end."""
    offsets = offsets_of(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])


def _as_line(line: Any, number: int) -> Floats:
    try:
        if np.ma.is_masked(line) or np.iscomplexobj(line):
            raise TypeError
        array = np.asarray(line, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"line {number} is not an array of real numbers. Give each line as (n, 2) or (n, 3)"
        ) from None
    if array.shape == (0,):
        return array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(
            f"line {number} has shape {array.shape}, not (n, 2) or (n, 3). "
            "Pass a list of lines, even when there is only one"
        )
    return array

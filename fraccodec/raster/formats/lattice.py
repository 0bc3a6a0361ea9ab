"""Finds the even spacing behind coordinates that a file lists one by one."""

from dataclasses import dataclass

import numpy as np

from fraccodec.raster.formats.model import Transform


@dataclass(frozen=True)
class Spacing:
    """`count` sample centres, `step` apart from `first`."""

    first: float
    step: float
    count: int

    @classmethod
    def between(cls, first: float, last: float, count: int) -> "Spacing":
        """With the shortest decimal step that reaches `last`, so that 0.1 stays 0.1."""
        step = (last - first) / (count - 1)
        slack = 2 * np.spacing(max(abs(first), abs(last))) / (count - 1)
        short = float(f"{step:.6g}")
        return cls(first, short if abs(short - step) <= slack else step, count)

    @property
    def edge(self) -> float:
        return self.first - self.step / 2

    def centres(self) -> np.ndarray:
        return self.first + self.step * np.arange(self.count)

    def reversed(self) -> "Spacing":
        return Spacing(self.first + self.step * (self.count - 1), -self.step, self.count)

    def index(self, coordinates: np.ndarray) -> np.ndarray:
        return np.rint((coordinates - self.first) / self.step).astype(np.int64)


def transform_of(x: Spacing, y: Spacing) -> Transform:
    return Transform(x.step, 0, x.edge, 0, y.step, y.edge)


def of_axis(coordinates: np.ndarray) -> Spacing | None:
    """The spacing of a coordinate for each of two or more rows or columns, if it is even."""
    values = coordinates.astype(np.float64)
    if not np.isfinite(values).all() or values[0] == values[-1]:
        return None
    spacing = Spacing.between(float(values[0]), float(values[-1]), len(values))
    rounding = 2 * np.spacing(np.abs(coordinates).max()) if coordinates.dtype.kind == "f" else 0
    even = np.abs(spacing.centres() - values).max() <= abs(spacing.step) / 50 + rounding
    return spacing if even else None


def of_points(distinct: np.ndarray) -> Spacing | None:
    """The spacing of two or more sorted coordinates, if they lie on a lattice. It may have gaps."""
    gaps = np.diff(distinct)
    # Arithmetic spells one coordinate in several ways, and printing rounds each differently.
    real = gaps[gaps > 1e-12 * np.abs(distinct).max()]
    if not real.size:
        return None
    steps = np.rint(gaps / real[real < 1.5 * real.min()].mean()).sum()
    spacing = Spacing.between(float(distinct[0]), float(distinct[-1]), int(steps) + 1)
    places = (distinct - spacing.first) / spacing.step
    return spacing if np.abs(places - np.rint(places)).max() <= 0.125 else None

"""The two iterations that draw an attractor, and the place where a sum along an orbit ends."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from fraccodec import limits
from fraccodec.ifs._arrays import Floats, Indices, positive, whole

# After this many random maps a point is unlikely to be drawn twice.
RANDOM_DEPTH = 32
_FEWER = "Ask for fewer iterations or points"


class Cutoff(NamedTuple):
    """A sum ends after `terms` terms, or at the first whose weight is at most `weight`."""

    terms: int
    weight: float

    @classmethod
    def within(cls, tolerance: float, gap: float, contraction: float) -> "Cutoff":
        """Leaves out at most `tolerance` of a sum whose unweighted terms are at most `gap`."""
        left_out = positive("tolerance", tolerance) * (1 - contraction)
        if gap * contraction <= left_out:
            return cls(0, 1.0)
        weight = max(left_out / gap, 1e-300)
        terms = math.ceil(math.log(weight) / math.log(contraction))
        limits.check(terms, limits.IFS_TERMS, "terms", "Allow a larger tolerance")
        return cls(terms, weight)

    @classmethod
    def of_format(cls, contraction: float) -> "Cutoff":
        """The rule of spec/models.md, less the terms that factors this small never reach."""
        terms, weight, least = 0, contraction, 2.0**-24
        while terms < 128 and weight > least:
            terms, weight = terms + 1, weight * contraction
        return cls(terms, least)


class Attractor(ABC):
    """A system whose maps each take a part of the attractor onto one cell."""

    def iterate(self, iterations: int) -> Floats:
        """Deterministic iteration: the knots, after all the maps are applied that many times.

        Each row is a point of the attractor. Those that cells share are repeated.
        """
        points = self._knot_points()
        maps = np.arange(len(self._shares()))
        count = float(len(points))
        for _ in range(whole("iterations", iterations, 0)):
            count *= len(maps)
            limits.check(count, limits.IFS_POINTS, "points", _FEWER)
        for _ in range(iterations):
            points = self._apply(np.repeat(maps, len(points)), np.tile(points, (len(maps), 1)))
        return points

    def random_points(self, count: int, seed: int = 0) -> Floats:
        """Random iteration: `count` points of the attractor, spread evenly over its cells."""
        random, shares = generator(count, seed), self._shares()
        points = random.choice(self._knot_points(), count)
        for _ in range(RANDOM_DEPTH):
            points = self._apply(random.choice(len(shares), count, p=shares), points)
        return points

    @abstractmethod
    def _knot_points(self) -> Floats: ...

    @abstractmethod
    def _shares(self) -> Floats:
        """The share of the length or the area that each map covers."""

    @abstractmethod
    def _apply(self, maps: Indices, points: Floats) -> Floats:
        """Each point under the map of that number."""


def generator(count: int, seed: int) -> np.random.Generator:
    limits.check(whole("count", count, 0), limits.IFS_POINTS, "points", _FEWER)
    return np.random.default_rng(whole("seed", seed, 0))

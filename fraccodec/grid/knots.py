"""The pure code of the default model: knots, and maps that give back the roughness below them."""

from dataclasses import replace

import numpy as np

from fraccodec._native import kernels
from fraccodec.grid.geometry import level_shape
from fraccodec.grid.header import Header
from fraccodec.grid.maps import FACTOR_UNIT, TileMaps
from fraccodec.grid.quantise import Quantised
from fraccodec.settings import EFFORTS, FACTOR_METHODS, Settings

# Maps join only the levels whose parents are at most a quarter of a cell apart.
_CELL, _STEPS_IN_CELL, _SMALLEST_CELL = 32, 4, 8

_FACTOR_ROUNDS, _GAIN_ROUNDS = 3, 6
_NEAR_ENOUGH = 0.01


def roughness(heights: np.ndarray, reach: int) -> float:
    """The mean size of the Laplacian of every `reach`th sample, where it is known."""
    h = heights[::reach, ::reach]
    bends = np.abs(h[2:, 1:-1] + h[:-2, 1:-1] + h[1:-1, 2:] + h[1:-1, :-2] - 4 * h[1:-1, 1:-1])
    known = np.isfinite(bends)
    return float(bends[known].mean()) if known.any() else 0.0


def precision(heights: np.ndarray, step: int) -> float:
    """The spacing of the knots' heights: finer would be lost in the detail that is dropped.

    A long step takes it from a level further down, or the corrections at seams would show.
    """
    found = (
        roughness(heights, reach) for reach in reversed(_reaches(min(step, max(4, step // 2))))
    )
    return next(filter(None, found), 0.0)


def _reaches(step: int) -> list[int]:
    """The strides of the levels below the knots, from the finest."""
    return [1 << power for power in range(int(step).bit_length() - 1)]


class KnotCode:
    """Fits the maps of a tile. `heights` are its `samples` as floats, with NaN in holes.

    Hulls set the factors from cell to cell. A gain for each level then makes the whole as rough
    as the source. After that `header`, `streams` and `work` are those of the tile.
    """

    def __init__(
        self,
        way: Quantised,
        samples: np.ndarray,
        heights: np.ndarray,
        like: Header,
        seams: int,
        settings: Settings,
    ) -> None:
        assert settings.step is not None
        self._way, self._samples, self._heights = way, samples, heights
        self._seams, self._settings, self._reaches = seams, settings, _reaches(settings.step)
        self.header, self.work = like, np.empty_like(way.work)
        # The logarithm of each level's size: the product of its gain and those above it.
        self._sizes = np.zeros(len(self._reaches))
        self._wanted = np.array([roughness(heights, reach) for reach in self._reaches])
        cell = max(_CELL, _STEPS_IN_CELL * settings.step)
        while cell >= min(samples.shape):
            cell //= 2
        if cell >= _SMALLEST_CELL and settings.maps:
            self._fit_factors(cell)
            self._fit_gains()
        self.streams = self._draw()

    def _fit_factors(self, cell: int) -> None:
        """A cell's domain is drawn by its neighbours' maps, so the factors are found in rounds."""
        first = self._matched(self._way.work, cell)
        signs, sizes = np.where(first < 0, -1, 1), np.abs(first).astype(float)
        usual = np.median(sizes[sizes > 0]) if sizes.any() else 0
        sizes[:] = usual
        for remaining in range(_FACTOR_ROUNDS, -1, -1):
            factors = signs * np.rint(sizes).clip(0, 1 / FACTOR_UNIT - 1).astype(np.int32)
            self.header = replace(
                self.header, maps=TileMaps(cell, 0, factors, np.ones(factors.shape, bool))
            )
            if not (remaining and usual):
                return
            self._sizes += self._misses()
            found = np.abs(
                self._matched(np.where(np.isnan(self._way.work), np.nan, self.work), cell)
            )
            if found.any():
                # Each level below the knots applies a factor from here or from near here.
                share = 1 / min(len(self._reaches), 3)
                found = np.maximum(found, 0.5) * usual / np.median(found[found > 0])
                sizes = sizes ** (1 - share) * found**share

    def _matched(self, drawn: np.ndarray, cell: int) -> np.ndarray:
        factors = np.empty(level_shape(drawn.shape, cell), np.int32)
        method = FACTOR_METHODS.index(self._settings.factors)
        kernels.match_factors(self._way.work, drawn, cell, method, factors)
        return factors

    def _fit_gains(self) -> None:
        tried = []
        for _ in range(_GAIN_ROUNDS):
            misses = self._misses()
            # The finest level is the one that shows.
            tried.append((abs(misses[0]) + np.abs(misses).mean(), self._sizes.tolist()))
            if np.abs(misses).max() < _NEAR_ENOUGH:
                break
            # The knots give some of the roughness, so it moves less than the gain does.
            self._sizes += 1.4 * misses
        self._sizes = np.array(min(tried)[1])

    def _misses(self) -> np.ndarray:
        """For each level, the logarithm of the source's roughness over what is drawn."""
        self._draw()
        decoded = np.empty_like(self._samples)
        self.header.coder(self._samples).restore(self.work, None, decoded)
        drawn = np.where(np.isnan(self._heights), np.nan, decoded.astype(np.float64))
        found = np.array([roughness(drawn, reach) for reach in self._reaches])
        return np.clip(np.nan_to_num(np.log(self._wanted / found)), -1, 1)

    def _draw(self) -> list[tuple[bytes, bytes, bytes]]:
        gains = np.exp(self._sizes - np.append(self._sizes[1:], 0)).tolist()
        coder, effort = self.header.coder(self._samples), EFFORTS.index(self._settings.effort)
        return coder.refine(self._way.work, self._seams, effort, gains, self.work)[0]

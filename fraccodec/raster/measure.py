"""Measures decoded samples against their source. It shares no code with the encoder."""

import math
from collections import Counter

import numpy as np

from fraccodec import units
from fraccodec.raster.formats import Raster


class Differences:
    """Sums over the windows of one grid. Errors are of heights, in float64 and the file's unit."""

    def __init__(
        self, source: Raster, decoded: Raster, keep_levels: tuple[float, ...], side: str | None
    ) -> None:
        self._source, self._decoded, self._side = source, decoded, side
        self._levels = [level * decoded.about.scale + decoded.about.offset for level in keep_levels]
        self._to_unit = 1.0
        if units.is_length(source.about.unit) and units.is_length(decoded.about.unit):
            self._to_unit = units.Bound(1, units.symbol(source.about.unit)).to(decoded.about.unit)
        self._faults: Counter[str] = Counter()
        self._count, self._sum, self._norm = 0, 0.0, 0.0
        self.max_error, self.voids = 0.0, 0

    @property
    def rmse(self) -> float:
        return self._norm / math.sqrt(max(self._count, 1))

    @property
    def mean(self) -> float:
        """The mean of decoded minus source."""
        return self._sum / max(self._count, 1)

    def add(self, source: np.ndarray, decoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take in one window of each, and return their heights, with NaN in voids."""
        with np.errstate(over="ignore", invalid="ignore"):
            before = self._source.heights(source) * self._to_unit
            after = self._decoded.heights(decoded)
            void, lost = np.isnan(before), np.isnan(after)
            self.voids += int(void.sum())
            self._note("became NaN or nodata", lost & ~void)
            self._note("had no value and now have one", void & ~lost)
            finite = np.isfinite(before) & np.isfinite(after)
            self._note(
                "became or stopped being infinite", ~(finite | void | lost) & (before != after)
            )
            old, new = before[finite], after[finite]
            for level in self._levels:
                side = np.sign(old - level)
                moved = np.where(side == 0, new != level, side * (new - level) < 0)
                self._note("left or crossed a kept level", moved)
            errors = np.nan_to_num(new - old)
            if self._side is not None:
                wrong = errors < 0 if self._side == "above" else errors > 0
                self._note(f"are not {self._side} their source, or at it", wrong)
            self._count += errors.size
            if largest := float(np.abs(errors).max(initial=0)):
                self.max_error = max(self.max_error, largest)
                self._sum += float(errors.sum())
                # Squares of errors near the ends of float64 would overflow or vanish.
                norm = largest * math.sqrt(np.square(errors / largest).sum())
                self._norm = math.hypot(self._norm, norm)
        return before, after

    def faults(self) -> tuple[str, ...]:
        found = [f"{count:,} samples {what}" for what, count in self._faults.items() if count]
        return (*found, *(["the grids are not in the same place"] if self._moved() else []))

    def summary(self, unit: str | None) -> str:
        unit = f" {unit}" if unit else ""
        return f"largest error {self.max_error:.4g}{unit}, RMSE {self.rmse:.4g}{unit}"

    def _note(self, what: str, where: np.ndarray) -> None:
        self._faults[what] += int(where.sum())

    def _moved(self) -> bool:
        """Whether both are placed, and a corner differs by more than a hundredth of a pixel."""
        ours, theirs = self._decoded.about.transform, self._source.about.transform
        if ours is None or theirs is None:
            return False
        height, width = self._source.shape
        return any(
            math.dist(ours.apply(*corner), theirs.apply(*corner)) > math.hypot(ours.a, ours.d) / 100
            for corner in ((0, 0), (width, 0), (0, height))
        )

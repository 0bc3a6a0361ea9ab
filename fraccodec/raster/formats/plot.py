"""The picture of `compare --plot`: both hillshades, a map of the errors and their histogram."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fraccodec import extras
from fraccodec.errors import InputError
from fraccodec.raster.formats import hillshade
from fraccodec.raster.formats.model import Output, Raster

with extras.needing("plot", "--plot"):
    from matplotlib.figure import Figure

_PANEL_SIDE = 1300
_BINS = 60
# A histogram needs no more errors than this, however large the grid.
_HISTOGRAM_SAMPLES = 1 << 21


class ComparisonPlot:
    """Gathers a grid of any size window by window, keeping every `step`th row and column."""

    def __init__(self, raster: Raster, bound: float | None, unit: str | None) -> None:
        self._raster, self._bound, self._unit = raster, bound, unit
        self._step = -(-max(raster.shape) // _PANEL_SIDE)
        shape = [-(-side // self._step) for side in raster.shape]
        self._before, self._after, self._worst = np.full((3, *shape), np.nan)
        self._every = 1 + raster.shape[0] * raster.shape[1] // _HISTOGRAM_SAMPLES | 1
        self._errors: list[np.ndarray] = []

    def add(self, row: int, col: int, before: np.ndarray, after: np.ndarray) -> None:
        """Take in the source and decoded heights of one window, with NaN in voids."""
        step = self._step
        kept = np.s_[-row % step :: step, -col % step :: step]
        for panel, heights in ((self._before, before[kept]), (self._after, after[kept])):
            top, left = -(-row // step), -(-col // step)
            panel[top : top + heights.shape[0], left : left + heights.shape[1]] = heights
        with np.errstate(invalid="ignore", over="ignore"):
            errors = after - before
        errors[~np.isfinite(errors)] = np.nan
        self._errors.append(errors[~np.isnan(errors)][:: self._every].copy())
        # Each pixel of the map shows the largest error under it, so that none can hide.
        for axis, start in enumerate((row, col)):
            firsts = np.union1d(0, np.arange(-start % step, errors.shape[axis], step))
            high, low = (rule.reduceat(errors, firsts, axis) for rule in (np.fmax, np.fmin))
            errors = np.where(high >= -low, high, low)
        worst = self._worst[row // step :, col // step :][: errors.shape[0], : errors.shape[1]]
        np.copyto(worst, errors, where=~(np.abs(worst) >= np.abs(errors)) & ~np.isnan(errors))

    def save(self, path: Path, title: str) -> None:
        figure = Figure(figsize=(13, 11), layout="constrained")
        if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
            raise InputError(f"cannot draw {path.name}. End the name in .png, .svg or .pdf")
        (source, decoded), (errors, histogram) = figure.subplots(2, 2)
        height, width = self._raster.shape
        frame = {
            "extent": (0, width, height, 0),
            "aspect": "equal" if 0.1 < width / height < 10 else "auto",
        }
        matrix, exaggeration = self._slope_matrix()
        note = f" (relief x{exaggeration})" if exaggeration > 1 else ""
        for axes, heights, name in (
            (source, self._before, f"Source{note}"),
            (decoded, self._after, f"Decoded{note}"),
        ):
            padded = np.pad(hillshade.drawable(heights), 1, constant_values=np.nan)
            shaded = np.ma.masked_equal(hillshade.shade(padded, matrix * exaggeration), 0)
            axes.imshow(shaded, cmap="gray", vmin=1, vmax=255, **frame)
            axes.set(title=name, xlabel="column", ylabel="row", facecolor="khaki")
        largest = float(np.fmax.reduce(np.abs(self._worst), None, initial=self._bound or 0)) or 1
        label = "decoded - source" + (f" ({self._unit})" if self._unit else "")
        image = errors.imshow(self._worst, cmap="RdBu_r", vmin=-largest, vmax=largest, **frame)
        errors.set(title="Error", xlabel="column", ylabel="row", facecolor="khaki")
        figure.colorbar(image, ax=errors, label=label, shrink=0.8)
        found = np.concatenate(self._errors)
        places, counts, thickness = _bars(found, largest)
        histogram.bar(places, 100 * counts / max(found.size, 1), thickness)
        histogram.set(title="Errors", xlabel=label, ylabel="% of samples")
        if self._bound is not None:
            histogram.axvline(-self._bound, color="firebrick", linestyle="--", label="bound")
            histogram.axvline(self._bound, color="firebrick", linestyle="--")
            histogram.legend()
        figure.suptitle(title, parse_math=False)
        figure.savefig(path, dpi=110)

    def _slope_matrix(self) -> tuple[np.ndarray, int]:
        """The true slopes, and the factor that makes those of flat country visible."""
        about = replace(self._raster.about, scale=1.0, offset=0.0)
        heights = Raster(self._raster.shape, self._before.dtype, about=about)
        thinned = Output(heights, lambda: iter([(0, 0, self._before / self._step)]))
        matrix = hillshade.slope_matrix(thinned)
        wanted = hillshade.pleasant_factor(thinned, matrix) / 2
        return matrix / self._step, int(np.clip(np.nan_to_num(wanted), 1, 1000))


def _bars(errors: np.ndarray, largest: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The middles, counts and width of the histogram's bars."""
    if largest <= _BINS and np.array_equal(errors, np.rint(errors)):
        # A bar as wide as its bin would seem to reach past the bound.
        wholes, tallies = np.unique(errors, return_counts=True)
        return wholes, tallies, min(largest / 20, 0.8)
    counts, edges = np.histogram(errors, np.linspace(-largest, largest, _BINS + 1))
    return edges[:-1] / 2 + edges[1:] / 2, counts, edges[1] - edges[0]

"""The picture of `compare --plot`: both sets of lines, and a close-up of the worst place."""

import math
from pathlib import Path

import numpy as np

from fraccodec import extras
from fraccodec.curve import Lines
from fraccodec.errors import InputError

with extras.needing("plot", "--plot"):
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.patches import Ellipse, Rectangle

_SOURCE, _DECODED, _KNOTS, _WORST = "#8fa3b3", "#c2410c", "#111827", "#2563eb"
# The close-up reaches this many times the error from the worst place.
_REACH = 14
_METRES_IN_A_DEGREE = 111_195


def draw(
    path: Path,
    title: str,
    source: Lines,
    decoded: Lines,
    knots: Lines,
    *,
    worst: tuple[float, float] | None,
    radius: float,
    radius_name: str,
    lon_lat: bool,
    geodesic: bool,
) -> None:
    """`radius` is drawn around `worst`. It is in metres if `geodesic`, else in the axes' unit."""
    figure = Figure(figsize=(15, 8), layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise InputError(f"cannot draw {path.name}. End the name in .png, .svg or .pdf")
    whole, close = figure.subplots(1, 2)
    plan = source.coordinates[:, :2] if len(source.coordinates) else np.zeros((1, 2))
    low, high = plan.min(axis=0), plan.max(axis=0)
    centre = plan[len(plan) // 2] if worst is None else np.array(worst)

    def stretch(latitude: float) -> float:
        return 1 / max(math.cos(math.radians(latitude)), 0.02) if lon_lat else 1

    tall = radius / _METRES_IN_A_DEGREE if geodesic else radius
    half = np.array([stretch(centre[1]), 1]) * (_REACH * tall or (high - low).max() / 50 or 1)
    dot = min(3.0, 60 / math.sqrt(len(knots.coordinates) + 1))
    _lines(whole, source, decoded, knots, (1.4, 0.5, dot))
    whole.add_patch(Rectangle(centre - half, *2 * half, fill=False, color=_WORST, zorder=5))
    whole.plot(*centre, "o", markersize=16, fillstyle="none", color=_WORST)
    whole.set_aspect(stretch((low[1] + high[1]) / 2), "datalim")
    whole.set_title("Overlay")
    _lines(close, source, decoded, knots, (2.6, 1.3, 5))
    if worst is not None:
        wide = tall * stretch(centre[1]) if geodesic else tall
        close.plot(*centre, "x", color=_WORST, markersize=8, label="worst place", zorder=6)
        ring = Ellipse(worst, 2 * wide, 2 * tall, fill=False, color=_WORST, linestyle="--")
        close.add_patch(ring).set(label=radius_name, zorder=6)
    close.set_xlim(centre[0] - half[0], centre[0] + half[0])
    close.set_ylim(centre[1] - half[1], centre[1] + half[1])
    close.set_aspect(stretch(centre[1]))
    close.set_title("Close-up" if worst is None else "The worst place")
    close.legend(loc="upper right")
    figure.suptitle(title, parse_math=False)
    with rc_context({"agg.path.chunksize": 10_000}):
        figure.savefig(path, dpi=110)


def _lines(
    axes: Axes, source: Lines, decoded: Lines, knots: Lines, sizes: tuple[float, float, float]
) -> None:
    axes.plot(*_broken(source), color=_SOURCE, linewidth=sizes[0], label="source")
    axes.plot(*_broken(decoded), color=_DECODED, linewidth=sizes[1], label="decoded")
    x, y = knots.coordinates[:, :2].T
    axes.plot(x, y, "o", color=_KNOTS, markersize=sizes[2], markeredgewidth=0, label="knots")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=6)


def _broken(lines: Lines) -> np.ndarray:
    """All x and all y, with NaN between lines."""
    return np.insert(lines.coordinates[:, :2], lines.offsets[1:-1], np.nan, axis=0).T

"""Rate against error, one panel a file."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from tools.benchmark.results import OURS, Results, Row

# Okabe and Ito's colours, which colour-blind readers can tell apart, each with its own marker.
_PEER_STYLES = (
    ("#0072b2", "s"),
    ("#56b4e9", "v"),
    ("#009e73", "^"),
    ("#cc79a7", "D"),
    ("#e69f00", "P"),
    ("#000000", "X"),
)
_OUR_STYLE = ("#d55e00", "o")
_COLUMNS = 4


def draw(results: Results, folder: Path) -> None:
    grids = results.select("terrain") + results.select("city")
    curves = results.select("curves")
    for name, rows, measure, across, unit in (
        ("terrain-max-error", grids, "max_error", "largest error, in the file's unit", "sample"),
        ("terrain-rmse", grids, "rmse", "RMSE, in the file's unit", "sample"),
        (
            "curves-max-error",
            curves,
            "max_error",
            "Hausdorff distance, in metres or map units",
            "vertex",
        ),
    ):
        shown = [row for row in rows if (row.is_peer or row.codec == OURS) and row.rmse is not None]
        if shown:
            figure = _panels(shown, measure)
            figure.supxlabel(across, fontsize=10)
            figure.supylabel(f"bits a {unit}", fontsize=10)
            folder.mkdir(parents=True, exist_ok=True)
            figure.savefig(folder / f"rate-{name}.png", dpi=90, metadata={"Software": None})


def _panels(rows: Sequence[Row], measure: str) -> Figure:
    files = list(dict.fromkeys(row.file for row in rows))
    peers = dict.fromkeys(row.codec for row in rows if row.is_peer)
    styles = {**dict(zip(peers, _PEER_STYLES, strict=False)), OURS: _OUR_STYLE}
    down = ceil(len(files) / _COLUMNS)
    figure = Figure(figsize=(11, 2.6 * down + 0.7), layout="constrained")
    handles = {}
    for number, file in enumerate(files, 1):
        axes = figure.add_subplot(down, ceil(len(files) / down), number)
        for codec, (colour, marker) in styles.items():
            points = [row for row in rows if (row.file, row.codec) == (file, codec)]
            (handles[codec],) = axes.plot(
                [getattr(row, measure) for row in points],
                [row.bits for row in points],
                color=colour,
                marker=marker,
                markersize=4,
                linewidth=2.2 if codec == OURS else 1,
            )
        axes.set_title(file, fontsize=10)
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.tick_params(labelsize=8)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=7, frameon=False)
    return figure

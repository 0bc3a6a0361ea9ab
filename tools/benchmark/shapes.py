"""How well terrain keeps its shape: false pits, drainage, and the pure code."""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from scipy import ndimage

import fraccodec
from fraccodec.grid import knots
from fraccodec.grid.maps import TileMaps
from tools.benchmark import measures
from tools.benchmark.data import Grid
from tools.benchmark.results import Figure, Results, mean
from tools.benchmark.tables import number, table

_STEP, _CELL = 4, 32
_PITS = "False pits for each depression of the source, {} bound"
_DRAINAGE = "Bytes with `--keep-drainage` over those without, {} bound"
_LEFT = "False pits with `--keep-drainage`, {} bound"
_ROUGHNESS = "`--step 4`: roughness over the source's"
_CELLS = "`--step 4`: error of the roughness by cell, over that of the best constant factor"
_RMSE = "`--step 4`: RMSE over that of cubic interpolation"
_BYTES = "`--step 4`: bytes over those of the medium bound"
_BANDS = ("medium", "coarse")
_ROWS = (
    *(what.format(band) for what in (_PITS, _DRAINAGE, _LEFT) for band in _BANDS),
    *(_ROUGHNESS, _CELLS, _RMSE, _BYTES),
)


def drainage(grid: Grid) -> Iterator[Figure]:
    true = measures.depressions(np.where(grid.void, np.nan, grid.heights)) > 0
    count = ndimage.label(true, np.ones((3, 3)))[1]
    for band in _BANDS:
        options = {"max_error": grid.bounds[band], "nodata": grid.nodata}
        blobs = [
            fraccodec.encode_grid(grid.heights, keep_drainage=kept, **options)
            for kept in (False, True)
        ]
        pits, left = (
            measures.false_pits(grid.heights, fraccodec.decode_grid(blob), grid.void)
            for blob in blobs
        )
        yield Figure(_PITS.format(band), grid.name, pits / max(count, 1))
        yield Figure(_DRAINAGE.format(band), grid.name, len(blobs[1]) / len(blobs[0]))
        yield Figure(_LEFT.format(band), grid.name, left)


def pure_code(grid: Grid) -> Iterator[Figure]:
    """The constant factors get the same gains for each level as the hulls' do."""
    source = grid.filled
    blob = fraccodec.encode_grid(source, step=_STEP)
    decoded = fraccodec.decode_grid(blob)
    yield Figure(_ROUGHNESS, grid.name, measures.roughness(decoded) / measures.roughness(source))
    constant = min(_cell_error(_with_factor(source, size), source) for size in (4, 8))
    yield Figure(_CELLS, grid.name, _cell_error(decoded, source) / constant)

    kept = source[::_STEP, ::_STEP].astype(np.float64)
    inside = tuple(slice((side - 1) * _STEP + 1) for side in kept.shape)
    cubic = ndimage.map_coordinates(kept, np.mgrid[inside] / _STEP, order=3, mode="mirror")
    ours, theirs = (
        np.square(each - source[inside].astype(np.float64)).mean()
        for each in (decoded[inside], cubic)
    )
    yield Figure(_RMSE, grid.name, float(np.sqrt(ours / theirs)))
    medium = fraccodec.encode_grid(source, max_error=grid.bounds["medium"])
    yield Figure(_BYTES, grid.name, len(blob) / len(medium))


def _with_factor(source: np.ndarray, size: int) -> np.ndarray:
    def constant(cell: int, level: int, factors: np.ndarray, predicts: np.ndarray) -> TileMaps:
        return TileMaps(cell, level, np.where(factors < 0, -size, size), predicts)

    with patch.object(knots, "TileMaps", constant):
        return fraccodec.decode_grid(fraccodec.encode_grid(source, step=_STEP))


def _cell_error(decoded: np.ndarray, source: np.ndarray) -> float:
    """The mean size of the logarithm of the ratio of roughness, over cells that are not level."""

    def by_cell(heights: np.ndarray) -> np.ndarray:
        bends = np.abs(ndimage.laplace(heights.astype(np.float64)))
        down, across = (side // _CELL for side in bends.shape)
        return (
            bends[: down * _CELL, : across * _CELL].reshape(down, _CELL, across, _CELL).mean((1, 3))
        )

    found, real = by_cell(decoded), by_cell(source)
    rough = (found > 0) & (real > 0)
    return float(np.abs(np.log(found[rough] / real[rough])).mean())


def shape_table(results: Results) -> str:
    lines = []
    for what in _ROWS:
        if values := list(results.values(what).values()):
            usual = mean(values) if all(values) else float(np.mean(values))
            lines.append([what, *map(number, (usual, min(values), max(values)))])
    return table(["Measure", "Mean", "Least", "Most"], lines)

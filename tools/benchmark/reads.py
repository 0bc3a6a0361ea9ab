"""Reads at several resolutions, beside rasterio's of a cloud-optimised GeoTIFF."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.windows import Window

import fraccodec
from tools.benchmark.data import Grid
from tools.benchmark.experiments import mirrored
from tools.benchmark.results import Figure
from tools.benchmark.timing import Stopwatch

SPEED = "read speed over rasterio's on a COG"
_SIDE = 4096
_WHOLE = (0, 0, _SIDE, _SIDE)
# It has a neighbour on every side.
_TILE = (1024, 1024, 512, 512)


@dataclass(frozen=True)
class Read:
    """`window` comes out `side` samples square: by `scale` if there is one, and else by size."""

    name: str
    goal: float
    window: tuple[int, int, int, int]
    side: int
    scale: float | None = None
    detail: float = 1


READS = (
    Read("whole", 1.0, _WHOLE, _SIDE, 1),
    *(Read(f"1/{n}", 0.7, _WHOLE, _SIDE // n, 1 / n) for n in (2, 4, 16)),
    Read("3000 x 3000", 0.6, _WHOLE, 3000),
    Read("a tile at scale 4, smooth", 1.0, _TILE, 2048, detail=0),
    Read("a tile at scale 4, with detail", 0.4, _TILE, 2048),
    Read("a 256 x 256 map tile at scale 8", 0.5, (1200, 1200, 32, 32), 256),
)


def speeds(grid: Grid, stopwatch: Stopwatch) -> Iterator[Figure]:
    """On one thread, from files on disk, each opened anew."""
    stopwatch = replace(stopwatch, patience=6 * stopwatch.patience)
    with tempfile.TemporaryDirectory() as folder, rasterio.Env(GDAL_NUM_THREADS=1):
        frac, cog = write_pair(grid, Path(folder))
        for read in READS:
            ours = stopwatch.run(partial(_ours, frac, read))
            theirs = stopwatch.run(partial(_theirs, cog, read))
            assert ours.result.shape == theirs.result.shape
            yield Figure(SPEED, read.name, theirs.seconds / ours.seconds)


def write_pair(grid: Grid, folder: Path) -> tuple[Path, Path]:
    """The grid as a .frac file and as a COG, at the medium bound."""
    heights, bound = mirrored(grid, _SIDE).heights, grid.bounds["medium"]
    frac, cog = folder / "a.frac", folder / "a.tif"
    profile = {"width": _SIDE, "height": _SIDE, "count": 1, "dtype": heights.dtype}
    profile |= {"crs": "EPSG:32631", "transform": rasterio.Affine.scale(30, -30)}
    options = {"compress": "lerc_zstd", "max_z_error": bound, "overview_resampling": "average"}
    for path, own in ((folder / "source.tif", {}), (cog, {"driver": "COG", **options})):
        with rasterio.open(path, "w", nodata=grid.nodata, **profile, **own) as target:
            target.write(heights, 1)
    fraccodec.encode_file(folder / "source.tif", frac, max_error=bound)
    return frac, cog


def _ours(path: Path, read: Read) -> np.ndarray:
    size = None if read.scale else (read.side, read.side)
    with fraccodec.open(path) as file:
        assert file.kind == "grid"
        return file.read(read.window, scale=read.scale, size=size, detail=read.detail, threads=1)


def _theirs(path: Path, read: Read) -> np.ndarray:
    row, col, height, width = read.window
    with rasterio.open(path) as file:
        window, shape = Window(col, row, width, height), (read.side, read.side)
        return file.read(1, window=window, out_shape=shape, resampling=Resampling.cubic)

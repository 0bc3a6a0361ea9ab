"""gdal_translate from a .frac file, beside the same from a cloud-optimised GeoTIFF."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import rasterio

import fraccodec
from tools.benchmark import reads
from tools.benchmark.data import Grid
from tools.benchmark.results import Failure, Figure
from tools.benchmark.timing import Stopwatch

SPEED = "gdal_translate's speed over that on a COG"
_DRIVERS = Path(__file__).parents[2] / "build" / "gdal"


def speed(grid: Grid, stopwatch: Stopwatch) -> Iterator[Figure | Failure]:
    """The whole command, to an uncompressed GeoTIFF, on one thread."""
    if not shutil.which("gdal_translate") or not any(_DRIVERS.glob("gdal_FRAC.*")):
        print("skipped gdal_translate: it needs GDAL's programs and `make gdal`", file=sys.stderr)
        return
    stopwatch = replace(stopwatch, patience=12 * stopwatch.patience)
    with tempfile.TemporaryDirectory() as folder:
        frac, cog = reads.write_pair(grid, Path(folder))
        output = Path(folder, "out.tif")
        theirs, ours = (stopwatch.run(partial(_translate, each, output)) for each in (cog, frac))
        with rasterio.open(output) as written:
            found, wanted = written.read(1), fraccodec.decode_grid(frac.read_bytes())
    if np.array_equal(found, wanted, equal_nan=True):
        yield Figure(SPEED, grid.name, theirs.seconds / ours.seconds)
    else:
        yield Failure(grid.name, "gdal_translate does not give the package's samples")


def _translate(source: Path, output: Path) -> None:
    # rasterio's wheel points these at data for its own release.
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("GDAL_", "PROJ_"))}
    variables["GDAL_DRIVER_PATH"] = str(_DRIVERS)
    subprocess.run(["gdal_translate", "-q", source, output], env=variables, check=True)

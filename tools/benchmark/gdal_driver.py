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
# By default the driver decodes on every core, and GDAL's GeoTIFF driver on one.
THREADS = {"as it comes": None, "one thread each": "1", "all cores each": "ALL_CPUS"}
_DRIVERS = Path(__file__).parents[2] / "build" / "gdal"


def speed(grid: Grid, stopwatch: Stopwatch) -> Iterator[Figure | Failure]:
    """The whole command, to an uncompressed GeoTIFF."""
    if not shutil.which("gdal_translate") or not any(_DRIVERS.glob("gdal_FRAC.*")):
        print("skipped gdal_translate: it needs GDAL's programs and `make gdal`", file=sys.stderr)
        return
    stopwatch = replace(stopwatch, patience=8 * stopwatch.patience)
    with tempfile.TemporaryDirectory() as folder:
        frac, cog = reads.write_pair(grid, Path(folder))
        output, wanted = Path(folder, "out.tif"), fraccodec.decode_grid(frac.read_bytes())
        for name, threads in THREADS.items():
            theirs = stopwatch.run(partial(_translate, cog, output, threads))
            ours = stopwatch.run(partial(_translate, frac, output, threads))
            with rasterio.open(output) as written:
                same = np.array_equal(written.read(1), wanted, equal_nan=True)
            if same:
                yield Figure(SPEED, name, theirs.seconds / ours.seconds)
            else:
                yield Failure(grid.name, "gdal_translate does not give the package's samples")


def _translate(source: Path, output: Path, threads: str | None) -> None:
    # rasterio's wheel points these at data for its own release.
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("GDAL_", "PROJ_"))}
    variables["GDAL_DRIVER_PATH"] = str(_DRIVERS)
    variables |= {"GDAL_NUM_THREADS": threads} if threads else {}
    subprocess.run(["gdal_translate", "-q", source, output], env=variables, check=True)

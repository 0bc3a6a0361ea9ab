"""The measurements that are not a plain round trip beside the peers."""

import hashlib
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio
import shapely

import fraccodec
from fraccodec.settings import CURVE_MODELS, GRID_MODELS
from tools.benchmark import curve_codecs, grid_codecs, measures
from tools.benchmark.data import CurveSet, Grid
from tools.benchmark.results import OURS, Failure, Figure, Row
from tools.benchmark.round_trips import measure
from tools.benchmark.timing import Stopwatch

LATTICE = "bytes as floats over bytes as integers"
THREADS = "gain from a second thread over that of hashing"
START = "time over importing NumPy"
CURVE_ENCODE = "encode time over shapely's simplify"
CURVE_DECODE = "decode speed over pyogrio"
ROUGHNESS = "roughness over the real terrain's, detail {}"
UPSAMPLED_RMSE = "RMSE at scale 4, detail {}"
MODEL_INPUTS = ("1201 x 1201 grid", "100,000 vertices", "100,000 vertices of y(x)")

_MANY_TILES = 4096
_HASHED_BYTES = 1 << 22
_MODEL_SIDE = 1201
_MODEL_VERTICES = 100_000


def lattice(grid: Grid) -> Iterator[Figure]:
    """Floats on a lattice should cost what the lattice's integers cost."""
    for name, per_unit in (("whole numbers", 1), ("hundredths", 100)):
        # Adding 0 drops the sign of -0, which is information that the integers lack.
        counts = np.rint(grid.filled.astype(np.float64) * per_unit) + 0.0
        if np.abs(counts).max() < 1 << 23:
            as_floats = fraccodec.encode_grid((counts / per_unit).astype(np.float32))
            as_integers = fraccodec.encode_grid(counts.astype(np.int32))
            yield Figure(LATTICE, f"{grid.name}, {name}", len(as_floats) / len(as_integers))


def detail(grid: Grid) -> Iterator[Figure]:
    """Keep every 4th sample, decode at scale 4 with and without the maps, and compare."""
    blob = fraccodec.encode_grid(grid.filled[::4, ::4])
    for amount in (0, 1):
        decoded = fraccodec.decode_grid(blob, scale=4, detail=amount)
        real = grid.filled[: decoded.shape[0], : decoded.shape[1]]
        error = measures.grid_error(real, decoded, np.zeros(real.shape, bool))
        ratio = measures.roughness(decoded) / measures.roughness(real)
        yield Figure(ROUGHNESS.format(amount), grid.name, ratio)
        yield Figure(UPSAMPLED_RMSE.format(amount), grid.name, error.rmse)


def threads(grid: Grid, stopwatch: Stopwatch) -> Iterator[Figure]:
    """Hashing shows what a second thread can gain here. Always by the wall clock."""
    once = replace(stopwatch, clock=time.perf_counter, repeats=1)
    large = mirrored(grid, _MANY_TILES)
    trials = {count: grid_codecs.ours(large, grid.bounds["medium"], count) for count in (1, 2)}
    blob, hashed = trials[1].encode(), bytes(_HASHED_BYTES)

    def hashing(count: int) -> None:
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(hashlib.sha256, [hashed] * 64))

    works: dict[str, Callable[[int], object]] = {
        "encode": lambda count: trials[count].encode(),
        "decode": lambda count: trials[count].decode(blob),
        "hashing": hashing,
    }
    # In turns, so that all three meet the same load from the machine's other users.
    times = [
        [[once.run(partial(work, count)).seconds for count in trials] for work in works.values()]
        for _ in range(stopwatch.repeats)
    ]
    *gains, possible = (one / two for one, two in np.min(times, axis=0))
    for name, gain in zip(works, gains, strict=False):
        yield Figure(THREADS, name, float(gain / possible))


def start_up(paths: list[Path], stopwatch: Stopwatch) -> Iterator[Figure]:
    """`--help`, and `info` on each of `paths` once encoded."""
    stopwatch = replace(stopwatch, patience=8 * stopwatch.patience)
    command = shutil.which("fraccodec", path=Path(sys.executable).parent) or "fraccodec"

    def seconds(*arguments: str | Path) -> float:
        run = partial(subprocess.run, arguments, check=True, capture_output=True)
        return stopwatch.run(run).seconds

    numpy = seconds(sys.executable, "-c", "import numpy")
    yield Figure(START, "--help", seconds(command, "--help") / numpy)
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            target = Path(folder, path.name + ".frac")
            fraccodec.encode_file(path, target)
            yield Figure(START, f"info on {path.name}", seconds(command, "info", target) / numpy)


def curve_speed(curves: CurveSet, stopwatch: Stopwatch) -> Iterator[Figure]:
    """At the medium bound with topology on, beside the tools that a GIS user would run."""
    bound = curves.bounds["medium"]
    trial = curve_codecs.ours(curves, bound, keep_topology=True)
    encoded = stopwatch.run(trial.encode)
    simplified = stopwatch.run(lambda: shapely.simplify(curves.geometries, bound))
    yield Figure(CURVE_ENCODE, curves.name, encoded.seconds / simplified.seconds)
    decoded = stopwatch.run(lambda: trial.decode(encoded.result))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "decoded.geojson")
        wkb = shapely.to_wkb(curve_codecs.linestrings(decoded.result))
        # Millimetres, like the seven decimals of a degree in GeoJSON files, not 17 digits.
        options = {"geometry_type": "LineString", "crs": "EPSG:3857", "COORDINATE_PRECISION": 3}
        pyogrio.raw.write(path, wkb, [], [], **options)
        read = stopwatch.run(lambda: pyogrio.raw.read(path, columns=[]))
    yield Figure(CURVE_DECODE, curves.name, read.seconds / decoded.seconds)


def grid_models(grid: Grid, stopwatch: Stopwatch) -> Iterator[Row | Failure]:
    tile = mirrored(grid, _MODEL_SIDE)
    for model in GRID_MODELS:
        blank = _model_row(MODEL_INPUTS[0], tile, model)
        yield from measure(blank, tile, partial(grid_codecs.ours, model=model), stopwatch)


def curve_models(curves: CurveSet, stopwatch: Stopwatch) -> Iterator[Row | Failure]:
    """`affine` takes only functions, so it gets the lines' y against the distance along them."""
    coast = replace(curves, lines=list(_repeated(curves.lines, _MODEL_VERTICES)))
    profiles = replace(coast, lines=[_profile(line) for line in coast.lines])
    for name, source, models in (
        (MODEL_INPUTS[1], coast, [model for model in CURVE_MODELS if model != "affine"]),
        (MODEL_INPUTS[2], profiles, ["recurrent", "affine"]),
    ):
        for model in models:
            blank = _model_row(name, source, model)
            codec = partial(curve_codecs.ours, keep_topology=source is coast, model=model)
            yield from measure(blank, source, codec, stopwatch)


def _model_row(name: str, source: Grid | CurveSet, model: str) -> Row:
    codec = OURS if model == "recurrent" else f"{OURS} {model}"
    return Row("models", name, "medium", codec, source.bounds["medium"], source.count, 0)


def mirrored(grid: Grid, side: int) -> Grid:
    """A square of `side` samples, cut from the grid or extended by reflection."""
    heights = grid.heights[:side, :side]
    margins = [(0, side - size) for size in heights.shape]
    return replace(grid, heights=np.pad(heights, margins, mode="reflect"))


def _repeated(lines: list[np.ndarray], count: int) -> Iterator[np.ndarray]:
    """Lines of about `count` vertices in all, with copies side by side if there are too few."""
    width = 1.1 * np.ptp(np.concatenate(lines)[:, 0])
    for copy in range(count):
        for line in lines:
            yield line[:count] + np.array([copy * width, 0])
            if (count := count - len(line)) < 2:
                return


def _profile(line: np.ndarray) -> np.ndarray:
    steps = np.hypot(*np.diff(line, axis=0).T)
    return np.c_[np.cumsum(np.r_[0, steps]), line[:, 1]][np.r_[True, steps > 0]]

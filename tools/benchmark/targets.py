"""The project's targets, each beside what the run measured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tools.benchmark import experiments, gdal_driver, reads
from tools.benchmark.data import BANDS
from tools.benchmark.grid_codecs import JPEG_LS, JPEG_XL, LERC, SZ3
from tools.benchmark.results import BEST, FAST, OURS, TOPOLOGY, Results, mean

AT_MOST, AT_LEAST = "at most", "at least"


@dataclass(frozen=True)
class Target:
    """`measured` pairs with `goals`, and is None where it was not run. No goals: for the record."""

    what: str
    measured: Sequence[float | None]
    sense: str = ""
    goals: Sequence[float] = ()

    @property
    def met(self) -> bool | None:
        """None unless there are goals, and one was missed or all were measured."""
        sign = 1 if self.sense == AT_MOST else -1
        verdicts = [
            sign * value <= sign * goal
            for value, goal in zip(self.measured, self.goals, strict=False)
            if value is not None
        ]
        if not all(verdicts):
            return False
        return True if 0 < len(verdicts) == len(self.goals) else None


def targets(results: Results) -> list[Target]:
    """Those that the run measured at least in part."""
    every = (*_grids(results), *_curves(results), *_others(results))
    return [target for target in every if any(value is not None for value in target.measured)]


def by_band(
    results: Results, group: str, codec: str, rival: str | None = None, measure: str = "bytes"
) -> list[float | None]:
    rivals = [rival] if rival else None
    rows = (results.select(group, band, codec) for band in BANDS)
    return [mean(results.ratios(some, rivals, measure)) for some in rows]


def speed(results: Results, group: str, codec: str, rival: str, step: str) -> float | None:
    """How many times faster than `rival` the codec takes the `step`, over all files and bounds."""
    time = mean(results.ratios(results.select(group, codec=codec), [rival], f"{step}_seconds"))
    return time and 1 / time


def _worst(
    results: Results, group: str, codec: str, rival: str | None = None
) -> list[float | None]:
    ratios = results.ratios(results.select(group, codec=codec), [rival] if rival else None)
    return [max(ratios, default=None)]


def _over_listed(results: Results, band: str) -> float | None:
    rows = results.select("curves", band)
    listed = {row.file: row.listed for row in rows if row.listed}
    return mean([r.bytes / listed[r.file] for r in rows if r.codec == OURS and r.file in listed])


def _grids(results: Results) -> Iterator[Target]:
    what = "Terrain bytes over the best peer's, fine / medium / coarse"
    yield Target(what, by_band(results, "terrain", OURS), AT_MOST, (0.97, 0.88, 0.72))
    yield Target("The same, worst file", _worst(results, "terrain", OURS), AT_MOST, [1.02])
    what = "The same with `--effort best`"
    yield Target(what, by_band(results, "terrain", BEST), AT_MOST, (0.93, 0.83, 0.68))
    what = "Terrain bytes with `--effort fast` over SZ3's"
    yield Target(what, by_band(results, "terrain", FAST, SZ3), AT_MOST, (1, 1, 1))
    what = "City surface bytes over JPEG-LS's"
    yield Target(what, by_band(results, "city", OURS, JPEG_LS), AT_MOST, (1, 1, 1))
    yield Target("City surface bytes over JPEG XL's", by_band(results, "city", OURS, JPEG_XL))
    what = "Lossless float bytes over the best peer's, worst file"
    yield Target(what, _worst(results, "floats", OURS), AT_MOST, [1])
    what = "Floats on a lattice: bytes over those of the same integers, worst file"
    worst = max(results.values(experiments.LATTICE).values(), default=None)
    yield Target(what, [worst], AT_MOST, [1.02])
    for step, goal in (("decode", 2), ("encode", 1)):
        what = f"Terrain {step} speed over SZ3's, one thread"
        yield Target(what, [speed(results, "terrain", OURS, SZ3, step)], AT_LEAST, [goal])
    for codec, name in ((OURS, "default"), (FAST, "fast")):
        what = f"Terrain speed over LERC + zstd's, {name} effort, encode / decode"
        yield Target(
            what, [speed(results, "terrain", codec, LERC, s) for s in ("encode", "decode")]
        )
    what = "Terrain time with `--effort best` over the default's, encode / decode"
    slower = [speed(results, "terrain", OURS, BEST, step) for step in ("encode", "decode")]
    yield Target(what, slower, AT_MOST, (20, 20))
    what = "Gain from a second thread over that of plain hashing, encode / decode"
    yield Target(what, [*results.values(experiments.THREADS).values()], AT_LEAST, (0.9, 0.9))
    what = "Lossless float decode speed over GeoTIFF zstd's"
    yield Target(what, [speed(results, "floats", OURS, "GeoTIFF zstd", "decode")], AT_LEAST, [0.7])
    measured = results.values(reads.SPEED)
    for read in reads.READS:
        what = f"Read speed over rasterio's on a COG: {read.name}"
        yield Target(what, [measured.get(read.name)], AT_LEAST, [read.goal])
    first, *others = map(results.values(gdal_driver.SPEED).get, gdal_driver.THREADS)
    what = "Speed of `gdal_translate` over that from a COG with LERC + zstd, with default settings"
    yield Target(what, [first], AT_LEAST, [1])
    yield Target("The same with one thread each / all cores each", others)


def _curves(results: Results) -> Iterator[Target]:
    what = "Curve bytes over the best peer's, no topology, fine / medium / coarse"
    yield Target(what, by_band(results, "curves", OURS), AT_MOST, (0.8, 0.5, 0.53))
    yield Target("The same, worst set", _worst(results, "curves", OURS), AT_MOST, [1])
    what = "Curve bytes over those listed in the data's `curve_peers.tsv`"
    yield Target(what, [_over_listed(results, band) for band in BANDS])
    what = "Curve bytes with topology over those without, medium / coarse"
    yield Target(what, by_band(results, "curves", TOPOLOGY, OURS)[1:], AT_MOST, (1.35, 1.35))
    what = "Curve encode time, topology on, over shapely's topology-preserving simplify"
    yield Target(what, [mean(results.values(experiments.CURVE_ENCODE).values())], AT_MOST, [15])
    what = "Curve decode speed over pyogrio's on the same lines as GeoJSON"
    yield Target(what, [mean(results.values(experiments.CURVE_DECODE).values())], AT_LEAST, [10])


def _others(results: Results) -> Iterator[Target]:
    times = results.values(experiments.START)
    info = max((value for name, value in times.items() if name != "--help"), default=None)
    what = "Time of `--help` / `info` over that of importing NumPy"
    yield Target(what, [times.get("--help"), info], AT_MOST, (2.5, 2.5))
    models = [row for row in results.select("models") if row.codec != OURS]
    slowest = max(results.ratios(models, [OURS], "encode_seconds"), default=None)
    yield Target("Encode time of the slowest model over the default's", [slowest], AT_MOST, [100])
    yield Target("Round trips that failed or broke the bound", [results.faults], AT_MOST, [0])

"""Measures fraccodec beside its peers, and checks every round trip against its bound."""

import argparse
import gc
import json
import platform
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from fnmatch import fnmatch
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from fraccodec.parallel import thread_count
from tools.benchmark import data, experiments, round_trips, tables
from tools.benchmark.results import OURS, Figure, Results, Row
from tools.benchmark.timing import Stopwatch, cpu_time

T = TypeVar("T")

PARTS = ("terrain", "floats", "curves", "curve-speed", "detail", "models", "threads", "start-up")

_EXAMPLES = """examples:
  python -m tools.benchmark corpora
  python -m tools.benchmark DATA --part terrain --band medium --codec fraccodec SZ3 --cpu-time
  python -m tools.benchmark DATA --part curves --codec fraccodec --listed-peers --repeats 1
  python -m tools.benchmark DATA --write docs/performance.md
"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m tools.benchmark",
        description=__doc__,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("places", nargs="+", type=Path, metavar="DATA", help="folders or files")
    add("--part", nargs="+", choices=PARTS, default=PARTS, metavar="P", help=", ".join(PARTS))
    add("--file", nargs="+", default=[], metavar="TEXT", help="only files with this in their name")
    add("--band", nargs="+", choices=data.BANDS, default=data.BANDS, help="only these bounds")
    add("--codec", nargs="+", default=["*"], metavar="NAME", help="only these; * is a wildcard")
    add("--listed-peers", action="store_true", help="sizes of peers not run come from *_peers.tsv")
    add("--city", default="*city*", metavar="NAME", help="files of buildings (default %(default)s)")
    add("--cpu-time", action="store_true", help="time by CPU time, for a busy machine")
    add("--repeats", type=int, default=Stopwatch.repeats, help="most runs for each time")
    add("--json", type=Path, metavar="OUT", help="save every measurement")
    add("--load", action="store_true", help="DATA is a file saved by --json: measure nothing")
    add("--write", nargs="+", type=Path, default=[], metavar="PAGE", help="fill in these pages")
    return parser


def _read_all(
    read: Callable[[Path, data.Listing], T], paths: Sequence[Path], listing: data.Listing
) -> dict[Path, T]:
    sources = {}
    for path in paths:
        try:
            sources[path] = read(path, listing)
        except (OSError, RuntimeError, ValueError, IndexError) as error:
            print(f"skipped {path}: {error}", file=sys.stderr)
    return sources


def _measure(options: argparse.Namespace, listing: data.Listing) -> Iterator[Row | Figure]:
    paths = list(data.find_files(options.places, options.file))
    grid_paths = [path for path in paths if path.suffix.lower() in data.GRID_SUFFIXES]
    curve_paths = [path for path in paths if path.suffix.lower() in data.CURVE_SUFFIXES]
    grids = _read_all(data.read_grid, grid_paths, listing)
    curve_sets = _read_all(data.read_curves, curve_paths, listing)
    if not grids and not curve_sets:
        sys.exit(f"found no {', '.join(data.GRID_SUFFIXES + data.CURVE_SUFFIXES)} file to measure")
    # The collection before each measurement then has only that measurement's garbage to visit.
    gc.freeze()
    stopwatch = Stopwatch(cpu_time if options.cpu_time else time.perf_counter, options.repeats)
    plan = round_trips.Plan(
        stopwatch,
        lambda band: band in (*options.band, "lossless"),
        lambda codec: any(fnmatch(codec.lower(), name.lower()) for name in options.codec),
        listing if options.listed_peers else {},
    )
    parts = options.part
    terrains = [grid for grid in grids.values() if not fnmatch(grid.name, options.city)]
    for grid in grids.values():
        is_city = fnmatch(grid.name, options.city)
        if "terrain" in parts:
            yield from round_trips.grid_rows(grid, "city" if is_city else "terrain", plan)
        if "floats" in parts and not grid.is_integer:
            yield from round_trips.float_rows(grid, plan)
            yield from experiments.lattice(grid)
        if "detail" in parts and not is_city:
            yield from experiments.detail(grid)
    for curves in curve_sets.values():
        if "curves" in parts:
            yield from round_trips.curve_rows(curves, plan)
        if "curve-speed" in parts:
            yield from experiments.curve_speed(curves, stopwatch)
    # The roughest of the largest, since sea is quick to code.
    largest = max(terrains, key=lambda grid: (grid.count, grid.bounds["medium"]), default=None)
    if "models" in parts and largest:
        yield from experiments.grid_models(largest, stopwatch)
    if "models" in parts and curve_sets:
        longest = max(curve_sets.values(), key=lambda curves: curves.count)
        yield from experiments.curve_models(longest, stopwatch)
    if "threads" in parts and largest:
        yield from experiments.threads(largest, stopwatch)
    if "start-up" in parts:
        yield from experiments.start_up([*grids][:1] + [*curve_sets][:1], stopwatch)


def _setting(cpu_timed: bool) -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    libraries = (OURS, "imagecodecs", "pcodec", "topojson", "shapely", "pyogrio", "rasterio")
    return (
        f"Measured on {names[0] if names else platform.machine()}, {thread_count(None)} cores, "
        f"{platform.system()}, Python {platform.python_version()}, "
        f"by {'CPU time' if cpu_timed else 'the wall clock'}, with "
        f"{', '.join(f'{name} {version(name)}' for name in libraries)}."
    )


def _load(path: Path) -> Results:
    saved = json.loads(path.read_text())
    rows = [Row(**row) for row in saved["rows"]]
    return Results(saved["setting"], rows, [Figure(**figure) for figure in saved["figures"]])


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if fraccodec broke a bound. A missed target is only reported."""
    parser = _parser()
    options = parser.parse_args(arguments)
    for path in options.places + options.write:
        if not path.exists():
            parser.error(f"{path} does not exist")
    listing = data.read_listing(options.places)
    results = _load(options.places[0]) if options.load else Results(_setting(options.cpu_time))
    for result in () if options.load else _measure(options, listing):
        if isinstance(result, Figure):
            results.figures.append(result)
            continue
        results.rows.append(result)
        if result.max_error is not None:
            print(tables.progress_line(result), file=sys.stderr)
    if options.json:
        options.json.write_text(json.dumps(asdict(results), indent=1))
    texts = tables.sections(results)
    checks = {"agreement": tables.agreement(results, listing), "figures": tables.figures(results)}
    for name, text in (checks | texts).items():
        if text:
            print(f"\n## {name}\n\n{text}")
    for page in options.write:
        tables.fill_page(page, texts)
        if "images/rate-" in page.read_text("utf-8"):
            from tools.benchmark import plots

            plots.draw(results, page.parent / "images")
    broken = [row for row in results.rows if row.broke_bound]
    for row in broken:
        print(tables.progress_line(row), file=sys.stderr)
    return int(any(not row.is_peer for row in broken))


if __name__ == "__main__":
    sys.exit(main())

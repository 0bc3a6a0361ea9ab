"""Check the promises made for curves, on any folder of vector files.

    python tools/check_curves.py corpora
    python tools/check_curves.py --scaling

The first decodes each file at scales 1, 4 and 16, as text and with natural detail, and looks for a
broken bound or a topology fault.
The second measures time and memory on five million vertices. The status is 1 if a check fails.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyproj

from fraccodec import FraccodecError
from fraccodec.container import Reader, Writer
from fraccodec.files import archives
from fraccodec.options import DecodeOptions, EncodeOptions
from fraccodec.units import Bound
from fraccodec.vector import formats as vector
from fraccodec.vector import measure as vector_measure
from fraccodec.vector import metric as vector_units
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.sections import ATTRIBUTES
from fraccodec.vector.layers import LayerReader, write_layer
from fraccodec.vector.topology import Topology

# Each bound as a multiple of the file's median segment.
BANDS = {"fine": 0.1, "medium": 0.5, "coarse": 2.0}
# A scale, a detail, and whether the vertices are rounded as for text.
VIEWS = ((1, 1, False), (1, 1, True), (4, 1, False), (16, 1, False), (4, 2, True))
MOST_TOPOLOGY_COST = 1.35
SMALL, LARGE = 500_000, 5_000_000
MOST_BYTES = 2e9
MOST_SLOWDOWN = 1.5

_ISLAND_VERTICES = 25
_MEASURED_ENCODE = """
import resource, sys, time
import fraccodec, fraccodec.vector.pipeline
start = time.process_time()
report = fraccodec.encode_file(sys.argv[1], max_error=0.5, threads=1, overwrite=True)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.process_time() - start, peak * (1 if sys.platform == "darwin" else 1024), int(report.ok))
"""


def median_segment(layer: Layer) -> Bound:
    metric, _ = vector_units.choose(layer, None, "")
    x, y = layer.lines.coordinates[:, :2].T
    if metric.geodesic:
        lengths = pyproj.Geod(ellps="WGS84").inv(x[:-1], y[:-1], x[1:], y[1:])[2]
    else:
        lengths = np.hypot(np.diff(x), np.diff(y))
    lengths = lengths[vector_measure.is_segment(layer.lines) & (lengths > 0)]
    return Bound(float(np.median(lengths)) if len(lengths) else 0, metric.unit)


def encoded(layer: Layer, bound: Bound, keep_topology: bool) -> Reader:
    with Writer() as writer:
        options = EncodeOptions(max_error=bound, keep_topology=keep_topology)
        return Reader.from_bytes(writer.to_bytes(write_layer(writer, layer, options, "")))


def problems(layer: Layer, container: Reader) -> tuple[float, list[str]]:
    """The largest error at any scale, and all that is wrong."""
    reader, largest, found = LayerReader(container), 0.0, []
    before = Topology(layer, reader.curves.snapping_of(layer.lines))
    for scale, detail, few_digits in VIEWS:
        decoded = reader.read(DecodeOptions(scale=scale, detail=detail), few_digits)
        distance = vector_measure.distance(layer.lines, decoded.lines, reader.metric())
        largest = max(largest, distance.largest / detail)
        faults = [f"{n} {name}" for name, n in before.faults(Topology(decoded)).items() if n]
        if not distance.largest <= (reader.curves.bound or 0) * detail:
            faults.append(f"an error of {distance.largest:.9g} at {distance.place}")
        found += [f"scale {scale}, detail {detail}: {', '.join(faults)}"] * bool(faults)
    return largest, found


def check_files(paths: list[Path], bands: list[str]) -> bool:
    costs, passed = [], True
    print("| File | Bound | Largest error | Bytes | Over `--no-topology` | Faults |")
    print("| --- | --- | --- | --- | --- | --- |")
    for path in paths:
        try:
            with archives.opened(path, EncodeOptions()) as (inner, _):
                layer = vector.read(inner, vector.Choices())
        except FraccodecError as error:
            print(f"skipped: {error}", file=sys.stderr)
            continue
        segment = median_segment(layer)
        for band in bands:
            bound = Bound(float(f"{segment.value * BANDS[band]:.2g}"), segment.unit)
            kept, free = (encoded(layer, bound, keep) for keep in (True, False))
            sizes = [each.file_size - each.size(ATTRIBUTES) for each in (kept, free)]
            costs.append(sizes[0] / sizes[1])
            largest, found = problems(layer, kept)
            passed &= not found
            cells = path.name, bound, f"{largest:.5g}", f"{sizes[0]:,}", f"{costs[-1]:.2f}"
            print("", *cells, "; ".join(found) or "none", "", sep=" | ", flush=True)
    if not costs:
        sys.exit("there is no vector file to check")
    cost = statistics.geometric_mean(costs)
    print(f"\nTopology costs {cost:.3f} times the bytes (at most {MOST_TOPOLOGY_COST}).")
    return passed and cost <= MOST_TOPOLOGY_COST


def rough_lines(vertices: int, islands: bool) -> Iterator[np.ndarray]:
    """One long shore, or a field of islands, with segments about one unit long."""
    random = np.random.default_rng(1)
    if not islands:
        yield np.cumsum(random.normal((0.7, 0), (0.15, 0.7), (vertices, 2)), axis=0)
        return
    angles = np.linspace(0, 2 * np.pi, _ISLAND_VERTICES)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    for number in range(vertices // _ISLAND_VERTICES):
        ring = circle * random.uniform(3, 4.5, (_ISLAND_VERTICES, 1))
        ring[-1] = ring[0]
        yield ring + 10 * np.array(divmod(number, 400))


def write_lines(path: Path, lines: Iterator[np.ndarray]) -> None:
    """In pieces, because a child process starts with its parent's peak memory."""
    with path.open("w") as stream:
        stream.write('{"type":"FeatureCollection","crs":null,"features":[')
        for number, line in enumerate(lines):
            stream.write("," * bool(number) + f'{{"type":"Feature","properties":{{"n":{number}}},')
            stream.write('"geometry":{"type":"LineString","coordinates":[')
            for start in range(0, len(line), 10_000):
                piece = line[start : start + 10_000].round(3).tolist()
                stream.write("," * bool(start) + json.dumps(piece)[1:-1])
            stream.write("]}}")
        stream.write("]}")


def check_scaling() -> bool:
    passed = True
    print("| Input | Vertices | CPU microseconds a vertex | Peak MB |\n| --- | --- | --- | --- |")
    for name, islands in (("many lines", True), ("one line", False)):
        rates = []
        for vertices in (SMALL, LARGE):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "lines.geojson")
                write_lines(path, rough_lines(vertices, islands))
                output = subprocess.check_output([sys.executable, "-c", _MEASURED_ENCODE, path])
            seconds, peak, ok = map(float, output.split())
            rates.append(1e6 * seconds / vertices)
            passed &= bool(ok) and peak < MOST_BYTES
            print(f"| {name} | {vertices:,} | {rates[-1]:.2f} | {peak / 1e6:,.0f} |", flush=True)
        passed &= rates[1] <= MOST_SLOWDOWN * rates[0]
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=Path, help="vector files, or folders of them")
    parser.add_argument("--band", nargs="+", choices=BANDS, default=["medium", "coarse"])
    parser.add_argument("--scaling", action="store_true", help="measure five million vertices")
    arguments = parser.parse_args()
    if not (arguments.paths or arguments.scaling):
        parser.error("name a folder, or give --scaling")
    files = [f for p in arguments.paths for f in (sorted(p.iterdir()) if p.is_dir() else [p])]
    passed = not arguments.scaling or check_scaling()
    if arguments.paths:
        passed &= check_files(list(filter(vector.claims, files)), arguments.band)
    print("Passed." if passed else "Failed.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()

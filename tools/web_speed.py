"""Measures the npm package against the native core, and the viewer on a large grid.

    python tools/web_speed.py [--side 20000]

Run `make web` first. Times are the least processor time of several runs, each on a file that has
just been opened, on one thread.
"""

import argparse
import io
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import rasterio

import fraccodec
from fraccodec.viewer.query import Query
from fraccodec.viewer.subject import Subject

ROOT = Path(__file__).parents[1]
RUNS = 8
NODE = """
import { readFileSync } from "node:fs";
import { open } from "./bindings/web/dist/index.js";
const [bytes, request] = [readFileSync(process.argv[1]), JSON.parse(process.argv[2])];
let least = Infinity;
for (let run = 0; run < Number(process.argv[3]); ++run) {
  const start = process.cpuUsage();
  const file = await open(bytes);
  await (file.kind === "grid" ? file.read(request) : file.features(request));
  const { user, system } = process.cpuUsage(start);
  least = Math.min(least, (user + system) / 1e6);
  file.close();
}
console.log(least);
"""


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def mirrored(name: str, side: int) -> np.ndarray:
    with rasterio.open(ROOT / "corpora" / name) as source:
        heights = source.read(1)
    return np.pad(heights, [(0, side - length) for length in heights.shape], "symmetric")


def compare(label: str, path: Path, **request: object) -> None:
    blob = path.read_bytes()

    def read() -> None:
        fraccodec.open(io.BytesIO(blob)).read(**request, threads=1)

    native = min(seconds(read) for _ in range(RUNS))
    command = ["node", "--input-type=module", "-e", NODE, path, json.dumps(request), str(RUNS)]
    web = float(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    print(f"{label}: {1e3 * web:.0f} ms, native {1e3 * native:.0f} ms, speed {native / web:.2f}")


def view(side: int) -> None:
    blob = fraccodec.encode_grid(mirrored("grandcanyon_76m.tif", side), max_error=2, effort="fast")
    subject = Subject(fraccodec.open(io.BytesIO(blob)), "")
    print(f"viewer, opening: {1e3 * seconds(partial(subject.describe, Query('part=0'))):.0f} ms")
    relief = subject.picture(Query("part=0"))
    for level in (-4, -2, 0, 3):
        middle = max(0, int(side * 2.0**level / 512) - 2)
        tiles = [f"x={middle + x}&y={middle + y}" for x in range(5) for y in range(4)]
        views = [Query(f"level={level}&detail=1&{tile}") for tile in tiles]
        total = sum(seconds(partial(relief.view, query)) for query in views)
        print(f"viewer, 1280 x 1024 pixels at scale {2.0**level:g}: {1e3 * total:.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=20000, help="from 16384, or 0 for no viewer")
    side = parser.parse_args().side
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.frac")
        for name, bound in (("prairie_lidar_1m.tif", 0.05), ("grandcanyon_76m.tif", 2)):
            path.write_bytes(fraccodec.encode_grid(mirrored(name, 2048), max_error=bound))
            compare(f"{name}, 2048 x 2048", path)
        compare("a window of it at scale 4", path, window=[600, 600, 256, 256], scale=4)
        path.unlink()
        fraccodec.encode_file(ROOT / "corpora" / "aegean.geojson", path, max_error="20m")
        compare("aegean.geojson", path)
    if side:
        view(side)


if __name__ == "__main__":
    main()

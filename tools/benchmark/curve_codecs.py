"""Each curve codec at its best fair settings, on one thread and on geometry alone."""

import gzip
import json
import lzma
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
import shapely
import topojson

import fraccodec
from fraccodec.container import Reader, Writer
from fraccodec.curve.arrays import write_curves
from fraccodec.curve.lines import Lines
from fraccodec.curve.reader import CurveReader
from fraccodec.settings import Settings
from tools.benchmark.data import CurveSet
from tools.benchmark.results import BEST, FAST, NO_MAPS, OURS, TOPOLOGY, Trial

CurveCodec = Callable[[CurveSet, float], Trial]

VARINTS, TOPOJSON = "simplify + varints + LZMA", "TopoJSON + gzip"

# The column of each peer in curve_peers.tsv.
COLUMNS = {VARINTS: "peer_bytes"}

# Shares of the bound that go to Douglas-Peucker; rounding to a grid gets the rest.
_SPLITS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_ORDERS: tuple[Literal["C", "F"], ...] = ("C", "F")
_LZMA = [{"id": lzma.FILTER_LZMA2, "preset": 9, "dict_size": 1 << 22}]


def ours(curves: CurveSet, bound: float, keep_topology: bool = False, **options: Any) -> Trial:
    options.update(max_error=bound, keep_topology=keep_topology, threads=1)
    return Trial(lambda: fraccodec.encode_curves(curves.lines, **options), _decode)


def _decode(blob: bytes) -> list[np.ndarray]:
    """`fraccodec.decode_curves`, held to one thread like its peers."""
    return list(CurveReader.open(Reader.from_bytes(blob)).read(threads=1))


def _without_maps(curves: CurveSet, bound: float) -> Trial:
    def encode() -> bytes:
        lines, settings, writer = Lines.from_arrays(curves.lines), Settings(maps=False), Writer()
        options: dict[str, Any] = {"max_error": bound, "keep_topology": False, "threads": 1}
        return writer.to_bytes(write_curves(writer, lines, settings, **options))

    return Trial(encode, _decode)


def linestrings(lines: Sequence[Any]) -> np.ndarray:
    numbers = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    return shapely.linestrings(np.concatenate(lines), indices=numbers)


def _simplify(
    lines: np.ndarray, bound: float, split: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Grid points without repeats, their count in each line, and the grid's spacing."""
    spacing = (1 - split) * bound * np.sqrt(2)
    simple = shapely.simplify(lines, split * bound, preserve_topology=False)
    points, line = shapely.get_coordinates(simple, return_index=True)
    points = np.rint(points / spacing).astype(np.int64)
    new = np.r_[True, np.diff(points, axis=0).any(axis=1) | (np.diff(line) > 0)]
    return points[new], np.bincount(line[new]), spacing


def _write_varints(values: np.ndarray) -> bytes:
    groups = ((values << 1) ^ (values >> 63))[:, None] >> np.arange(0, 42, 7)
    more = groups > 0x7F
    used = np.c_[np.ones(len(values), bool), more[:, :-1]]
    return (groups & 0x7F | more << 7)[used].astype(np.uint8).tobytes()


def _read_varints(data: bytes) -> np.ndarray:
    codes = np.frombuffer(data, np.uint8).astype(np.int64)
    starts = np.flatnonzero(np.r_[True, codes[:-1] < 0x80])
    rank = np.arange(len(codes)) - np.repeat(starts, np.diff(starts, append=len(codes)))
    values = np.add.reduceat((codes & 0x7F) << 7 * rank, starts)
    return (values >> 1) ^ -(values & 1)


def _varints(curves: CurveSet, bound: float) -> Trial:
    """x and y are interleaved, as in TWKB, or kept apart. The grid's spacing is not counted."""
    lines = linestrings(curves.lines)

    def encode(split: float, order: Any) -> bytes:
        points, counts, _ = _simplify(lines, bound, split)
        deltas = np.diff(points, axis=0, prepend=[[0, 0]]).ravel(order)
        data = _write_varints(np.r_[counts, deltas])
        return lzma.compress(data, lzma.FORMAT_RAW, filters=_LZMA)

    split, order = min(product(_SPLITS, _ORDERS), key=lambda choice: len(encode(*choice)))
    spacing = _simplify(lines[:1], bound, split)[2]

    def decode(blob: bytes) -> list[np.ndarray]:
        values = _read_varints(lzma.decompress(blob, lzma.FORMAT_RAW, filters=_LZMA))
        counts, deltas = np.split(values, [len(lines)])
        points = np.cumsum(deltas.reshape((-1, 2), order=order), axis=0) * spacing
        return np.split(points, np.cumsum(counts)[:-1])

    return Trial(lambda: encode(split, order), decode)


def _topojson(curves: CurveSet, bound: float) -> Trial:
    """The topojson package finds the arcs. Its own simplifying and rounding take no bound."""
    lines = shapely.MultiLineString(list(linestrings(curves.lines)))

    def find_arcs() -> dict[str, Any]:
        return topojson.Topology(lines, prequantize=False).to_dict()

    def write(topology: dict[str, Any], split: float, level: int) -> bytes:
        points, counts, spacing = _simplify(linestrings(topology["arcs"]), bound, split)
        origin = points.min(axis=0)
        starts = np.cumsum(counts) - counts
        deltas = np.diff(points, axis=0, prepend=[origin])
        deltas[starts] = points[starts] - origin
        document = {
            "type": "Topology",
            "transform": {"scale": [spacing] * 2, "translate": list(origin * spacing)},
            "objects": topology["objects"],
            "arcs": [arc.tolist() for arc in np.split(deltas, starts[1:])],
        }
        return gzip.compress(json.dumps(document, separators=(",", ":")).encode(), level)

    arcs = find_arcs()
    split = min(_SPLITS[::2], key=lambda split: len(write(arcs, split, 6)))
    return Trial(
        lambda: write(find_arcs(), split, 9),
        lambda blob: list(_read_topojson(json.loads(gzip.decompress(blob)))),
    )


def _read_topojson(document: dict[str, Any]) -> Iterator[np.ndarray]:
    scale, translate = document["transform"]["scale"], document["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + translate for arc in document["arcs"]]
    for geometry in document["objects"]["data"]["geometries"]:
        for line in geometry["arcs"]:
            yield np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in line])


CODECS: dict[str, CurveCodec] = {
    OURS: ours,
    TOPOLOGY: partial(ours, keep_topology=True),
    FAST: partial(ours, effort="fast"),
    BEST: partial(ours, effort="best"),
    NO_MAPS: _without_maps,
    VARINTS: _varints,
    TOPOJSON: _topojson,
}

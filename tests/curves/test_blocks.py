"""The spatial index, salvage, and blocks that are malformed but have valid checksums."""

import contextlib

import numpy as np
import pytest

from fraccodec import FraccodecError, decode_curves, encode_curves
from fraccodec.container import Reader, Writer
from fraccodec.container.stores import StreamStore
from fraccodec.curve import Lines
from fraccodec.curve.arrays import TAG, write_curves
from fraccodec.curve.reader import CurveReader
from fraccodec.errors import CorruptError, UnsupportedError
from fraccodec.settings import Settings
from tests.curves.support import encode, island, reader, wander
from tests.support import CountingFile


@pytest.fixture(scope="module", params=[0, 0.01])
def field(request):
    """1,600 islands in no order, and a ring round them all."""
    places = np.random.default_rng(0).permutation(np.argwhere(np.ones((40, 40)))) * 10
    rings = [island(80, 4, place, number).round(3) for number, place in enumerate(places)]
    return encode_curves([*rings, island(50, 900)], max_error=request.param, effort="fast")


def test_a_box_reads_only_its_blocks(field):
    stream = CountingFile(field)
    file, whole = CurveReader.open(Reader(StreamStore(stream))), reader(field).read(scale=2)
    numbers = file.select((41, 41, 69, 59))
    west, south, east, north = whole.boxes().T
    expected = np.flatnonzero((west <= 69) & (east >= 41) & (south <= 59) & (north >= 41))
    assert numbers.tolist() == expected.tolist()
    assert len(numbers) == 4 * 3 + 1
    assert np.array_equal(file.read(numbers, scale=2).coordinates, whole.take(numbers).coordinates)
    assert stream.count < 0.35 * len(field)


def test_salvage_returns_every_line_outside_a_damaged_block(field):
    damaged = bytearray(field)
    damaged[-100] ^= 1
    with pytest.raises(CorruptError, match="checksum"):
        decode_curves(damaged)
    file = reader(damaged, salvage=True)
    lines = file.read()
    assert 0 < len(file.lost) < len(lines) / 4
    for number, (line, intact) in enumerate(zip(lines, decode_curves(field), strict=True)):
        assert np.array_equal(line, intact[:0] if number in file.lost else intact)


def test_one_long_line_spreads_over_blocks_and_reports_progress():
    lines, calls = Lines.from_arrays([wander(50_000, turning=0.1)]), []
    with Writer() as writer:
        options = {"max_error": 0.01, "progress": lambda *call: calls.append(call)}
        blob = writer.to_bytes(write_curves(writer, lines, Settings(effort="fast"), **options))
    assert Reader.from_bytes(blob).count(TAG) > 4
    assert len(calls) > 2
    shares = [done / total for done, total in calls]
    # Repair and the coding of blocks are still to come when the first fit ends.
    assert shares == sorted(shares) and shares[-2] < shares[-1] == 1


@pytest.mark.parametrize("options", [{}, {"max_error": 1}, {"model": "indexed", "step": 3}])
def test_no_lines_and_empty_lines_come_back(options):
    assert decode_curves(encode_curves([], **options), scale=0.5) == []
    assert [len(line) for line in decode_curves(encode_curves([[], []], **options))] == [0, 0]


def rewritten(blob, change, **fields):
    source = Reader.from_bytes(blob)
    blocks = [bytearray(source.block(TAG, number)) for number in range(source.count(TAG))]
    change(blocks)
    with Writer() as writer:
        for block in blocks:
            writer.add(TAG, bytes(block))
        return writer.to_bytes(source.values | fields)


SMALL = [wander(40), wander(30, width=3), island(9, 0.1), island(9, 3) * (1, -1), [(180, 1)]]


@pytest.mark.parametrize(
    ("bound", "options"),
    [(0, {}), (0.5, {}), (5e4, {"geodesic": True}), (0.5, {"model": "indexed"})],
)
def test_malformed_blocks_decode_or_are_refused(bound, options):
    blob, random, decoded = encode(SMALL, bound, **options), np.random.default_rng(0), 0

    def change(blocks):
        block = blocks[random.integers(len(blocks))]
        block[random.integers(len(block))] ^= 1 << random.integers(8)

    for _ in range(150):
        with contextlib.suppress(FraccodecError):
            lines = decode_curves(rewritten(blob, change), scale=random.choice([0.25, 1, 2]))
            assert all(np.isfinite(line).all() for line in lines)
            decoded += 1
    assert 0 < decoded < 150


@pytest.mark.parametrize(
    ("place", "fields", "message"),
    [(0, {}, "curve coding 9"), (1, {}, "flags"), (None, {"model": "spline"}, "spline")],
)
def test_what_a_later_release_adds_is_refused_by_name(place, fields, message):
    def change(blocks):
        if place is not None:
            blocks[0][place] = 9

    with pytest.raises(UnsupportedError, match=message):
        decode_curves(rewritten(encode(SMALL, 1), change, **fields))

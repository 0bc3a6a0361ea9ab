"""Files on a server: few requests, few bytes, and the right data or a clear error."""

import io
import multiprocessing
import pickle
import threading
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray
from click.testing import CliRunner

import fraccodec
from fraccodec import FraccodecError, FraccodecWarning, InputError, decode_grid, encode_grid
from fraccodec.cli.commands import app
from fraccodec.container import Reader, Writer
from fraccodec.grid import encode_tile, plan_grid
from fraccodec.grid.arrays import add_tiles
from fraccodec.settings import Settings
from tests.server import serving

CURVES = Path(__file__).parents[2] / "spec/golden/curves"


def ground(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).cumsum(0).cumsum(1).astype("f4") / 20


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture(scope="module")
def large():
    """8192 x 8192, from one tile for each kind of seam."""
    spec, writer, tile = (
        plan_grid((8192, 8192), "f4", Settings(), max_error=0.1),
        Writer(),
        ground((512, 512)),
    )
    kinds = {spec.tiling.seams(number): number for number in range(256)}
    made = {seams: encode_tile(spec, Settings(), number, tile) for seams, number in kinds.items()}
    add_tiles(writer, (made[spec.tiling.seams(number)] for number in range(256)))
    return writer.to_bytes(spec.fields())


@pytest.fixture(scope="module")
def blob():
    return encode_grid(ground((1100, 1100)), max_error=0.1)


@pytest.fixture
def server(blob):
    with serving(blob) as made:
        yield made


def needed(blob, tags, tiles):
    reader = Reader.from_bytes(blob)
    return reader.head_size + sum(len(reader.block(tag, n)) for tag in tags for n in tiles)


@pytest.mark.parametrize("through_fsspec", [False, True])
@pytest.mark.parametrize(
    ("request_", "most", "parts", "tiles"),
    [
        ({"scale": 1 / 64}, 4, 1, range(256)),
        ({"scale": 1 / 4}, 6, 2, range(256)),
        (
            {"window": (2048, 1024, 2048, 2048)},
            16,
            3,
            [16 * r + c for r in range(4, 8) for c in range(2, 6)],
        ),
        (
            {"window": (3000, 3000, 2048, 2048)},
            16,
            3,
            [16 * r + c for r in range(5, 10) for c in range(5, 10)],
        ),
    ],
)
def test_few_requests_and_few_bytes(large, request_, most, parts, tiles, through_fsspec):
    with serving(large) as server:
        with fraccodec.open(
            fsspec.open(server.url).open() if through_fsspec else server.url
        ) as file:
            np.testing.assert_array_equal(file.read(**request_), decode_grid(large, **request_))
        assert len(server.sent) <= most
        assert sum(server.sent) <= 1.5 * needed(large, ("TIL0", "TIL1", "TIL2")[:parts], tiles)


def test_far_ranges_are_fetched_together(large):
    with serving(large) as server, fraccodec.open(server.url) as file:
        # No answer is sent until two requests are waiting.
        pair, met = threading.Barrier(2), threading.Event()
        server.before_body = lambda: met.is_set() or (pair.wait(20), met.set())
        file.read((4096, 4096, 9, 9))
        assert met.is_set()


def test_a_second_read_comes_from_the_cache_which_is_bounded(large):
    with serving(large) as server, fraccodec.open(server.url) as file:
        first = file.read((600, 600, 50, 50))
        server.sent.clear()
        first[:] = 0
        assert file.read((512, 512, 512, 512), scale=0.5).any() and not server.sent
        for row in range(1024, 6144, 512):
            file.read((row, 0, 2, 4096))
        server.sent.clear()
        file.read((600, 600, 50, 50))
        assert server.sent


def test_the_commands_and_xarray(server, blob, tmp_path):
    source, url = tmp_path / "a.npy", server.url.replace("a.frac", "moved.frac?key=1")
    np.save(source, ground((1100, 1100)))
    for words in (
        ["info", url],
        ["verify", url],
        ["compare", source, url],
        ["decode", url, tmp_path / "b.npy"],
    ):
        assert CliRunner().invoke(app, [*map(str, words)]).exit_code == 0
    np.testing.assert_array_equal(np.load(tmp_path / "b.npy"), decode_grid(blob))
    with xarray.open_dataset(url, engine="fraccodec", scale=0.25) as dataset:
        found = pickle.loads(pickle.dumps(dataset)).elevation
        np.testing.assert_array_equal(found, decode_grid(blob, scale=0.25))
    refused = CliRunner().invoke(app, ["encode", url, str(tmp_path / "c.frac")])
    assert "only a .frac file is read from one" in refused.output and "key" not in refused.output


def test_a_server_that_ignores_ranges_is_asked_once(server, blob):
    server.ranges = False
    with pytest.warns(FraccodecWarning, match="ignores range"), fraccodec.open(server.url) as file:
        np.testing.assert_array_equal(file.read(), decode_grid(blob))
    assert server.sent == [len(blob)]
    with fraccodec.open(fsspec.open(server.url).open()) as file:
        np.testing.assert_array_equal(file.read(), decode_grid(blob))


def test_a_dropped_connection_is_tried_again_and_then_named(server, blob):
    with fraccodec.open(server.url) as file:
        server.drops = 2
        np.testing.assert_array_equal(file.read(scale=0.25), decode_grid(blob, scale=0.25))
        server.drops = 99
        with pytest.raises(InputError, match=r"a\.frac: the connection broke"):
            file.read()
        server.drops = 0
        np.testing.assert_array_equal(file.read(), decode_grid(blob))


@pytest.mark.parametrize("through_fsspec", [False, True])
@pytest.mark.parametrize("tags", [True, False])
@pytest.mark.parametrize("change", [lambda b: b[:5000], lambda b: b + b"more", lambda b: b[::-1]])
def test_a_file_that_changes_is_an_error(server, blob, change, tags, through_fsspec):
    server.tags = tags
    with fraccodec.open(fsspec.open(server.url).open() if through_fsspec else server.url) as file:
        server.blob = change(blob)
        unseen = not tags and len(server.blob) == len(blob)
        with pytest.raises(FraccodecError, match="checksum" if unseen else "changed|cannot read"):
            file.read()


def test_failures_name_the_cause_and_no_secret(server):
    url = server.url.replace("//", "//me:secret@")
    with pytest.raises(InputError, match="404") as missing:
        fraccodec.open(url.replace("a.frac", "b.frac?key=secret"))
    assert "secret" not in str(missing.value)
    server.shift = 1
    with pytest.raises(InputError, match="other bytes"):
        fraccodec.open(url)
    server.blob = b""
    with pytest.raises(InputError, match="empty"):
        fraccodec.open(url)
    server.shutdown(), server.server_close()
    with pytest.raises(InputError, match="refused"):
        fraccodec.open(url)
    with pytest.raises(InputError, match="not known"):
        fraccodec.open("nowhere://a.frac")


def test_any_store_of_fsspec(blob):
    store = fsspec.filesystem("memory")
    store.pipe("/bucket/a.frac", blob)
    with fraccodec.open("memory://bucket/a.frac") as file:
        np.testing.assert_array_equal(file.read(scale=0.25), decode_grid(blob, scale=0.25))
        store.pipe("/bucket/a.frac", blob[::-1])
        with pytest.raises(InputError, match="changed"):
            file.read()
    store.rm("/bucket", recursive=True)
    with pytest.raises(InputError, match="no such file"):
        fraccodec.open("memory://bucket/a.frac")


def total(file):
    return float(sum(np.sum(part, dtype="f8") for part in file.read()))


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("kind", ["grid", "curves"])
@pytest.mark.parametrize("origin", ["path", "url", "stream", "memory"])
def test_an_open_file_survives_a_fork_and_a_pickle(blob, tmp_path, kind, origin):
    blob = blob if kind == "grid" else max((p.read_bytes() for p in CURVES.glob("*.frac")), key=len)
    (path := tmp_path / "a.frac").write_bytes(blob)
    wanted, forking = total(fraccodec.open(io.BytesIO(blob))), multiprocessing.get_context("fork")
    with serving(blob) as server, path.open("rb") as stream:
        sources = {"path": path, "url": server.url, "stream": stream, "memory": io.BytesIO(blob)}
        with fraccodec.open(sources[origin]) as file:
            results = forking.SimpleQueue()
            children = [forking.Process(target=lambda: results.put(total(file))) for _ in range(3)]
            for child in children:
                child.start()
            assert total(file) == wanted
            for child in children:
                child.join()
                assert child.exitcode == 0 and results.get() == wanted
            packed = pickle.dumps(file)
        with pickle.loads(packed) as copy:
            assert total(copy) == wanted
    if origin != "memory":
        with pytest.raises(InputError, match="closed"):
            file.read()

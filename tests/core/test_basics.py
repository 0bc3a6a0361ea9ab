"""The core's CRC, inflate and MessagePack agree with zlib and msgpack, and its limits with ours."""

import random
import re
import zlib
from pathlib import Path

import msgpack
import pytest

from fraccodec import CorruptError, limits
from fraccodec._native import kernels


def test_the_limits_are_those_of_python():
    header = (Path(__file__).parents[2] / "core/base/limits.hpp").read_text("utf-8")
    rows = re.findall(r"constexpr uint64_t k(\w+) = \(?(1ull << )?(\d+)(\) - 1)?;", header)
    assert len(rows) == header.count("constexpr")
    for name, power, number, less in rows:
        value = (1 << int(number) if power else int(number)) - bool(less)
        assert value == getattr(limits, re.sub(r"\B([A-Z])", r"_\1", name).upper()), name


def some_bytes(rng):
    """Noise, runs and repeats, near and far."""
    words = [rng.randbytes(rng.choice((1, 3, 40, 700))) for _ in range(rng.choice((1, 5, 90)))]
    return b"".join(rng.choices(words, k=rng.choice((0, 1, 30, 600))))


def deflated(rng, data):
    strategy = rng.choice((zlib.Z_DEFAULT_STRATEGY, zlib.Z_FIXED, zlib.Z_RLE, zlib.Z_HUFFMAN_ONLY))
    packer, cut = (
        zlib.compressobj(rng.choice((0, 1, 9)), wbits=-15, strategy=strategy),
        len(data) // 3,
    )
    start = packer.compress(data[:cut]) + packer.flush(zlib.Z_SYNC_FLUSH)
    return start + packer.compress(data[cut:]) + packer.flush()


def test_the_crc_is_zlib_s():
    rng = random.Random(0)
    for length in (*range(200), 4095, 4096, 100_003):
        assert kernels.crc32(data := rng.randbytes(length)) == zlib.crc32(data)


def test_inflate_undoes_zlib_and_keeps_to_its_limit():
    rng = random.Random(1)
    for _ in range(150):
        stream = deflated(rng, data := some_bytes(rng))
        assert kernels.inflate(stream, len(data)) == data
        for bad, most in [(stream[:-1], len(data)), (stream + b"\0", len(data))] + [
            (stream, len(data) - 1)
        ] * bool(data):
            with pytest.raises(CorruptError):
                kernels.inflate(bad, most)


def test_inflate_judges_a_changed_stream_as_zlib_does():
    rng, verdicts = random.Random(2), set()
    for _ in range(1500):
        stream = bytearray(deflated(rng, bytes(rng.choices(b"aaaabbc.", k=200))))
        stream[rng.randrange(len(stream))] ^= 1 << rng.randrange(8)
        theirs = zlib.decompressobj(-15)
        try:
            expected = theirs.decompress(stream)
            expected = expected if theirs.eof and not theirs.unused_data else None
        except zlib.error:
            expected = None
        try:
            found = kernels.inflate(bytes(stream), 1 << 20)
        except CorruptError:
            found = None
        assert found == expected
        verdicts.add(found is None)
    assert verdicts == {False, True}


def some_value(rng, depth):
    """At the edges of each of MessagePack's sizes."""
    edge = rng.choice((5, 7, 8, 15, 16, 31, 32, 63))
    length = rng.choice((0, 15, 16, 31, 32, 255, 256, 65_536))
    plain = (None, True, False, 2**edge - 1, 2**edge, -(2**edge), 1 - 2**edge, 2**64 - 1, -33)
    plain += (rng.gauss(0, 1), float("inf"), "x" * length, "h\u00f6\U0001f3d4", bytes(length))
    if not depth or rng.random() < 0.7:
        return rng.choice(plain)
    items = [some_value(rng, depth - 1) for _ in range(rng.choice((0, 2, 15, 16)))]
    return rng.choice((items, {str(number): item for number, item in enumerate(items)}))


def test_unpack_reads_what_msgpack_does_and_nothing_cut_short():
    rng = random.Random(3)
    long = [[0] * 65_536, dict.fromkeys(map(str, range(65_536)))]
    for value in (long, *(some_value(rng, 3) for _ in range(200))):
        packed = msgpack.packb({"a": value}, use_single_float=rng.random() < 0.5)
        assert repr(kernels.unpack(b"\0" + packed)) == repr(msgpack.unpackb(packed))
        with pytest.raises(CorruptError):
            kernels.unpack(b"\0" + packed[:-1])

import numpy as np
import pytest

import fraccodec
from fraccodec import wire
from fraccodec._native import kernels
from fraccodec.container import Reader, Writer, layout, pack
from fraccodec.errors import CorruptError, FraccodecError, LimitError, UnsupportedError
from tools.forge import File


def sample():
    writer = Writer()
    for tag, block in [("DATA", b"one"), ("note", b"aside"), ("DATA", b""), ("DATA", b"three")]:
        writer.add(tag, block)
    return writer.to_bytes({"kind": "test", "bound": 0.5})


def read_all(blob):
    reader = Reader.from_bytes(blob)
    return {tag: [reader.block(tag, i) for i in range(reader.count(tag))] for tag in reader.tags}


def test_blocks_and_metadata_come_back():
    assert read_all(sample()) == {"DATA": [b"one", b"", b"three"], "note": [b"aside"]}
    assert Reader.from_bytes(sample()).values["bound"] == 0.5


def test_every_byte_is_under_a_checksum():
    blob = sample()
    for bit in range(8 * len(blob)):
        flipped = bytearray(blob)
        flipped[bit // 8] ^= 1 << bit % 8
        with pytest.raises(FraccodecError):
            read_all(flipped)
    for other in [blob[:size] for size in range(len(blob))] + [blob + b"\0"]:
        with pytest.raises(FraccodecError):
            read_all(other)


def test_optional_sections_are_skipped_and_anything_else_unknown_is_named():
    file = File.parse(fraccodec.encode_grid(np.ones((2, 2))))
    assert fraccodec.decode_grid(file.with_sections(note=[b"aside"]).to_bytes()).sum() == 4
    for name, later in {
        "DATA": file.with_sections(DATA=[b"one"]),
        "colour": file.with_fields(colour=1),
        "kind 'test'": file.with_fields(kind="test"),
    }.items():
        with pytest.raises(UnsupportedError, match=name):
            fraccodec.decode_grid(later.to_bytes())
    with pytest.raises(UnsupportedError, match="version 2"):
        Reader.from_bytes(layout.MAGIC + b"\2" + sample()[5:])


def test_a_cut_file_keeps_its_first_blocks_for_salvage():
    reader = Reader.from_bytes(sample()[:-12], salvage=True)
    assert reader.block("DATA", 0) == b"one"
    assert list(reader.damaged_blocks()) == [("DATA", 2), ("note", 0)]


def test_deep_or_huge_metadata_is_refused():
    with pytest.raises(LimitError):
        kernels.unpack(b"\0\x81\xa1a" + b"\x91" * 100 + b"\0")
    with pytest.raises(LimitError):
        kernels.unpack(b"\0\x81\xa1a" + b"\x91" * 100_000 + b"\0")
    with pytest.raises(CorruptError):
        kernels.unpack(b"\1" + wire.deflate(bytes(1 << 25), 1))
    with pytest.raises(LimitError):
        pack({"tag": "x" * (1 << 25)})

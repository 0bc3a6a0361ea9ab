"""Collects blocks, then writes the head and the sections."""

import io
import shutil
import tempfile
from array import array
from collections.abc import Mapping
from typing import IO, Any, Self

from fraccodec import limits, wire
from fraccodec.container import layout, metadata

_SPOOL_BYTES = 16 << 20


class Writer:
    """Sections appear in the order of their first block.

    The head comes first and holds the index, so blocks wait here: in memory, or, given a
    `spool_folder`, in nameless temporary files there once they are large.
    """

    def __init__(self, spool_folder: str | None = None) -> None:
        self._folder = spool_folder
        self._bodies: dict[str, IO[bytes]] = {}
        self._lengths: dict[str, array[int]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for body in self._bodies.values():
            body.close()

    def add(self, tag: str, block: bytes) -> None:
        """Append a block to the section `tag`. An empty block costs one byte."""
        limits.check(len(block), limits.BLOCK_BYTES, "bytes in one block", "Split the input")
        if tag not in self._bodies:
            self._bodies[tag] = self._new_body()
            self._lengths[tag] = array("L")
        self._lengths[tag].append(len(block))
        if block:
            self._bodies[tag].write(block)
            self._bodies[tag].write(layout.checksum(block))

    def count(self, tag: str) -> int:
        """Blocks in the section so far."""
        return len(self._lengths.get(tag, ()))

    def size(self, tag: str) -> int:
        """Bytes in the section so far, with their checksums."""
        return self._bodies[tag].tell() if tag in self._bodies else 0

    def write_to(self, stream: IO[bytes], fields: Mapping[str, Any]) -> int:
        """Write the whole file, with `fields` as its metadata, and return its size."""
        contents = bytearray(wire.sized(metadata.pack(fields)))
        for tag, lengths in self._lengths.items():
            contents += tag.encode("ascii") + wire.varint(len(lengths))
            for length in lengths:
                contents += wire.varint(length)
        head = layout.MAGIC + bytes([layout.VERSION]) + wire.sized(bytes(contents))
        limits.check(len(head), limits.HEAD_BYTES, "bytes of index", "Split the input")
        stream.write(head + layout.checksum(head))
        for body in self._bodies.values():
            body.seek(0)
            shutil.copyfileobj(body, stream, 1 << 20)
        return len(head) + layout.CHECKSUM_BYTES + sum(map(self.size, self._bodies))

    def to_bytes(self, fields: Mapping[str, Any]) -> bytes:
        stream = io.BytesIO()
        self.write_to(stream, fields)
        return stream.getvalue()

    def _new_body(self) -> IO[bytes]:
        if self._folder is None:
            return io.BytesIO()
        return tempfile.SpooledTemporaryFile(_SPOOL_BYTES, dir=self._folder)

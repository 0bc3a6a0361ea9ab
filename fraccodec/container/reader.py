"""Parses the head of a .frac file and reads its blocks on demand."""

import io
import threading
from array import array
from collections.abc import Collection, Iterator
from typing import IO, Self

from fraccodec import limits, wire
from fraccodec.container import layout, metadata
from fraccodec.errors import CorruptError, InputError, UnsupportedError

# The magic, the version and the longest varint that can give the size of a head.
_PREFIX_BYTES = len(layout.MAGIC) + 1 + 5


class Reader:
    """Reads from any seekable binary stream, and from several threads at once.

    A file that is cut short, or has bytes after its end, is refused unless `salvage` is set;
    then only the blocks that are missing fail.
    """

    def __init__(self, stream: IO[bytes], *, salvage: bool = False) -> None:
        self._stream = stream
        self._lock = threading.Lock()
        stream.seek(0, io.SEEK_END)
        self.file_size = stream.tell()
        head, self.head_size = self._read_head()
        self.meta = metadata.unpack(head.sized(), "the metadata")
        # For each section, where each block starts and where the last one ends.
        self._offsets: dict[str, array[int]] = {}
        self.expected_size = self.head_size
        while head.remaining:
            self._read_section_index(head)
        if self.expected_size != self.file_size and not salvage:
            raise CorruptError(
                f"it has {self.file_size:,} bytes where its index gives {self.expected_size:,}"
            )

    @classmethod
    def from_bytes(cls, blob: bytes | bytearray | memoryview, *, salvage: bool = False) -> Self:
        if not isinstance(blob, bytes | bytearray | memoryview):
            raise InputError(
                f"expected the bytes of a .frac file, not {type(blob).__name__}. "
                "Use fraccodec.open for a path or a file"
            )
        return cls(io.BytesIO(blob), salvage=salvage)

    @property
    def tags(self) -> list[str]:
        return list(self._offsets)

    def allow(self, tags: Collection[str]) -> None:
        """Refuse the file if it has a required section that is not in `tags`."""
        for tag in self._offsets:
            if layout.is_required(tag) and tag not in tags:
                raise UnsupportedError(f"the section {tag!r}")

    def count(self, tag: str) -> int:
        """Blocks in a section; 0 if the file lacks it."""
        return len(self._offsets[tag]) - 1 if tag in self._offsets else 0

    def size(self, tag: str) -> int:
        """Bytes in a section, with their checksums."""
        return self._offsets[tag][-1] - self._offsets[tag][0] if tag in self._offsets else 0

    def block(self, tag: str, number: int = 0) -> bytes:
        """One block, with its checksum verified."""
        if not 0 <= number < self.count(tag):
            raise CorruptError(f"section {tag} has no block {number}")
        start, end = self._offsets[tag][number : number + 2]
        if start == end:
            return b""
        if end > self.file_size:
            raise CorruptError(f"block {number} of section {tag} is cut off")
        data = self._read(start, end - start)
        block = data[: -layout.CHECKSUM_BYTES]
        if layout.checksum(block) != data[-layout.CHECKSUM_BYTES :]:
            raise CorruptError(f"block {number} of section {tag} fails its checksum")
        return block

    def damaged_blocks(self) -> Iterator[tuple[str, int]]:
        """The tag and number of every block that is missing or fails its checksum."""
        for tag in self._offsets:
            for number in range(self.count(tag)):
                try:
                    self.block(tag, number)
                except CorruptError:
                    yield tag, number

    def _read(self, start: int, count: int) -> bytes:
        pieces = []
        with self._lock:
            self._stream.seek(start)
            while count > 0 and (piece := self._stream.read(count)):
                pieces.append(piece)
                count -= len(piece)
        return b"".join(pieces)

    def _read_head(self) -> tuple[wire.Cursor, int]:
        start = self._read(0, _PREFIX_BYTES)
        if not start.startswith(layout.MAGIC):
            raise InputError("this is not a .frac file. Make one with `fraccodec encode`")
        prefix = wire.Cursor(start, "the head")
        prefix.take(len(layout.MAGIC))
        if (version := prefix.byte()) != layout.VERSION:
            raise UnsupportedError(f"format version {version}")
        end = prefix.varint(limits.HEAD_BYTES) + prefix.position
        size = end + layout.CHECKSUM_BYTES
        if size > self.file_size:
            raise CorruptError("it is cut short inside its head")
        head = (start + self._read(len(start), size - len(start)))[:size]
        if layout.checksum(head[:end]) != head[end:]:
            raise CorruptError("its head fails its checksum")
        return wire.Cursor(head[prefix.position : end], "the head"), size

    def _read_section_index(self, head: wire.Cursor) -> None:
        name = head.take(layout.TAG_BYTES)
        if not (name[:1].isalpha() and name.isalnum()) or name.decode() in self._offsets:
            raise CorruptError(f"its index has an invalid or repeated tag, {name!r}")
        limits.check(len(self._offsets) + 1, limits.SECTIONS, "sections", "Encode it again")
        offsets = array("Q", [self.expected_size])
        for _ in range(head.varint(head.remaining)):
            if length := head.varint(limits.BLOCK_BYTES):
                self.expected_size += length + layout.CHECKSUM_BYTES
            offsets.append(self.expected_size)
        self._offsets[name.decode()] = offsets

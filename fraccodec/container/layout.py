"""Constants that the reader and the writer share."""

import zlib

MAGIC = b"\x89FRC"
VERSION = 1
TAG_BYTES = 4
CHECKSUM_BYTES = 4


def checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CHECKSUM_BYTES, "little")


def is_required(tag: str) -> bool:
    """A reader that does not know a section may skip it unless its tag starts with a capital."""
    return tag[0].isupper()

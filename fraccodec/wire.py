"""Varints and deflation, and the bounds-checked reader of the codes of the papers' models."""

import struct
import zlib
from typing import Any

from fraccodec.errors import CorruptError


def varint(value: int) -> bytes:
    """An unsigned integer below 2**64, seven bits a byte, low bits first."""
    out = bytearray()
    while value > 0x7F:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)
    return bytes(out)


def signed_varint(value: int) -> bytes:
    """A signed integer as the varint of 0, -1, 1, -2, ... numbered from 0."""
    return varint(2 * value if value >= 0 else -2 * value - 1)


def sized(data: bytes) -> bytes:
    """`data` after its length."""
    return varint(len(data)) + data


def deflate(data: bytes, level: int = 9) -> bytes:
    """A raw DEFLATE stream; the container has the checksum."""
    return zlib.compress(data, level, wbits=-15)


class Cursor:
    """Reads fields from `data` in order. `what` names the data in errors."""

    def __init__(self, data: bytes, what: str) -> None:
        self._data = data
        self.position = 0
        self.what = what

    @property
    def remaining(self) -> int:
        return len(self._data) - self.position

    def take(self, count: int) -> bytes:
        start = self.position
        if not 0 <= count <= len(self._data) - start:
            raise CorruptError(f"{self.what} ends early")
        self.position = start + count
        return self._data[start : start + count]

    def byte(self) -> int:
        try:
            value = self._data[self.position]
        except IndexError:
            raise CorruptError(f"{self.what} ends early") from None
        self.position += 1
        return value

    def unpack(self, layout: str) -> tuple[Any, ...]:
        """Little-endian fields in the notation of `struct`."""
        return struct.unpack("<" + layout, self.take(struct.calcsize("<" + layout)))

    def varint(self, most: int = (1 << 64) - 1) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                if value > most:
                    raise CorruptError(f"{self.what} holds {value} where at most {most} fits")
                return value
        raise CorruptError(f"{self.what} holds a number of more than ten bytes")

    def signed_varint(self) -> int:
        value = self.varint()
        return (value >> 1) ^ -(value & 1)

    def sized(self) -> bytes:
        return self.take(self.varint())

    def rest(self) -> bytes:
        return self.take(self.remaining)

    def finish(self) -> None:
        if self.remaining:
            raise CorruptError(f"{self.what} has {self.remaining} bytes left over")

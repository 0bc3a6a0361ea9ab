"""What makes samples exact: remainders, palettes and patches. See spec/grids.md."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fraccodec import wire
from fraccodec._native import kernels
from fraccodec.errors import CorruptError

_MOST_TAILS = 64


def ranks(samples: np.ndarray) -> np.ndarray:
    """Numbers that count the values of the type in order, with both zeros at 0."""
    if samples.dtype.kind != "f":
        return samples.astype(np.int64)
    bits = samples.view(f"i{samples.itemsize}")
    sizes = (bits & np.iinfo(bits.dtype).max).astype(np.int64)
    return np.where(bits < 0, -sizes, sizes)


def from_ranks(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if dtype.kind != "f":
        return numbers.astype(dtype)
    sizes = np.abs(numbers).astype(f"i{dtype.itemsize}").view(dtype)
    return np.where(numbers < 0, -sizes, sizes)


@dataclass(frozen=True)
class Tails:
    """The lowest `bits` of every rank are one of `values`: a power of two of them, from 0.

    Float32 heights that were shifted or averaged as float64 have a few such tails.
    """

    bits: int
    values: tuple[int, ...] = (0,)

    @property
    def index_bits(self) -> int:
        return len(self.values).bit_length() - 1

    def to_bytes(self) -> bytes:
        return bytes([self.bits, self.index_bits]) + b"".join(map(wire.varint, self.values[1:]))

    @classmethod
    def parse(cls, cursor: wire.Cursor) -> Self:
        bits = cursor.varint(62)
        count = 1 << cursor.varint(min(bits, 8))
        return cls(bits, (0, *(cursor.varint((1 << bits) - 1) for _ in range(count - 1))))

    @classmethod
    def find(cls, samples: np.ndarray) -> Self:
        """The tails that save the most bits, of those that every one of `samples` has."""
        numbers = ranks(samples)
        used = int(np.bitwise_or.reduce(numbers))
        best = cls(min((used & -used).bit_length() - 1 if used else 0, 52))
        for bits in range(max(best.bits + 1, 16), 48) if samples.itemsize == 8 else ():
            if len(np.unique(numbers[:: len(numbers) // 1024 + 1] % (1 << bits))) > _MOST_TAILS:
                break
            found = np.union1d(numbers % (1 << bits), [0]).tolist()
            if len(found) > min(_MOST_TAILS, len(numbers) // 16):
                break
            spare = (1 << (len(found) - 1).bit_length()) - len(found)
            tails = cls(bits, (*found, *[found[-1]] * spare))
            if bits - tails.index_bits > best.bits - best.index_bits:
                best = tails
        return best


class Remainders:
    """Samples as whole work values, and how far each lies towards the next one.

    `floors` and `ceilings` are the samples that the work values and the next ones stand for. A
    remainder counts values of the type, with the number of a tail in place of its low bits.
    """

    def __init__(
        self, work: np.ndarray, floors: np.ndarray, ceilings: np.ndarray, tails: Tails
    ) -> None:
        self._work, self._dtype, self._tails = work.astype(np.int32), floors.dtype, tails
        self._floors = ranks(floors)
        self._most = np.maximum(ranks(ceilings) - self._floors - 1, 0) >> tails.bits
        # A float's exponent is its length in bits. Clearing each bit below a set one keeps the
        # conversion from rounding up.
        lengths = np.frexp(self._most & ~(self._most >> 1))[1]
        self._widths = (lengths + tails.index_bits).astype(np.uint8)
        self._values = np.zeros(work.shape, np.int64)

    def leave_out(self, where: np.ndarray) -> None:
        self._widths[where] = 0

    def encode(self, samples: np.ndarray, spacings: list[int]) -> list[bytes]:
        """The remainders of each part. A part has every `spacing`th sample that is new."""
        tails, above = self._tails, ranks(samples) - self._floors
        self._values = np.clip(above >> tails.bits, 0, self._most)
        if tails.index_bits:
            index = np.searchsorted(tails.values[:-1], above % (1 << tails.bits))
            self._values = self._values << tails.index_bits | index
        self._values[self._widths == 0] = 0
        parts = []
        for level, widths in self._parts(spacings):
            streams = kernels.encode_remainders(self._work[level], widths, self._values[level])
            parts.append(b"".join(map(wire.sized, streams)))
        return parts

    def decode(self, parts: list[tuple[bytes, bytes]], spacings: list[int]) -> None:
        for (flags, bits), (level, widths) in zip(parts, self._parts(spacings), strict=True):
            values = np.ascontiguousarray(self._values[level])
            kernels.decode_remainders(flags, bits, self._work[level], widths, values)
            self._values[level] = values
        if (self._values >> self._tails.index_bits > self._most).any():
            raise CorruptError("a remainder is too large")

    def samples(self) -> np.ndarray:
        tails = self._tails
        above = self._values >> tails.index_bits << tails.bits
        if tails.index_bits:
            above += np.array(tails.values)[self._values % len(tails.values)]
        return from_ranks(self._floors + above, self._dtype)

    def _parts(self, spacings: list[int]) -> list[tuple[tuple[slice, slice], np.ndarray]]:
        parts, widths = [], self._widths.copy()
        for spacing in spacings:
            level = np.s_[::spacing, ::spacing]
            parts.append((level, widths[level].copy()))
            widths[level] = 0
        return parts


def pack_words(words: np.ndarray) -> bytes:
    """Unsigned integers as deflated planes of bytes, each a change from the one before."""
    changes = np.diff(words, prepend=words.dtype.type(0)).astype(words.dtype.newbyteorder("<"))
    return wire.sized(
        wire.deflate(changes.view(np.uint8).reshape(-1, words.itemsize).T.tobytes(), 6)
    )


def unpack_words(data: bytes, count: int, size: int) -> np.ndarray:
    planes = wire.inflate(data, count * size, "a list of samples")
    if len(planes) != count * size:
        raise CorruptError("a list of samples has the wrong length")
    changes = np.frombuffer(planes, np.uint8).reshape(size, count).T.copy().view(f"<u{size}")
    return changes.cumsum(dtype=f"u{size}")


def pack_samples(samples: np.ndarray) -> bytes:
    return wire.varint(len(samples)) + pack_words(samples.view(f"u{samples.itemsize}"))


def parse_samples(cursor: wire.Cursor, dtype: np.dtype, most: int) -> np.ndarray:
    count = cursor.varint(most)
    return unpack_words(cursor.sized(), count, dtype.itemsize).view(dtype)


def pack_patches(samples: np.ndarray, wrong: np.ndarray, spacings: list[int]) -> list[bytes]:
    """For each part, its samples that are `wrong`, and their places in its level."""
    parts, wrong = [], wrong.copy()
    for spacing in spacings:
        level = np.s_[::spacing, ::spacing]
        places = np.flatnonzero(wrong[level]).astype(np.uint32)
        patches = pack_samples(samples[level][wrong[level]]) + pack_words(places)
        parts.append(patches if len(places) else b"")
        wrong[level] = False
    return parts


def apply_patches(cursor: wire.Cursor, level: np.ndarray) -> None:
    samples = parse_samples(cursor, level.dtype, level.size)
    places = unpack_words(cursor.sized(), len(samples), 4).astype(np.int64)
    if (places >= level.size).any() or (np.diff(places) <= 0).any():
        raise CorruptError("its patches are out of order, or outside it")
    level[np.divmod(places, level.shape[1])] = samples

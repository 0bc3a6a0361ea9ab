"""What makes samples exact: remainders, palettes and patches. See spec/grids.md."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from fraccodec import wire

_MOST_TAILS = 64
_LIKELY_SHARE = 0.02


def ranks(samples: np.ndarray) -> np.ndarray:
    """Numbers that count the values of the type in order, with both zeros at 0."""
    if samples.dtype.kind != "f":
        return samples.astype(np.int64)
    bits = samples.view(f"i{samples.itemsize}")
    sizes = (bits & np.iinfo(bits.dtype).max).astype(np.int64)
    return np.where(bits < 0, -sizes, sizes)


@dataclass(frozen=True)
class Tails:
    """The lowest `bits` of every rank are one of `values`: a power of two of them, from 0.

    Float32 heights that were shifted or averaged as float64 have a few such tails. `counted`
    ranks are the lattice's numerators, and `plain` remainders have no flags.
    """

    bits: int
    values: tuple[int, ...] = (0,)
    counted: bool = False
    plain: bool = False

    @property
    def index_bits(self) -> int:
        return len(self.values).bit_length() - 1

    def to_bytes(self) -> bytes:
        return bytes([self.bits, self.index_bits]) + b"".join(map(wire.varint, self.values[1:]))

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


def seem_random(samples: np.ndarray, step: float) -> bool:
    """Whether few samples lie on the floors or repeat a neighbour, so flags would not pay."""
    rows = samples[::8]
    likely = np.count_nonzero(rows % step == 0) + np.count_nonzero(rows[:, 1:] == rows[:, :-1])
    below = samples[1::8]
    likely += np.count_nonzero(rows[: len(below)] == below)
    return bool(likely < _LIKELY_SHARE * rows.size)


def pack_words(words: np.ndarray) -> bytes:
    """Unsigned integers as deflated planes of bytes, each a change from the one before."""
    changes = np.diff(words, prepend=words.dtype.type(0)).astype(words.dtype.newbyteorder("<"))
    return wire.sized(
        wire.deflate(changes.view(np.uint8).reshape(-1, words.itemsize).T.tobytes(), 6)
    )


def pack_samples(samples: np.ndarray) -> bytes:
    return wire.varint(len(samples)) + pack_words(samples.view(f"u{samples.itemsize}"))


def pack_patches(samples: np.ndarray, wrong: np.ndarray, spacings: Iterable[int]) -> list[bytes]:
    """For each part, its samples that are `wrong`, and their places in its level."""
    parts, wrong = [], wrong.copy()
    for spacing in spacings:
        level = np.s_[::spacing, ::spacing]
        places = np.flatnonzero(wrong[level]).astype(np.uint32)
        patches = pack_samples(samples[level][wrong[level]]) + pack_words(places)
        parts.append(patches if len(places) else b"")
        wrong[level] = False
    return parts

"""curve-exact.md: pieces that are stored bit for bit."""

import math
import struct
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from .conventions import Array, require
from .curve_header import CurveStream, Gamma, fresh, length
from .range_coder import Bit, bit_models


@dataclass
class Memory:
    is_known: Bit = field(default_factory=Bit)
    values: list[int] = field(default_factory=list)
    tallies: list[int] = field(default_factory=list)


Memories = defaultdict[int, Memory]


class Differences:
    def __init__(self) -> None:
        self.at_least, self.leading, self.negative = bit_models(), fresh(65, 3), fresh(9)


def wrap(n: int) -> int:
    return (n + 2**63) % 2**64 - 2**63


def block(data: bytes, count: int) -> list[tuple[Array, bool]]:
    """The x, y and z of each piece's vertices, and whether its z varies."""
    stream = CurveStream(data)
    z_varies, is_closed, sizes = Bit(), Bit(), Gamma()
    pieces = [
        (stream.bit(z_varies), stream.bit(is_closed), stream.count(sizes) + 1) for _ in range(count)
    ]
    *starts, total = accumulate((rows for _, _, rows in pieces), initial=0)
    require(total <= 2**18, "a block has over 2^18 rows")

    table = np.zeros((total, 3))
    memories: Memories = defaultdict(Memory)
    lasts = None
    for k in range(3 if any(varying_z for varying_z, _, _ in pieces) else 2):
        table[:, k], lasts = column(stream, total, set(starts), lasts, memories)
    stream.end()

    decoded = []
    for start, (varying_z, closed, rows) in zip(starts, pieces, strict=True):
        vertices = table[[*range(start, start + rows), *[start] * closed]]
        if not varying_z:
            vertices[:, 2] = 0
        decoded.append((vertices, bool(varying_z)))
    return decoded


def column(
    stream: CurveStream,
    rows: int,
    starts: Collection[int],
    guides: list[int] | None,
    memories: Memories,
) -> tuple[list[float], list[int]]:
    """Each row's value, and its `last`."""
    number = stream.bits(7)
    scale = float(10**number if number < 23 else 2 ** (number - 22))
    has_ulps, smooth, remember = stream.bits(1), stream.bits(1), stream.bits(1)
    steps, jumps, old_ulps, new_ulps = (Differences() for _ in range(4))
    known: dict[int, int] = {}
    whole = step = last = before = signs = last_jump = last_ulps = 0
    values, lasts = [], []
    for row in range(rows):
        if row in starts:
            jump = difference(stream, jumps, last_jump)
            last_jump = (last_jump + length(abs(jump)) + 1) // 2
            whole, step = wrap(whole + jump), 0
        else:
            expected = (last + before + (guides[row] if guides else last) + 1) // 3
            miss = difference(stream, steps, expected, signs, memories if remember else None)
            before, last = last, length(abs(miss))
            signs = signs % 3 * 3 + (0 if miss == 0 else 1 if miss > 0 else 2)
            step = wrap((step if smooth else 0) + miss)
            whole = wrap(whole + step)

        if not has_ulps:
            ulps = 0
        elif whole in known:
            ulps = wrap(known[whole] + difference(stream, old_ulps, 0))
        else:
            ulps = difference(stream, new_ulps, last_ulps)
            last_ulps = length(abs(ulps))
        known[whole] = ulps

        (bits,) = struct.unpack("<q", struct.pack("<d", float(whole) / scale))
        (value,) = struct.unpack("<d", struct.pack("<q", wrap(bits + ulps)))
        require(math.isfinite(value), "a coordinate is not finite")
        values.append(value)
        lasts.append(last)
    return values, lasts


def difference(
    stream: CurveStream,
    model: Differences,
    expected: int,
    signs: int = 0,
    memories: Memories | None = None,
) -> int:
    n = expected
    while n > 0 and not stream.bit(model.at_least[expected, n]):
        n -= 1
    if n == expected:
        while n < 64 and stream.bit(model.at_least[expected, n + 1]):
            n += 1
    if n == 0:
        return 0
    memory = memories[n] if memories is not None and n > 3 else None
    if memory and memory.values and stream.bit(memory.is_known):
        size = recall(stream, memory)
    else:
        depth = min(n - 1, 2)
        top = 2**depth + stream.tree(model.leading[n], depth)
        size = top * 2 ** (n - 1 - depth) + stream.bits(n - 1 - depth)
        if memory and len(memory.values) < 2**14:
            memory.values.append(size)
            memory.tallies.append(1)
    return wrap(-size if stream.bit(model.negative[signs]) else size)


def recall(stream: CurveStream, memory: Memory) -> int:
    place = 0
    for depth in reversed(range(length(len(memory.values) - 1))):
        half = 2**depth
        if place + half < len(memory.values):
            low = sum(memory.tallies[place : place + half])
            high = sum(memory.tallies[place + half : place + 2 * half])
            if stream.decide(max(high * 65536 // (low + high), 1)):
                place += half
    memory.tallies[place] += 1
    return memory.values[place]

"""grid-flat.md: the flat coding and remainders."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .conventions import Array, require
from .range_coder import Number, PlainBits, Stream, bit_models, number_models


def near(a: int, b: int) -> bool:
    return abs(a - b) <= 3


def flat(data: bytes, rows: int, columns: int) -> Array:
    decoder = FlatDecoder(data, columns)
    for _ in range(rows):
        decoder.add_row()
    decoder.stream.end()
    return np.array(decoder.rows[2:], np.int64)[:, 2:-2]


class FlatDecoder:
    """Each row has two places before its numbers and two after, so column 0 has the index 2."""

    def __init__(self, data: bytes, columns: int) -> None:
        self.stream = Stream(data)
        self.stop = columns + 2
        self.rows = [[0] * (columns + 4), [0] * (columns + 4)]
        self.under = [0] * (columns + 4)
        self.behind = 0
        self.whole_run, self.guessed = bit_models(), bit_models()
        self.anchored, self.sign = bit_models(), bit_models()
        self.run, self.step = Number(), number_models()

    def add_row(self) -> None:
        above = self.rows[-1]
        self.behind = above[2]
        row = [above[2], above[2]]
        while len(row) < self.stop:
            x = len(row)
            N = above[x]
            broken = False
            if row[x - 1] == N == above[x - 1]:
                end = next((k for k in range(x + 1, self.stop) if above[k] != N), None)
                span = self.stop - x if end is None else end - x - 2
                if span >= 8:
                    if self.stream.bit(self.whole_run[span.bit_length() - 1]):
                        row += [N] * span
                        continue
                    count = self.stream.number(self.run)
                    require(count < span, "a broken run is as long as its span")
                    row += [N] * count
                    broken = True
            x = len(row)
            number = self.one_number(row, broken)
            require(abs(number) <= 2**23, "a flat number is above 2^23")
            if not near(number, row[x - 1]):
                self.behind = row[x - 1]
            if not near(number, above[x]):
                self.under[x] = above[x]
            row.append(number)
        self.rows.append([*row, row[-1], row[-1]])

    def one_number(self, row: list[int], broken: bool) -> int:
        x, stream = len(row), self.stream
        NN, NNE = self.rows[-2][x : x + 2]
        NWW, NW, N, NE, NEE = self.rows[-1][x - 2 : x + 3]
        WW, W = row[x - 2 :]

        smooth = near(W, N) and near(W, NW)
        pattern = 0
        if not broken:
            tests = (W == NW, N == NW, N == NE, W == N, W == WW, N == NN, NE == NNE, NE == NEE)
            for test in (*tests, NW == NWW, smooth, near(N, NE)):
                pattern = 2 * pattern + test
        guesses = (W, N, NE, W + N - NW, NW)
        for k, guess in enumerate(guesses):
            passed_over = guess in guesses[:k] or (broken and k == 0)
            if not passed_over and stream.bit(self.guessed[k, pattern]):
                return guess

        kept: dict[int, int] = {}
        anchors = (W + N - NW if smooth else W, N, NE, self.under[x], self.behind)
        for k, anchor in enumerate(anchors):
            if not any(near(anchor, earlier) for earlier in kept.values()):
                kept[k] = anchor
        setting = (W == N) + 2 * smooth + 4 * (W == WW and N == NN)
        *asked, last = kept
        chosen = next((k for k in asked if stream.bit(self.anchored[k, setting])), last)
        first = chosen == 0
        size = stream.number(self.step[setting if first else 8])
        trend = W - WW + N - NN
        slope = 1 + (trend > 0) + 2 * (trend < 0) + 3 * (size > 3) if first else 0
        if size and stream.bit(self.sign[slope]):
            return kept[chosen] - size
        return kept[chosen] + size


@dataclass(frozen=True)
class Tails:
    dropped: int
    index_bits: int
    tail: Array


def rank(samples: Array) -> Array:
    if samples.dtype.kind != "f":
        return samples.astype(np.int64)
    size = np.abs(samples).view(f"i{samples.itemsize}").astype(np.int64)
    return np.where(np.signbit(samples), -size, size)


def of_rank(ranks: Array, dtype: np.dtype) -> Array:
    if dtype.kind != "f":
        return ranks.astype(dtype)
    size = np.abs(ranks).astype(f"i{dtype.itemsize}").view(dtype)
    return np.where(ranks < 0, -size, size)


def with_remainders(
    u: Array,
    floor: Array,
    ceiling: Array,
    in_range: Array,
    tails: Tails,
    plain: bool,
    parts: Sequence[tuple[int, bytes, bytes]],
) -> Array:
    """The ranks of a level's samples, which lie from `floor` towards `ceiling`.

    Each part is its stride in that level, its `flags` and its `bits`.
    """
    require(np.all(np.abs(u) <= 2**23), "a work value with a remainder is above 2^23")
    dropped, index_bits = tails.dropped, tails.index_bits
    most = np.maximum(ceiling - floor - 1, 0) >> dropped
    width = index_bits + np.array([[n.bit_length() for n in row] for row in most.tolist()])
    width[~in_range] = 0
    remainders = np.zeros(u.shape, np.int64)
    for stride, flags, bits in parts:
        level = np.s_[::stride, ::stride]
        read = read_plain_remainders if plain else read_remainders
        read(remainders[level], u[level], width[level], Stream(flags), PlainBits(bits))
        width[level] = 0
    high = remainders >> index_bits
    require(np.all(high <= most), "a remainder reaches the next work value")
    return floor + (high << dropped) + tails.tail[remainders % 2**index_bits]


def read_plain_remainders(
    remainders: Array, u: Array, width: Array, flags: Stream, bits: PlainBits
) -> None:
    remainders[width > 0] = [bits.plain(n) for n in width[width > 0].tolist()]
    flags.end()
    bits.end()


def read_remainders(
    remainders: Array, u: Array, width: Array, flags: Stream, bits: PlainBits
) -> None:
    repeats, zero = bit_models(), bit_models()
    for y in range(u.shape[0]):
        history = 0
        for x in np.flatnonzero(width[y]).tolist():
            left = int(remainders[y, x - 1]) if x else None
            up = int(remainders[y - 1, x]) if y else None
            if left is not None and u[y, x - 1] == u[y, x] and flags.bit(repeats[0, history]):
                remainder, repeated = left, 1
            elif up is not None and u[y - 1, x] == u[y, x] and flags.bit(repeats[1, history]):
                remainder, repeated = up, 1
            else:
                repeated = 0
                setting = (left == 0) + 2 * (up == 0)
                remainder = 0 if flags.bit(zero[setting]) else bits.plain(int(width[y, x]))
            history = (2 * history + repeated) % 4
            remainders[y, x] = remainder
    flags.end()
    bits.end()

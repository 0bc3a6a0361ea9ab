"""grid-refinement.md: work values from coarse to fine.

Every array here is float32, and NumPy keeps that type when the other operand is a Python number.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from .container import Fields
from .conventions import Array, ceil, clip, require
from .range_coder import Bit, Number, PlainBits, Stream, bit_models

# The row and column of point [0][0] of each pass.
CORNERS = ((1, 1), (0, 1), (1, 0))
# Places of the new level past each edge: 4 parents.
MARGIN = 8
PAIRS = tuple(
    [(int(d), int(r)) for d, r in (pair.split(",") for pair in row.split())]
    for row in (
        "1,1 1,-1 1,3 3,1 1,-3 3,-1 3,3 3,-3 1,5 5,1 1,-5 5,-1",
        "0,1 1,0 1,2 2,1 1,-2 2,-1 0,3 3,0 2,3 3,2 2,-3 3,-2",
        "0,1 1,0 1,2 2,1 1,-2 2,-1 1,1 1,-1 0,3 3,0 1,3 1,-3",
    )
)
FIRST_CONTEXTS = (
    (28, 28, 25, 25, 19, 19, 22, 0),
    (28, 28, 25, 22, 16, 19, 28, 22),
    (28, 25, 22, 22, 16, 16, 25, 26),
)

Around = Callable[[int, int], Array]


@dataclass(frozen=True)
class Predictors:
    """The maps of a tile, with an entry for each of its rows and columns."""

    cell: int
    factor: Array  # 0 where the map does not predict
    domain_row: Array
    domain_column: Array


@dataclass(frozen=True)
class Layout:
    """What the refinement needs to know of a tile. Each array has the tile's shape."""

    whole: bool
    soft: bool
    in_range: Array
    pin: Array  # NaN where the class is not pinned
    at_seam: Array
    maps: Predictors | None


@dataclass
class Parameters:
    terms: list[int]
    contexts: list[int]
    stencil: int = 0
    tail: int = 1
    corrected: bool = False

    @property
    def T(self) -> int:
        return (8, 16, 44)[self.stencil]


def first_parameters(which: int) -> Parameters:
    terms = [0] * 44
    terms[1:5] = [(-32, -32, -16)[which]] * 4
    terms[7] = 1024
    return Parameters(terms, list(FIRST_CONTEXTS[which]))


@dataclass
class Streams:
    """The three streams of a part, and the models of its parameters."""

    parameters: Stream
    bits: PlainBits
    symbols: "Rans"
    any: Bit = field(default_factory=Bit)
    new_terms: Bit = field(default_factory=Bit)
    new_contexts: Bit = field(default_factory=Bit)
    term: Number = field(default_factory=Number)
    context: Number = field(default_factory=Number)
    new_shortening: Bit = field(default_factory=Bit)
    any_quiet: Bit = field(default_factory=Bit)
    busy: dict[int, Bit] = field(default_factory=bit_models)

    def update(self, p: Parameters) -> None:
        stream = self.parameters
        p.corrected = bool(stream.bit(self.any))
        if stream.bit(self.new_terms):
            p.stencil = stream.bits(2)
            require(p.stencil != 3, "the stencil is 3")
            grain = stream.bits(3)
            p.terms[p.T :] = [0] * (44 - p.T)
            for k in range(p.T):
                p.terms[k] += stream.integer(self.term) * 2**grain
                require(abs(p.terms[k]) <= 8192, "a term is past 8192")
        if (p.corrected or p.stencil == 2) and stream.bit(self.new_contexts):
            p.tail = stream.bits(2)
            for k in range(8):
                p.contexts[k] += stream.integer(self.context)
                require(0 <= p.contexts[k] <= 127, "a context is outside 0 to 127")

    def shortening(self, before: tuple[int, int]) -> tuple[int, int]:
        """`limit` and `parts`."""
        stream = self.parameters
        return (stream.bits(5), stream.bits(4)) if stream.bit(self.new_shortening) else before

    def areas(self, R: int, C: int, earlier: Array | None) -> Array:
        """Whether each is busy."""
        busy = np.ones((ceil(R, 8), ceil(C, 32)), np.int64)
        if self.parameters.bit(self.any_quiet):
            for i, j in np.ndindex(busy.shape):
                left, up = busy[i, j - 1] if j else 1, busy[i - 1, j] if i else 1
                context = left + 2 * up + 4 * (2 if earlier is None else earlier[i, j])
                busy[i, j] = self.parameters.bit(self.busy[int(context)])
        return busy


def refine(tile: Layout, parts: Sequence[tuple[int, bytes, bytes, bytes]]) -> Array:
    """The work values of the last part's level. A part is its stride and its three fields."""
    H, W = tile.in_range.shape
    S = 2
    while max(H, W) > S:
        S *= 2
    values, sizes, detail = (np.zeros((1, 1), np.float32) for _ in range(3))
    passes = [first_parameters(which) for which in range(3)]
    shortening = 0, 0
    for number, (stride, parameters, bits, symbols) in enumerate(parts):
        streams = Streams(Stream(parameters), PlainBits(bits), Rans(symbols))
        if number == 0:
            values[0, 0] = streams.parameters.integer(Number())
        while stride < S:
            step = Step(tile, S, values, sizes, detail)
            for which, p in enumerate(passes):
                streams.update(p)
                if tile.soft and p.corrected:
                    step.shortening = shortening = streams.shortening(shortening)
                    step.busy = streams.areas(step.R, step.C, step.busy)
                for i in range(step.R):
                    step.add_row(which, i, p, streams)
            S //= 2
            values, sizes, detail = (a[: ceil(H, S), : ceil(W, S)] for a in step.end())
        streams.parameters.end()
        streams.bits.end()
        streams.symbols.end()
    return values


def go_on(parents: Array) -> Array:
    """Adds 4 places past each end of each row."""
    columns = list(parents.T)
    inside = min(1, len(columns) - 1)
    rise_before, rise_after = columns[0] - columns[inside], columns[-1] - columns[-1 - inside]
    for _ in range(4):
        columns = [columns[0] + rise_before, *columns, columns[-1] + rise_after]
    return np.stack(columns, axis=1)


class Step:
    """The new level while it is made. Its arrays reach MARGIN places past the planes."""

    def __init__(self, tile: Layout, S: int, parents: Array, sizes: Array, detail: Array) -> None:
        self.tile, self.S, self.D = tile, S, detail
        self.R, self.C = parents.shape
        self.shortening = 0, 0
        self.busy: Array | None = None
        P = self.P = go_on(go_on(parents).T).T
        shape = (2 * P.shape[0] - 1, 2 * P.shape[1] - 1)
        self.value, self.correction, self.size = (np.zeros(shape, np.float32) for _ in range(3))
        self.value[::2, ::2] = P
        self.size[::2, ::2] = np.pad(sizes, 4, mode="edge")
        # Inside the planes, the passes write over these.
        pairs = P[:, :-1] + P[:, 1:]
        self.value[1::2, 1::2] = (pairs[:-1] + pairs[1:]) * 0.25
        self.value[::2, 1::2] = (pairs + pairs) * 0.25

    def add_row(self, which: int, i: int, p: Parameters, streams: Streams) -> None:
        tile = self.tile
        y, x = 2 * i + CORNERS[which][0], CORNERS[which][1]

        def around(array: Array) -> Around:
            return lambda d, r: array[MARGIN + y + d, MARGIN + x + r :: 2][: self.C]

        H, W = tile.in_range.shape
        row, columns = y * self.S // 2, (x + 2 * np.arange(self.C)) * self.S // 2
        inside = (row < H) & (columns < W)
        row, columns = min(row, H - 1), np.minimum(columns, W - 1)

        map_term = np.zeros(self.C, np.float32)
        if tile.maps and tile.maps.cell // 4 >= self.S:
            maps = tile.maps
            source = self.D[maps.domain_row[row] // self.S, maps.domain_column[columns] // self.S]
            map_term[inside] = (maps.factor[row, columns] * source)[inside]

        V, K, Z = around(self.value), around(self.correction), around(self.size)
        predicted, deviation = predict(which, p, V, K, Z, map_term)
        grade = clip((deviation.view(np.int32) >> 21) - 488, 1, 111)
        unit = np.ones(self.C, np.float32)
        if not tile.whole:
            at_seam = tile.at_seam[row, columns]
            unit[at_seam] = 0.5
            grade[at_seam] = np.minimum(grade[at_seam] + 4, 111)
        grade[~(inside & tile.in_range[row, columns])] = 0
        pin = tile.pin[row, columns]
        predicted = np.where(inside & ~np.isnan(pin), pin, predicted)

        near = np.rint(predicted)
        n = np.zeros(self.C, np.float32)
        if p.corrected:
            off = tile.whole & (grade < 24) & (np.abs(predicted - near) > 0.25)
            has = np.s_[:] if self.busy is None else self.busy[i // 8, np.arange(self.C) // 32] > 0
            n[has] = read_numbers(
                streams, p.tail, tile.whole, grade[has].tolist(), off[has].tolist()
            )
        if tile.whole:
            V(0, 0)[:] = np.where(predicted < near, near - n, near + n)
            K(0, 0)[:] = V(0, 0) - predicted
        else:
            limit, parts = self.shortening
            short = np.minimum(np.maximum(limit - grade, 0) * 0.0625, parts / 32).astype(np.float32)
            K(0, 0)[:] = (n - clip(n, -short, short)) * unit
            V(0, 0)[:] = predicted + K(0, 0)

    def end(self) -> tuple[Array, Array, Array]:
        """The values, sizes and detail of the new level."""
        R, C = self.R, self.C
        planes = np.s_[MARGIN : MARGIN + 2 * R, MARGIN : MARGIN + 2 * C]
        values, sizes = self.value[planes], np.abs(self.correction[planes])
        c0, c1, c2 = (sizes[y::2, x::2] for y, x in CORNERS)
        sizes[::2, ::2] = ((self.size[planes][::2, ::2] + c0) + (c1 + c2)) * 0.25

        def Q(i: int, j: int) -> Array:
            return self.P[4 + i : 4 + i + R, 4 + j : 4 + j + C]

        def mid(i: int) -> Array:
            return half(Q(i, -1), Q(i, 0), Q(i, 1), Q(i, 2))

        detail = np.zeros_like(values)
        detail[1::2, 1::2] = values[1::2, 1::2] - half(mid(-1), mid(0), mid(1), mid(2))
        detail[::2, 1::2] = values[::2, 1::2] - mid(0)
        detail[1::2, ::2] = values[1::2, ::2] - half(Q(-1, 0), Q(0, 0), Q(1, 0), Q(2, 0))
        return values, sizes, detail


def half(a: Array, b: Array, c: Array, d: Array) -> Array:
    return (b + c) * 0.5 + ((b + c) - (a + d)) * 0.0625


def weigh(w: Sequence[float], x: Sequence[Array]) -> Array:
    even, odd = w[0] * x[0], w[1] * x[1]
    for k in range(2, len(w), 2):
        even, odd = even + w[k] * x[k], odd + w[k + 1] * x[k + 1]
    return even + odd


def context_weight(code: int) -> float:
    return (1, 1.25, 1.625)[(code - 1) % 3] * 2.0 ** ((code - 1) // 3 - 12) if code else 0.0


def predict(
    which: int, p: Parameters, V: Around, K: Around, Z: Around, map_term: Array
) -> tuple[Array, Array]:
    """`predicted` and `deviation` for a row of a pass."""

    def A(d: int, r: int) -> Array:
        return np.abs(K(d, r))

    def both(of: Around) -> Around:
        return lambda d, r: of(d, r) + of(-d, -r)

    KK, AA, ZZ = both(K), both(A), both(Z)
    sums = [both(V)(d, r) for d, r in PAIRS[which]]
    u, v = (V(d, r) - V(-d, -r) for d, r in PAIRS[which][:2])
    twice = (sums[0] + sums[1]) * 0.5

    t = [sums[0] - sums[1], *(sums[k + 1] - twice for k in range(1, 7)), map_term]
    t += [sums[k] - twice for k in range(8, 12)]
    t += [K(-2, 0), K(-2, -2), K(-2, 2), K(-4, 0)]
    c = [np.ones_like(u), A(-2, 0), A(-2, -2) + A(-2, 2), abs(t[0]), abs(u) + abs(v)]
    if which == 0:
        t += [K(-2, -4), K(-2, 4)]
        c += [ZZ(1, 1) + ZZ(1, -1), (abs(t[1]) + abs(t[2])) + (abs(t[3]) + abs(t[4]))]
        c += [A(-4, 0) + (A(-2, -4) + A(-2, 4))]
    elif which == 1:
        t += [KK(1, 0), KK(1, 2) + KK(1, -2)]
        c += [ZZ(0, 1), AA(1, 0), AA(1, 2) + AA(1, -2)]
    else:
        t += [KK(0, 1), KK(1, 1) + KK(1, -1)]
        c += [ZZ(1, 0), AA(0, 1), AA(1, 1) + AA(1, -1)]
    deviation = weigh([context_weight(code) for code in p.contexts], c)

    if len(t) < p.T:
        smoothness = 1 / (deviation + 0.5)
        inverse = 1 / ((u * u + v * v) + 1)
        along, across = (u * u - v * v) * inverse, (u * v) * inverse
        t += [multiplier * t[k] for multiplier in (smoothness, along, across) for k in range(7)]
        t += [smoothness * x for x in (t[8] + t[9], t[10] + t[11], t[12], t[16], t[17])]
    weights = [term / 1024 for term in p.terms[: p.T]]
    return clip(twice * 0.5 + weigh(weights, t), -(2**22), 2**22), deviation


def read_numbers(
    streams: Streams, tail: int, whole: bool, grades: list[int], offs: list[bool]
) -> list[int]:
    """The numbers `n` of a row."""
    plain = streams.bits.plain
    numbers = []
    for grade, off in zip(grades, offs, strict=True):
        raw = max((grade - 32) // 4, 0)
        number = grade - 4 * raw
        centre = 0 if not whole else 0.25 if number >= 24 else 0.375 if off else 0.125
        table = build_table(number, tail, centre)
        symbol = streams.symbols.symbol(table)
        if symbol is None:
            length = 0
            while plain(1) == 0:
                length += 1
                require(length + raw < 28, "an escape is too long")
            symbol = table.reach + 2**length + plain(length)
            if plain(1):
                symbol = -symbol
        numbers.append(symbol * 2**raw + plain(raw) - 2**raw // 2 if raw else symbol)
    for _ in range(-len(grades) % 8):
        streams.symbols.symbol(build_table(0, tail, 0))
    return numbers


@dataclass(frozen=True)
class Table:
    reach: int
    slots: list[tuple[int | None, int, int]]  # the owner (None is the escape), `count` and `first`


class Rans:
    def __init__(self, data: bytes) -> None:
        self.fields = Fields(data)
        self.states: list[int] = []
        self.k = 0

    def symbol(self, table: Table) -> int | None:
        if self.k == 0:
            N = self.fields.byte()
            require(N in (1, 2, 4, 8, 16, 32), "the number of rANS states is not allowed")
            self.states = [int.from_bytes(self.fields.take(4), "little") for _ in range(N)]
        turn = self.k % len(self.states)
        x = self.states[turn]
        owner, count, first = table.slots[x % 4096]
        x = count * (x >> 12) + x % 4096 - first
        if x < 2**16:
            x = x << 16 | int.from_bytes(self.fields.take(2), "little")
        self.states[turn] = x
        self.k += 1
        return owner

    def end(self) -> None:
        self.fields.end()
        require(all(x == 2**16 for x in self.states), "a rANS state does not end at 2^16")


@cache
def build_table(table: int, tail: int, centre: float) -> Table:
    if table == 0:
        return Table(0, [(0, 4096, 0)] * 4096)
    power, spread = (2, 3, 5, 9)[tail], (2, 4.5, 9.5, 19.5)[tail]
    width = (4.5 + table % 4) * 2.0 ** (table // 4 - 7)

    def density(x: float) -> float:
        return math.prod([1 / (1 + x * x / spread)] * power)

    # The built-in sum() compensates for rounding, so these sums are written out.
    mass, total = {}, 0.0
    for s in range(-127, 128):
        parts, summed = 32 if abs(s) <= 2 else 1, 0.0
        for i in range(parts):
            summed += density(((s - 0.5 - centre) + (i + 0.5) / parts) / width)
        mass[s] = summed / parts
        total += mass[s]
    share = {s: mass[s] / total * 4096 for s in mass}
    reach = 1
    while reach < 127 and share[reach + 1] >= 0.5:
        reach += 1
    escaped = 4096.0
    for s in range(-reach, reach + 1):
        escaped -= share[s]

    counts: dict[int | None, int] = {None: math.floor(max(1, escaped + 0.5))}
    for s in range(-reach, reach + 1):
        counts[s] = math.floor(max(1, share[s] + 0.5)) if s else 0
    counts[0] = 4096 - sum(counts.values())
    slots: list[tuple[int | None, int, int]] = []
    for owner, count in counts.items():
        slots += [(owner, count, len(slots))] * count
    return Table(reach, slots)

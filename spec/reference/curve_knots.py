"""curve-knots.md: knots on lattices, and the maps between them."""

import math
import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .conventions import Array, afford, require
from .curve_header import CurveStream, Gamma, Header, fresh, length
from .range_coder import Bit, bit_models

EXACT = 31
FACTORS = (1, 1.625, 2.375, 3.25, 4.5)
HEIGHTS = (
    (0, 0.75, 1, 0.75, 0),
    (0, 1, 0.75, 0.25, 0),
    (0, 0.25, 0.75, 1, 0),
    (0, 0.75, 0, -0.75, 0),
)


class Knot(NamedTuple):
    x: float
    y: float
    z: float
    precision: int


class Map(NamedTuple):
    domain: int
    factor: float


class Heading(NamedTuple):
    ring: int = 0
    place: int = 0
    mapped: int = 0
    leans_right: int = 0


@dataclass(frozen=True)
class Piece:
    knots: list[Knot]
    shapes: list[Map | None]


def double_of(bits: int) -> float:
    return struct.unpack("<d", struct.pack("<Q", bits))[0]


def index(v: float, d: float) -> float:
    return float(math.floor(v / d + 0.5))


def advance(header: Header, start: Knot, chord: tuple[int, int, int], precision: int) -> Knot:
    dy, dz = header.step * 2.0**-precision, header.z_unit * 2.0**-precision
    y = (index(start.y, dy) + chord[1]) * dy
    dx = dy / header.aspect(y)
    return Knot(
        (index(start.x, dx) + chord[0]) * dx, y, (index(start.z, dz) + chord[2]) * dz, precision
    )


def chord_between(header: Header, start: Knot, to: Knot) -> tuple[int, int]:
    dy = header.step * 2.0**-to.precision
    dx = dy / header.aspect(to.y)
    x, y = index(to.x, dx) - index(start.x, dx), index(to.y, dy) - index(start.y, dy)
    return int(min(max(x, -(2**56)), 2**56)), int(min(max(y, -(2**56)), 2**56))


def chord_at(ring: int, place: int) -> tuple[int, int]:
    if place < 2 * ring:
        return ring, place - ring
    if place < 4 * ring:
        return 3 * ring - place, ring
    if place < 6 * ring:
        return -ring, 5 * ring - place
    return place - 7 * ring, -ring


def ring_and_place(x: int, y: int) -> tuple[int, int]:
    ring = max(abs(x), abs(y))
    places = (y + ring, 3 * ring - x, 5 * ring - y, x + 7 * ring)
    return ring, next(p for p in places if 0 <= p < 8 * ring and chord_at(ring, p) == (x, y))


def ahead(H: Heading, ring: int) -> int:
    if H.ring == 0:
        return 0
    return min(math.floor(float(H.place) * float(ring) / float(H.ring) + 0.5), 8 * ring)


def rank(ring: int) -> int:
    return min(length(ring - 1), 5)


@cache
def priors() -> dict[str, list[int]]:
    """Read from the page itself, so that its table is the one that gets tested."""
    page = (Path(__file__).parents[1] / "curve-knots.md").read_text("utf-8")
    table: dict[str, list[int]] = {}
    for word in page.split("## Priors")[1].split("```")[1].removeprefix("text").split():
        if word.isdigit():
            table[next(reversed(table))].append(int(word))
        else:
            table[word] = []
    return table


def with_priors(name: str, *shape: int) -> Any:
    bits = [Bit(one=256 * number, shift=5, seen=30) for number in priors()[name]]
    return np.array(bits, object).reshape(shape).tolist()


def block(data: bytes, count: int, header: Header) -> list[Piece]:
    decoder = BlockDecoder(CurveStream(data), header)
    for _ in range(count):
        decoder.add_piece()
    decoder.stream.end()
    return decoder.pieces


class BlockDecoder:
    def __init__(self, stream: CurveStream, header: Header) -> None:
        self.stream, self.header = stream, header
        self.deltas, self.maps, self.scatter = stream.bits(1), stream.bits(1), stream.bits(5)
        self.ring_longer = with_priors("ring_longer", 7, 7)
        self.ring_leading = with_priors("ring_leading", 4, 3)
        self.follows, self.turn = with_priors("follows", 2, 6), with_priors("turn", 4, 6, 10)
        self.mapped, self.outward = with_priors("mapped", 4, 3, 6), with_priors("outward", 4, 3)
        self.domains, self.sizes = with_priors("domains", 2, 3, 3), with_priors("sizes", 2, 6, 4)
        self.x_longer, self.x_leading, self.x_back = fresh(7, 8), fresh(6, 31), fresh(4, 2)
        self.y_longer, self.y_leading, self.y_back = fresh(25, 8), fresh(25, 5, 15), fresh(4, 2, 2)
        self.z_varies, self.is_closed, self.revisits = Bit(), fresh(2), fresh(2)
        self.continues, self.start_precision, self.precisions_vary = Bit(), fresh(6), Bit()
        self.precision_changes, self.precisions, self.repeats = fresh(2), fresh(2, 6), Bit()
        self.counts, self.start, self.climbs = ([Gamma() for _ in range(n)] for n in (2, 3, 5))
        self.is_side, self.is_high = fresh(3), fresh(2)
        self.is_decimal, self.is_near = Bit(), Bit()
        self.decimal_steps, self.binary_steps = Gamma(), Gamma()
        self.scatter_tree = bit_models()

        self.last = Knot(0.0, 0.0, 0.0, 0)
        self.varying_z = self.closed = self.slope = self.knot_count = 0
        self.H = Heading()
        self.ends: list[Knot] = []
        self.pieces: list[Piece] = []

    def add_piece(self) -> None:
        stream = self.stream
        self.varying_z = stream.bit(self.z_varies)
        self.closed = stream.bit(self.is_closed[self.closed])
        if not self.varying_z:
            self.last = self.last._replace(z=0.0)
        first = self.reach(self.the_start())
        intervals = stream.count(self.counts[first.precision > 0]) + self.closed
        self.knot_count += intervals + 1
        require(self.knot_count <= 2**18, "a block has over 2^18 knots")
        varies = stream.bit(self.precisions_vary)

        piece, self.H = Piece([first], []), Heading()
        for k in range(intervals):
            if self.closed and k == intervals - 1:
                knot, chord = first, (0, 0)
                if first.precision != EXACT:
                    chord = chord_between(self.header, self.last, first)
            else:
                knot, chord = self.next_knot(varies)
            piece.knots.append(self.reach(knot))
            piece.shapes.append(None if chord == (0, 0) else self.shape(*ring_and_place(*chord)))
        if not self.closed:
            self.ends += [first, self.last]
        self.pieces.append(piece)

    def reach(self, knot: Knot) -> Knot:
        require(abs(knot.x) + abs(knot.y) + abs(knot.z) <= 1e100, "a knot is too far out")
        self.last = knot
        return knot

    def the_start(self) -> Knot:
        stream, ends = self.stream, self.ends
        if ends and stream.bit(self.revisits[self.closed]):
            knot = ends[-1] if stream.bit(self.continues) else ends[stream.below(len(ends) - 1)]
            return knot if self.varying_z else knot._replace(z=0.0)
        precision = stream.unary(self.start_precision, 31)
        if precision == EXACT:
            return self.exact_knot()

        def refine(v: int) -> int:
            require(abs(v) < 2 ** (57 - precision), "a start is too far away")
            return v * 2**precision + stream.bits(precision)

        if self.scatter > 0 and self.pieces:
            start = self.pieces[0].knots[0]._replace(z=self.last.z)
            x, y = self.scattered()
        else:
            start = self.last
            x, y = stream.signed(self.start[0]), stream.signed(self.start[1])
        chord = refine(x), refine(y), refine(stream.signed(self.start[2])) if self.varying_z else 0
        return advance(self.header, start, chord, precision)

    def scattered(self) -> tuple[int, int]:
        position, node = [0, 0], 1
        for axis in (0, 1) * self.scatter:
            b = self.stream.bit(self.scatter_tree[node])
            position[axis], node = 2 * position[axis] + b, 2 * node + b
        return position[0] - 2 ** (self.scatter - 1), position[1] - 2 ** (self.scatter - 1)

    def exact_knot(self) -> Knot:
        stream, cuts, on_side = self.stream, self.header.cuts, 0

        def coordinate(axis: int) -> float:
            nonlocal on_side
            before = self.last[axis]
            if stream.bit(self.repeats):
                return before
            if cuts is not None:
                if axis < 2 and stream.bit(self.is_side[axis + on_side]):
                    on_side = 1
                    return cuts[axis + 2 * stream.bit(self.is_high[axis])]
                if stream.bit(self.is_decimal):
                    power = float(10**self.header.decimals)
                    whole = float(np.floor(before * power + 0.5))
                    return (whole + float(stream.signed(self.decimal_steps))) / power
                if stream.bit(self.is_near):
                    (bits,) = struct.unpack("<Q", struct.pack("<d", before))
                    return double_of((bits + stream.signed(self.binary_steps)) % 2**64)
            return double_of(stream.bits(64))

        return Knot(coordinate(0), coordinate(1), coordinate(2) if self.varying_z else 0.0, EXACT)

    def next_knot(self, varies: int) -> tuple[Knot, tuple[int, int]]:
        stream, precision = self.stream, self.last.precision
        if varies and stream.bit(self.precision_changes[precision > 0]):
            other = stream.unary(self.precisions[precision > 0], 30)
            precision = other + (other >= precision)
        if precision == EXACT:
            return self.exact_knot(), (0, 0)
        context = 0 if self.H.ring == 0 else 1 + rank(self.H.ring)
        x, y = self.by_deltas(context) if self.deltas else self.by_turns(context)
        z = 0
        if self.varying_z:
            z = stream.signed(self.climbs[self.slope])
            self.slope = 0 if z == 0 else 1 + (z < 0) + 2 * (abs(z) > 2)
        return advance(self.header, self.last, (x, y, z), precision), (x, y)

    def bend(self, right: int) -> int:
        return 2 * self.H.mapped + (right == self.H.leans_right)

    def by_turns(self, context: int) -> tuple[int, int]:
        stream, H = self.stream, self.H
        ring = stream.gamma(self.ring_longer[context], self.ring_leading)
        if ring == 0:
            return 0, 0
        size, span = 0, 4 * ring

        def halve(model: Bit) -> int:
            nonlocal size, span
            bit = stream.bit(model)
            size, span = (size + span // 2, span - span // 2) if bit else (size, span // 2)
            return bit

        if H.ring == 0:
            right = stream.bits(1)
        else:
            follows = stream.bit(self.follows[H.mapped][rank(ring)])
            right = H.leans_right if follows else 1 - H.leans_right
            nodes, node = self.turn[self.bend(right)][rank(ring)], 1
            while node < 8 and span > 1:
                node = 2 * node + halve(nodes[node - 1])
            node = 7
            while size == 0 and node < 10 and span > 1:
                halve(nodes[node])
                node += 1
        size += stream.below(span)
        turned = 8 * ring - 1 - size if right else size
        return chord_at(ring, (ahead(H, ring) + turned) % (8 * ring))

    def by_deltas(self, context: int) -> tuple[int, int]:
        stream = self.stream
        x = stream.gamma(self.x_longer[context], self.x_leading)
        y = stream.gamma(self.y_longer[min(x, 24)], self.y_leading[min(x, 24)])
        hx, hy = chord_at(self.H.ring, self.H.place)
        a, b = float(x) * float(abs(hx)), float(y) * float(abs(hy))
        weight = (a > b) + (a > 4 * b) + (4 * a > b)
        back = x != 0 and stream.bit(self.x_back[weight][a == 0])
        down = y != 0 and stream.bit(self.y_back[weight][b == 0][back])
        return -x if back != (hx < 0) else x, -y if down != (hy < 0) else y

    def shape(self, ring: int, place: int) -> Map | None:
        stream = self.stream
        turned = (place - ahead(self.H, ring)) % (8 * ring)
        right = turned >= 4 * ring
        size = 8 * ring - 1 - turned if right else turned
        bend, sharpness = self.bend(right), (size >= ring) + (size >= 2 * ring)
        if not (self.maps and stream.bit(self.mapped[bend][sharpness][rank(ring)])):
            self.H = Heading(ring, place, 0, right)
            return None
        out = stream.bit(self.outward[bend][sharpness])
        domain = stream.unary(self.domains[out][sharpness], 3)
        factor = FACTORS[stream.unary(self.sizes[domain > 0][rank(ring)], 4)]
        if out != right:
            factor = -factor
        self.H = Heading(ring, place, 1, factor * HEIGHTS[domain][3] > 0)
        return Map(domain, factor)


@cache
def rough_curve(roughness: int, n: int) -> Array:
    d = roughness / 64
    e = -min(d, 0.5)
    R, W = [0.0, 0.0], [1.0]
    for _ in range(n):
        m = len(W)
        R = [r for i in range(m) for r in (R[i], (R[i] + R[i + 1]) * 0.5 + W[i])] + [0.0]
        W = [W[i] * w for i in range(m) for w in (e if i == 0 else -d, e if i == m - 1 else d)]
    return np.array(R)


def vertices(piece: Piece, header: Header, n: int, detail: float, spacing: float) -> Array:
    """`spacing` is infinite if there is no resolution."""
    runs, count = [np.array([piece.knots[0][:3]])], 0
    for A, B, shape in zip(piece.knots, piece.knots[1:], piece.shapes, strict=False):
        if shape:
            runs.append(mapped_vertices(A, B, shape, header, n, detail, spacing))
            afford(count := count + len(runs[-1]), "vertices")
        runs.append(np.array([B[:3]]))
    return np.concatenate(runs)


def mapped_vertices(
    A: Knot, B: Knot, shape: Map, header: Header, n: int, detail: float, spacing: float
) -> Array:
    along = np.subtract(B[:3], A[:3])
    w = header.aspect(A.y)
    east = along[0] * w
    L = math.sqrt(east * east + along[1] * along[1])
    while n < 16 and spacing * 2 ** (n + 2) < L:
        n += 1
    across = np.zeros(3)
    if L >= 1e-100:
        ratio = shape.factor * (header.step * 2.0**-B.precision) / L
        across[:2] = -(along[1] * ratio) / w, east * ratio
    h, R = np.array(HEIGHTS[shape.domain]), rough_curve(header.roughness, n)
    k = np.arange(1, 4 * 2**n)[:, None]
    q, j = k // 2**n, k % 2**n
    height = h[q] + (h[q + 1] - h[q]) * (j / 2**n) + R[j] * (0.0625 * detail)
    return np.array(A[:3]) + along * (k / 2 ** (n + 2)) + across * height

"""curves.md: the directory, code blocks, and lines at any scale."""

import math
import struct
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from . import container, curve_detail, curve_exact, curve_knots, models
from .container import Container, Fields
from .conventions import Array, Unknown, afford, clip, require
from .curve_header import CurveStream, Gamma, Header, cosine, fresh, length
from .range_coder import Bit

KEYS = container.COMMON_KEYS | {
    "model": container.one_of("model", "recurrent", *models.CURVE_MODELS),
}
EXACT, KNOTS, CODES = range(3)
NO_Z, CONSTANT_Z, VARYING_Z = range(3)

# Gives the vertices for some doublings, a detail and a spacing.
Piece = Callable[[int, float, float], Array]


@dataclass
class Line:
    kind: int
    uses: list[tuple[int, int]]  # a piece, and 1 if it is used backwards
    z: float = 0.0


class Curves:
    def __init__(self, file: Container) -> None:
        container.check_keys(file.metadata, KEYS, needed=("kind",))
        file.accept("CURV", "FEAT", "FATT", "LAYR")
        require(file.blocks("CURV"), "CURV has no header")
        first, *self.blocks = file.blocks("CURV")
        self.model: str = file.metadata.get("model", "recurrent")

        fields, B = Fields(first), len(self.blocks)
        coding, flags = fields.byte(), fields.byte()
        if coding > CODES:
            raise Unknown(f"the curve coding {coding}")
        if flags & ~0b10111:
            raise Unknown(f"the curve flags {flags:#x}")
        roughness, line_count = fields.byte(), fields.varint()
        (step,) = struct.unpack("<f", fields.take(4))
        (z_unit,) = struct.unpack("<f", fields.take(4)) if flags & 4 else (step,)
        sheet = read_sheet(fields) if flags & 16 else (None, 0)
        boxes = np.frombuffer(fields.take(16 * B if B > 1 else 0), "<f4")
        require(roughness <= 48, "the roughness is above 48")
        require(0 < step < math.inf and 0 < z_unit < math.inf, "step or z_unit is out of range")
        require(not np.isnan(boxes).any(), "a box has a NaN")
        require((coding == CODES) == (self.model != "recurrent"), "the model has another coding")
        bound = file.metadata.get("bound", 0)
        require(coding == EXACT or bound > 0, "a lossy coding has no bound")
        require(coding == CODES or bound < math.inf, "only a code can be pure")
        self.bound, self.textures = bound, file.blocks("txtr")
        self.on_globe = bool(flags & 1) or file.metadata.get("unit") == "deg"
        afford(line_count, "lines")
        self.header = Header(coding, bool(flags & 1), roughness, step, z_unit, *sheet)
        self.lines, self.homes = read_directory(CurveStream(fields.rest()), line_count, B)

    def decode(self, scale: float, detail: float, resolution: float | None) -> list[Array]:
        header, n = self.header, 0
        while 2**n < scale:
            n += 1
        spacing = math.inf if resolution is None else resolution / header.y_unit
        if detail > 1 and header.coding == CODES:
            raise ValueError("a code takes a detail of at most 1")
        if detail > 1 and header.coding == KNOTS and (n or resolution is not None):
            pieces = self.natural(n, detail, spacing)
        else:
            pieces = [piece(n, detail, spacing) for piece in self.pieces]
        if scale < 1:
            pieces = overview(pieces, header, scale)
        if resolution is not None:
            pieces = [subdivide(piece, header, spacing) for piece in pieces]

        decoded = []
        for line in self.lines:
            runs = [pieces[piece][:: -1 if backwards else 1] for piece, backwards in line.uses]
            vertices = np.concatenate([np.empty((0, 3)), *runs[:1], *(run[1:] for run in runs[1:])])
            if line.kind == NO_Z:
                vertices = vertices[:, :2]
            elif line.kind == CONSTANT_Z:
                vertices[:, 2] = line.z
            as_stored = header.coding == EXACT and scale >= 1
            if not as_stored and len(vertices) in (2, 3) and np.all(vertices[0] == vertices[-1]):
                vertices = vertices[np.minimum(range(4), len(vertices) - 1)]
            decoded.append(vertices)
        return decoded

    def natural(self, n: int, detail: float, spacing: float) -> list[Array]:
        header, textures = self.header, {}
        require(len(self.textures) in (0, len(self.blocks)), "txtr has the wrong number of blocks")
        for b in set(self.homes):
            knots = curve_knots.block(self.blocks[b], self.homes.count(b), header)
            stored = self.textures[b] if self.textures else None
            textures[b] = iter(curve_detail.segment_textures(knots, stored, header))
        reach = (detail - 1) * min(self.bound / header.y_unit, header.step)
        coarse = [piece(0, 1, math.inf) for piece in self.pieces]
        cells = curve_detail.Detail(header, self.on_globe, reach, coarse)
        return [cells.refined(k, next(textures[b]), n, spacing) for k, b in enumerate(self.homes)]

    @cached_property
    def pieces(self) -> list[Piece]:
        blocks = {b: iter(self.block(b)) for b in set(self.homes)}
        return [next(blocks[b]) for b in self.homes]

    def block(self, b: int) -> list[Piece]:
        header, data, count = self.header, self.blocks[b], self.homes.count(b)
        require(count <= 2**18, "a block has over 2^18 pieces")
        if header.coding == EXACT:
            return [exact_piece(vertices) for vertices, _ in curve_exact.block(data, count)]
        if header.coding == KNOTS:
            pieces = curve_knots.block(data, count, header)
            return [partial(curve_knots.vertices, piece, header) for piece in pieces]

        fields, codes = Fields(data), []
        for _ in range(count):
            code = fields.sized()
            latitude = fields.byte() if code and header.geodesic else 0
            require(latitude <= 90, "a latitude is above 90")
            codes.append((code, latitude))
        exact = curve_exact.block(fields.rest(), count)
        return [
            self.coded_piece(code, latitude, ends, varying_z) if code else exact_piece(ends)
            for (code, latitude), (ends, varying_z) in zip(codes, exact, strict=True)
        ]

    def coded_piece(self, code: bytes, latitude: int, ends: Array, varying_z: bool) -> Piece:
        require(len(ends) == 2 and np.all(abs(ends) <= 1e100), "a code's ends are malformed")
        header, (first, last), D = self.header, ends, 3 if varying_z else 2
        aspect = header.aspect(latitude)
        metric = np.array([header.y_unit * aspect, header.y_unit, header.z_unit])
        arc = models.Arc(self.model, code, ((last - first) * metric)[:D])

        def at(n: int, detail: float) -> Array:
            vertices = first + np.pad(arc.vertices(n, detail), ((0, 0), (0, 3 - D))) / metric
            require(np.isfinite(vertices).all(), "a vertex is not finite")
            if header.geodesic:
                vertices[:, 1] = clip(vertices[:, 1], -90, 90)
            vertices[0], vertices[-1] = first, last
            return vertices

        def piece(n: int, detail: float, spacing: float) -> Array:
            if spacing < math.inf:
                dx, dy, _ = np.diff(at(0, detail), axis=0).T
                mean = np.hypot(dx * aspect, dy).mean()
                while n < 16 and mean > spacing * 2**n:
                    n += 1
            return at(n, detail)

        return piece


def read_sheet(fields: Fields) -> tuple[tuple[float, ...], int]:
    sides, decimals = fields.byte(), fields.byte()
    require(1 <= sides <= 15 and decimals <= 22, "the sheet is out of range")
    cuts = [-math.inf, -math.inf, math.inf, math.inf]
    for k in range(4):
        if sides >> k & 1:
            (cuts[k],) = struct.unpack("<d", fields.take(8))
            require(math.isfinite(cuts[k]), "a cut is not finite")
    return tuple(cuts), decimals


def exact_piece(vertices: Array) -> Piece:
    return lambda n, detail, spacing: vertices


def read_directory(stream: CurveStream, line_count: int, B: int) -> tuple[list[Line], list[int]]:
    """The lines, and the block of each piece."""
    depth = length(B - 1) if B else 0
    kinds, is_old, is_reversed, moves = fresh(3, 2), fresh(3), Bit(), Bit()
    nodes, uses, distances = fresh(2**depth), Gamma(), Gamma()
    lines: list[Line] = []
    homes: list[int] = []
    kind = block = old = 0
    for _ in range(line_count):
        kind = stream.unary(kinds[kind], 2)
        line, context = Line(kind, []), 0
        for _ in range(stream.count(uses)):
            if stream.bit(is_old[context]):
                old += stream.signed(distances)
                require(0 <= old < len(homes), "a line uses a piece that does not exist")
                line.uses.append((old, stream.bit(is_reversed)))
                context = 2
            else:
                if depth > 0 and stream.bit(moves):
                    block = stream.tree(nodes, depth)
                require(block < B, "a piece is in a block that does not exist")
                line.uses.append((len(homes), 0))
                homes.append(block)
                context = 1
        lines.append(line)

    if contours := [line for line in lines if line.kind == CONSTANT_Z]:
        heights, _ = curve_exact.column(
            stream, len(contours), (), None, defaultdict(curve_exact.Memory)
        )
        for line, z in zip(contours, heights, strict=True):
            line.z = z
    stream.end()
    return lines, homes


def leaps(a: Array, b: Array, header: Header) -> bool:
    return header.geodesic and abs(b[0] - a[0]) > 180


def farthest(P: Array, i: int, j: int, header: Header) -> tuple[int, float]:
    """The farthest vertex of a shortcut, and its gap."""
    w = header.aspect(P[i, 1])
    ax, ay = (P[j, 0] - P[i, 0]) * w, P[j, 1] - P[i, 1]
    squared = ax * ax + ay * ay
    inverse = 1 / squared if squared else 0
    px, py = (P[i + 1 : j, 0] - P[i, 0]) * w, P[i + 1 : j, 1] - P[i, 1]
    t = clip((px * ax + py * ay) * inverse, 0, 1)
    dx, dy = px - ax * t, py - ay * t
    distance = dx * dx + dy * dy
    k = int(np.argmax(distance))
    return i + 1 + k, distance[k]


def simplified(P: Array, header: Header, tolerance: float) -> list[int]:
    forced = 2 if np.all(P[0, :2] == P[-1, :2]) else 1

    def simplify(i: int, j: int, depth: int) -> list[int]:
        if j - i < 2:
            return []
        k, gap = farthest(P, i, j, header)
        if gap <= (0 if depth < forced else tolerance * tolerance) and not leaps(
            P[i], P[j], header
        ):
            return []
        if depth >= 40:
            k = (i + j) // 2
        return [*simplify(i, k, depth + 1), k, *simplify(k, j, depth + 1)]

    return sorted({0, *simplify(0, len(P) - 1, 0), len(P) - 1})


def covers_any(P: Array, Q: Array) -> bool:
    """Whether the shortcut from the first of `P` to the last covers one of `Q`, all in plan."""

    def cross(a: Array, b: Array) -> Array:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

    Q = Q[np.all((P.min(axis=0) <= Q) & (P.max(axis=0) >= Q), axis=1)]
    U = P[:, None] - Q
    first, last = U[0], U[-1]
    at_an_end = ~first.any(axis=1) | ~last.any(axis=1)
    on_it = (cross(first, last) == 0) & ((first * last).sum(axis=1) < 0)
    a, b = np.roll(U, 1, axis=0), U
    flips = ((a[..., 1] > 0) != (b[..., 1] > 0)) & ((cross(a, b) > 0) == (b[..., 1] > 0))
    return bool(np.any(~at_an_end & (on_it | (flips.sum(axis=0) % 2 == 1))))


def overview(pieces: list[Array], header: Header, scale: float) -> list[Array]:
    kept = [simplified(P, header, header.step / (2 * scale)) for P in pieces]
    for _ in range(32 if pieces else 0):
        Q = np.concatenate([P[own, :2] for P, own in zip(pieces, kept, strict=True)])
        for P, own in zip(pieces, kept, strict=True):
            covering = [
                (i, j) for i, j in pairwise(own) if j - i >= 2 and covers_any(P[i : j + 1, :2], Q)
            ]
            own[:] = sorted(own + [farthest(P, i, j, header)[0] for i, j in covering])
        if sum(map(len, kept)) == len(Q):
            break
    return [P[own] for P, own in zip(pieces, kept, strict=True)]


def subdivide(P: Array, header: Header, spacing: float) -> Array:
    vertices = [P[0]]
    for a, b in pairwise(P):
        w = 1.0
        if header.geodesic:
            w = cosine(0 if a[1] * b[1] <= 0 else min(abs(a[1]), abs(b[1]), 90))
        dx, dy = (b[0] - a[0]) * w, b[1] - a[1]
        L = math.sqrt(dx * dx + dy * dy)
        if spacing < L and not leaps(a, b, header):
            afford(len(vertices) + L / spacing, "vertices")
            parts = math.ceil(L / spacing)
            vertices += [a + (b - a) * (k / parts) for k in range(1, parts)]
        vertices.append(b)
    return np.array(vertices)

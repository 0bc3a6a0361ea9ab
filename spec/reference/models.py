"""models.md: the papers' models. Every function takes a whole array of positions at once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from .container import Fields
from .conventions import Array, afford, ceil, clip, require
from .range_coder import Number, Stream

GRID_MODELS = ("bivariate", "bernstein", "triangular")
CURVE_MODELS = ("indexed", "bernstein", "generalized", "affine", "unfolded")
TERMS = 128
NEGLIGIBLE = 2.0**-24

Surface = Callable[[Array, Array], Array]
Span = tuple[Array, Array, Array]


def read_runs(data: bytes, *lengths: int) -> list[list[int]]:
    require(sum(lengths) <= 4096 * len(data), "a code has more integers than its bytes can hold")
    stream = Stream(data)
    runs = []
    for length in lengths:
        models = Number(), Number()
        run: list[int] = []
        for _ in range(length):
            size = stream.number(models[run[-1:] == [0]])
            require(size <= 2**30, "a size in a run is above 2^30")
            if size == 2**30:
                size = stream.bits(28) * 2**32 + stream.bits(32)
            run.append(-size if size and stream.bits(1) else size)
        runs.append(run)
    stream.end()
    return runs


def as_factors(run: list[int], factor_bits: int) -> Array:
    require(all(abs(n) < 2**factor_bits for n in run), "a factor is not below 1")
    return np.array(run, np.float64) / 2**factor_bits


def as_floats(integers: Any) -> Array:
    """Knots, floors or corrections."""
    exact = np.array(integers, object)
    require(np.all(abs(exact) <= 2**53), "a knot, floor or correction is above 2^53")
    return exact.astype(np.float64)


def mix(a: Any, b: Any, t: Any) -> Array:
    return a + t * (b - a)


def locate(P: Array, t: Array) -> tuple[Array, Array]:
    i = np.clip(np.searchsorted(P, t, side="right") - 1, 0, len(P) - 2)
    return i, (t - P[i]) / (P[i + 1] - P[i])


def polygon(P: Array, V: Array, t: Array) -> Array:
    i, u = locate(P, t)
    return mix(V[i], V[i + 1], u if V.ndim == 1 else u[:, None])


def place(X: Array, x: Array) -> Array:
    return clip((x - X[0]) / (X[-1] - X[0]), 0, 1)


@dataclass(frozen=True)
class Function:
    """`factors` has a row for each interval, or a matrix."""

    P: Array
    V: Array
    factors: Array
    d: int

    def base(self, t: Array) -> Array:
        d, t = self.d, t[:, None]
        C = polygon(self.P, self.V, np.arange(d + 1) / d)
        if d == 1:
            return mix(C[0], C[1], t)
        value, share = C[0], np.ones_like(t)
        for k in range(1, d + 1):
            share = (share * t) * (d + 1 - k)
            share = share / (k * (1 - t) + share)
            value = mix(value, C[k], share)
        return value

    def __call__(self, t: Array) -> Array:
        P, V = self.P, self.V
        matrices, columns = self.factors.ndim == 3, range(V.shape[1])
        i, u = locate(P, t)
        total = polygon(P, V, t)
        live = np.ones(total.shape, bool)
        w = np.tile(np.eye(V.shape[1]), (len(t), 1, 1)) if matrices else np.ones(total.shape)
        for _ in range(TERMS):
            live &= ((u > 0) & (u < 1))[:, None]
            S = self.factors[i]
            if matrices:
                w = np.add.accumulate([w[:, :, k, None] * S[:, None, k] for k in columns])[-1]
                live &= (abs(w) > NEGLIGIBLE).any(axis=(1, 2))[:, None]
            else:
                w = w * S
                live &= abs(w) > NEGLIGIBLE
            if not live.any():
                break
            t = u
            i, u = locate(P, t)
            g = polygon(P, V, t) - self.base(t)
            for term in [w[:, :, c] * g[:, c, None] for c in columns] if matrices else [w * g]:
                total = np.where(live, total + term, total)
        return total


def surface(model: str, code: bytes, shape: tuple[int, int]) -> Surface:
    """The surface of a grid code, as a function of some rows and some columns."""
    fields = Fields(code)
    step, exponent = fields.varint(), fields.signed_varint()
    factor_bits, floor, option = fields.byte(), fields.byte(), fields.byte()
    require(1 <= step < 2**31 and abs(exponent) <= 1000, "a step or exponent is out of range")
    require(factor_bits <= 40 and floor <= 1, "factor_bits or floor is out of range")
    options = {"bivariate": range(2), "bernstein": range(1, 33), "triangular": range(1)}
    require(option in options[model], f"the option {option} is out of range")
    require(shape[0] * shape[1] <= 2**26, "a grid with a code has over 2^26 samples")

    lasts = [max(n - 1, 1) for n in shape]
    X, Y = (np.append(np.arange(0.0, last, step), last) for last in lasts)
    R, C = len(X), len(Y)
    if model == "triangular":
        R, C = (3 * ceil(last, 3 * step) + 1 for last in lasts)
    counts = {"bivariate": (R - 1) * (C - 1), "bernstein": (R - 1) * C + R * (C - 1)}
    T, run = read_runs(fields.rest(), R * C, counts.get(model, 1))
    Z = as_floats(np.array(T, object).reshape(R, C).cumsum(axis=0).cumsum(axis=1))
    s = as_factors(run, factor_bits)

    if model == "bivariate":
        A = bivariate(X, Y, Z, s.reshape(R - 1, C - 1), option)
    elif model == "bernstein":
        s, r = np.split(s, [(R - 1) * C])
        A = bernstein(X, Y, Z, s.reshape(R - 1, C), r.reshape(R, C - 1), option)
    else:
        A = triangular([min(step, last) for last in lasts], Z, s[0])

    def at(rows: Array, columns: Array) -> Array:
        heights = A(clip(rows, 0.0, shape[0] - 1), clip(columns, 0.0, shape[1] - 1))
        largest = np.finfo(np.float64).max
        return clip(heights * 2.0**exponent, 0 if floor else -largest, largest)

    return at


def bivariate(X: Array, Y: Array, Z: Array, s: Array, option: int) -> Surface:
    if option == 0:
        for side, knots in ((Z[0], Y), (Z[-1], Y), (Z[:, 0], X), (Z[:, -1], X)):
            side[1:-1] = mix(side[0], side[-1], place(knots, knots[1:-1]))
    else:
        sides = np.sort(np.concatenate([Z[0], Z[-1], Z[1:-1, 0], Z[1:-1, -1]]))
        Z, s = np.pad(Z, 1, constant_values=sides[len(X) + len(Y) - 2]), np.pad(s, 1)

        def with_ring(knots: Array) -> Array:
            h = (knots[-1] - knots[0]) / (len(knots) - 1)
            return np.array([knots[0] - h, *knots, knots[-1] + h])

        X, Y = with_ring(X), with_ring(Y)
    P, Q = place(X, X), place(Y, Y)

    def bilinear(z00: Any, z01: Any, z10: Any, z11: Any, u: Array, v: Array) -> Array:
        return mix(mix(z00, z01, v), mix(z10, z11, v), u)

    def facet(i: Array, j: Array, u: Array, v: Array) -> Array:
        return bilinear(Z[i, j], Z[i, j + 1], Z[i + 1, j], Z[i + 1, j + 1], u, v)

    def A(rows: Array, columns: Array) -> Array:
        (i, u), (j, v) = locate(P, place(X, rows[:, None])), locate(Q, place(Y, columns))
        total = facet(i, j, u, v)
        w, live = np.ones(total.shape), np.ones(total.shape, bool)
        for _ in range(TERMS):
            w = w * s[i, j]
            live &= (u > 0) & (u < 1) & (v > 0) & (v < 1) & (abs(w) > NEGLIGIBLE)
            if not live.any():
                break
            whole = bilinear(Z[0, 0], Z[0, -1], Z[-1, 0], Z[-1, -1], u, v)
            (i, u), (j, v) = locate(P, u), locate(Q, v)
            total = np.where(live, total + w * (facet(i, j, u, v) - whole), total)
        return total

    return A


def bernstein(X: Array, Y: Array, Z: Array, s: Array, r: Array, degree: int) -> Surface:
    P, Q = place(X, X), place(Y, Y)

    def A(rows: Array, columns: Array) -> Array:
        p, q = place(X, rows), place(Y, columns)
        F, G = Function(P, Z, s, degree)(p), Function(Q, Z.T, r.T, degree)(q).T
        (i, u), (j, v) = locate(P, p), locate(Q, q)
        a, b = (u * u) * (3 - 2 * u), (v * v) * (3 - 2 * v)
        near = G[i] - mix(Z[i][:, j], Z[i][:, j + 1], b)
        far = G[i + 1] - mix(Z[i + 1][:, j], Z[i + 1][:, j + 1], b)
        return mix(F[:, j], F[:, j + 1], b) + mix(near, far, a[:, None])

    return A


def triangular(spacings: Sequence[int], Z: Array, s: float) -> Surface:
    R, C = Z.shape

    def advance(t: Array, n: int) -> tuple[Span, Span, Array]:
        t = clip(t, 0, n)
        c = np.minimum(np.floor(t), n - 1).astype(np.int64)
        b = c // 3
        e, E = c + c % 2, 3 * (b + b % 2)
        cell, block = (e, 2 * c + 1 - e, abs(t - e)), (E, 6 * b + 3 - E, abs(t - E) / 3)
        return cell, block, mix(E, 6 * b + 3 - E, abs(t - e))

    def plane(down: Span, across: Span) -> Array:
        (re, ro, u), (ce, co, v) = down, across
        side = np.where(u < v, Z[re, co], Z[ro, ce])
        return mix(Z[re, ce], side, np.maximum(u, v)) + np.minimum(u, v) * (Z[ro, co] - side)

    def A(rows: Array, columns: Array) -> Array:
        down, _, p = advance(rows[:, None] / spacings[0], R - 1)
        across, _, q = advance(columns / spacings[1], C - 1)
        total, w = plane(down, across), 1.0
        for _term in range(TERMS):
            w = w * s
            if abs(w) <= NEGLIGIBLE:
                break
            down, DOWN, p = advance(p, R - 1)
            across, ACROSS, q = advance(q, C - 1)
            total = total + w * (plane(down, across) - plane(DOWN, ACROSS))
        return total

    return A


class Arc:
    """A curve code, in a frame where its arc starts at the origin."""

    def __init__(self, model: str, code: bytes, end: Array) -> None:
        self.model, self.end = model, end
        D, fields = len(end), Fields(code)
        flags, factor_bits, scale = fields.byte(), fields.byte(), fields.signed_varint()
        require(flags >> (2 + D) == 0 and factor_bits <= 40, "flags or factor_bits out of range")
        require(abs(scale // 8) <= 900, "the scale of a code is out of range")
        self.corrected, listed = bool(flags & 1), bool(flags & 2)
        self.unit = math.ldexp(8 + scale % 8, scale // 8)
        last = self.last = fields.varint()
        spacing = fields.varint()
        turns = fields.varint() if model == "unfolded" else 0
        degree = fields.varint() if model == "bernstein" else 1
        require(1 <= spacing <= last < 2**31 and turns <= last, "a count is out of range")
        require(1 <= degree <= 32, "the degree is out of range")
        afford(last, "vertices")
        self.floors = np.full(D, -np.inf)
        for k in range(D):
            if flags >> (2 + k) & 1:
                self.floors[k] = as_floats(fields.signed_varint())
        require(np.all(abs(end) <= 2**53 * self.unit), "an arc ends more than 2^53 units away")

        self.along_x = model in ("affine", "unfolded")
        columns = D - self.along_x
        each = (columns, columns) if model in ("generalized", "unfolded") else (columns,)
        m = spacing - 1 if listed else (last - 1) // spacing
        lengths = [m * listed + turns, m * D + turns, (m + 1) * math.prod(each)]
        lengths += [D * (last - 1)] * self.corrected
        numbers, coordinates, factors, *corrections = read_runs(fields.rest(), *lengths)

        require(all(n >= 0 for n in numbers), "vertex numbers do not rise")
        knots = list(range(spacing, last, spacing))
        if listed:
            knots = list(accumulate(n + 1 for n in numbers[:m]))
        turn_numbers = list(accumulate(n + 1 for n in numbers[m * listed :]))
        inner = sorted(knots + turn_numbers)
        require(all(n < last for n in inner), "a vertex number reaches the last")
        require(len(set(inner)) == len(inner), "a turn is also a knot")
        self.N = np.array([0, *inner, last], np.float64)
        is_knot = np.isin(self.N, [0, *knots, last])

        def coordinate(k: int, start: int, count: int) -> Array:
            between = as_floats(list(accumulate(coordinates[start : start + count])))
            return np.array([0, *between, end[k] / self.unit])

        self.x = coordinate(0, 0, m + turns)
        V = [self.x[is_knot], *(coordinate(k, k * m + turns, m) for k in range(1, D))]
        S = as_factors(factors, factor_bits).reshape(m + 1, *each)
        require(S.ndim == 2 or np.all(np.linalg.norm(S, 2, (1, 2)) < 1), "a matrix expands")

        self.T = self.N
        if self.along_x:
            least = 1 if model == "affine" else np.diff(self.N)
            self.T = np.append(0, np.cumsum(np.maximum(abs(np.diff(self.x)), least)))
        self.X = self.T[is_knot]
        P = place(self.X, self.X)
        require(np.all(np.diff(P) > 0), "the places of a function do not rise")
        self.f = Function(P, np.column_stack(V[self.along_x :]), S, degree)
        self.corrections = np.zeros((last - 1, D))
        if self.corrected:
            steps = np.array(corrections[0], object).reshape(D, last - 1)
            self.corrections = as_floats(steps.cumsum(axis=1)).T

    def A(self, p: Array) -> Array:
        values = self.f(place(self.X, polygon(self.N, self.T, p)))
        return np.column_stack([polygon(self.N, self.x, p), values]) if self.along_x else values

    def vertices(self, n: int, detail: float) -> Array:
        """At scale 2^n."""
        afford(self.last * 2**n, "vertices")
        K = np.arange(self.last + 1.0)
        at_vertices = self.A(K)
        inner = np.maximum(at_vertices[1:-1] + 2 * self.corrections, self.floors)
        if self.model == "affine":
            sign = -1 if self.end[0] < 0 else 1
            greatest = np.maximum.accumulate(sign * inner[:, 0])
            inner[:, 0] = sign * clip(greatest, 0, abs(self.x[-1]))
        W = np.vstack([np.zeros_like(self.end), inner, self.end / self.unit])

        if n > 0:
            p = np.arange(self.last * 2**n + 1) / 2**n
            added = self.A(p) - polygon(K, at_vertices, p)
            if self.corrected:
                length = np.sqrt((added * added).sum(axis=1, keepdims=True))
                added = added * (0.5 / np.maximum(length, 0.5))
            smooth = polygon(K, W, p)
            W = np.maximum(smooth + detail * added, np.minimum(self.floors, smooth))
        vertices = W * self.unit
        vertices[0], vertices[-1] = 0, self.end
        return vertices

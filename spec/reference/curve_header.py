"""curves.md: the header's fields, the globe and numbers in streams, which the blocks use too."""

import math
from dataclasses import dataclass
from typing import Any

from .range_coder import Bit, Stream


@dataclass(frozen=True)
class Header:
    coding: int
    geodesic: bool
    roughness: int
    step: float
    z_unit: float
    # West, south, east and north, or None if there is no sheet.
    cuts: tuple[float, ...] | None = None
    decimals: int = 0

    def aspect(self, y: float) -> float:
        return cosine(math.floor(min(abs(y), 90))) if self.geodesic else 1.0

    @property
    def y_unit(self) -> float:
        return 111694.0 if self.geodesic else 1.0


def cosine(a: float) -> float:
    r = a * 0.017453292519943295
    t = r * r
    return 1 - t * (0.5 - t / 24)


def length(n: int) -> int:
    return n.bit_length()


def fresh(*shape: int) -> Any:
    """An array of fresh Bits."""
    return [fresh(*shape[1:]) for _ in range(shape[0])] if shape else Bit()


class Gamma:
    def __init__(self) -> None:
        self.longer, self.leading, self.negative = fresh(24), fresh(8, 3), Bit()


class CurveStream(Stream):
    def unary(self, more: list[Bit], most: int) -> int:
        n = 0
        while n < most and self.bit(more[min(n, len(more) - 1)]):
            n += 1
        return n

    def tree(self, nodes: list[Bit], depth: int) -> int:
        node = 1
        for _ in range(depth):
            node = 2 * node + self.bit(nodes[node - 1])
        return node - 2**depth

    def below(self, count: int) -> int:
        low = 0
        while count > 1:
            if self.bits(1):
                low += count // 2
                count -= count // 2
            else:
                count = count // 2
        return low

    def gamma(self, longer: list[Bit], leading: list[list[Bit]]) -> int:
        n = self.unary(longer, 57)
        if n == 0:
            return 0
        depth = min(n, length(len(leading[0])))
        top = 2**depth + self.tree(leading[min(n, len(leading)) - 1], depth)
        return top * 2 ** (n - depth) + self.bits(n - depth) - 1

    def count(self, g: Gamma) -> int:
        return self.gamma(g.longer, g.leading)

    def signed(self, g: Gamma) -> int:
        size = self.count(g)
        return -size if size and self.bit(g.negative) else size

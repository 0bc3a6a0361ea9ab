"""range-coder.md: the adaptive coder and plain bits."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from .conventions import require


@dataclass(slots=True)
class Bit:
    one: int = 32768
    shift: int = 1
    seen: int = 0


class Number:
    def __init__(self) -> None:
        self.longer = bit_models()
        self.leading = bit_models()


def bit_models() -> defaultdict[Any, Bit]:
    """An array of Bits, of any shape."""
    return defaultdict(Bit)


def number_models() -> defaultdict[Any, Number]:
    return defaultdict(Number)


class Stream:
    def __init__(self, data: bytes) -> None:
        self.data = data + bytes(3)
        require(len(self.data) >= 4, "a range-coded stream is empty")
        self.range = 2**32 - 1
        self.offset = int.from_bytes(self.data[:4], "big")
        self.at = 4

    def decide(self, one: int) -> int:
        split = (self.range >> 16) * one
        if self.offset < split:
            bit = 1
            self.range = split
        else:
            bit = 0
            self.range -= split
            self.offset -= split
        while self.range < 2**24:
            require(self.at < len(self.data), "a range-coded stream ends early")
            self.range <<= 8
            self.offset = (self.offset << 8 | self.data[self.at]) % 2**32
            self.at += 1
        return bit

    def bit(self, model: Bit) -> int:
        bit = self.decide(model.one)
        if bit:
            model.one += (65535 - model.one) >> model.shift
        else:
            model.one -= model.one >> model.shift
        if model.shift < 7:
            model.seen += 1
            if model.seen + 2 >= 2 << model.shift:
                model.shift += 1
        return bit

    def bits(self, n: int) -> int:
        value = 0
        for _ in range(n):
            value = value << 1 | self.decide(32768)
        return value

    def number(self, model: Number) -> int:
        length = 0
        while length < 31 and self.bit(model.longer[length]):
            length += 1
        if length == 0:
            return 0
        top = 2 + self.bit(model.leading[length])
        return (top << (length - 1) | self.bits(length - 1)) - 1

    def integer(self, model: Number) -> int:
        size = self.number(model)
        require(size < 2**31, "an integer is not below 2^31")
        return -size if size and self.bits(1) else size

    def end(self) -> None:
        require(self.at == len(self.data), "a range-coded stream has bytes left over")


class PlainBits:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def plain(self, n: int) -> int:
        start, self.at = self.at, self.at + n
        require(self.at <= 8 * len(self.data), "plain bits end early")
        around = int.from_bytes(self.data[start // 8 : self.at // 8 + 1], "little")
        return (around >> start % 8) % 2**n

    def end(self) -> None:
        require(8 * len(self.data) - self.at < 8, "plain bits have a byte left over")

"""Makes .frac files that no encoder would, with valid checksums. For golden files and fuzzing."""

import math
import random
import struct
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate

import msgpack

from fraccodec import container, wire
from fraccodec._native import kernels
from fraccodec.container import layout

STENCIL_TERMS = (8, 16, 44)
_FIRST_CONTEXTS = (
    (28, 28, 25, 25, 19, 19, 22, 0),
    (28, 28, 25, 22, 16, 19, 28, 22),
    (28, 25, 22, 22, 16, 16, 25, 26),
)


@dataclass(frozen=True)
class File:
    """A container taken apart. `meta` is still packed."""

    meta: bytes
    sections: dict[str, list[bytes]]

    @classmethod
    def parse(cls, blob):
        reader = container.Reader.from_bytes(blob)
        head = wire.Cursor(blob[len(layout.MAGIC) + 1 :], "the head")
        blocks = {t: [reader.block(t, n) for n in range(reader.count(t))] for t in reader.tags}
        return cls(wire.Cursor(head.sized(), "the head").sized(), blocks)

    @property
    def fields(self):
        return kernels.unpack(self.meta)

    def with_fields(self, **changes):
        """A key that is given None is removed."""
        fields = {key: value for key, value in (self.fields | changes).items() if value is not None}
        return replace(self, meta=plain_map(fields))

    def with_sections(self, **changes):
        """A section that is given None is removed."""
        sections = self.sections | changes
        return replace(self, sections={t: b for t, b in sections.items() if b is not None})

    def with_block(self, tag, number, block):
        blocks = self.sections[tag]
        return self.with_sections(**{tag: [*blocks[:number], block, *blocks[number + 1 :]]})

    def contents(self):
        index = (
            tag.encode("latin-1") + b"".join(map(wire.varint, [len(blocks), *map(len, blocks)]))
            for tag, blocks in self.sections.items()
        )
        return wire.sized(self.meta) + b"".join(index)

    def to_bytes(self, contents=None, version=layout.VERSION):
        head = layout.MAGIC + bytes([version]) + wire.sized(contents or self.contents())
        blocks = [head, *(block for blocks in self.sections.values() for block in blocks if block)]
        return b"".join(block + layout.checksum(block) for block in blocks)


def plain_map(fields):
    return b"\0" + msgpack.packb(fields)


class _RangeCoder:
    """spec/range-coder.md. A model is any name; a value that is given is encoded."""

    def __init__(self):
        self._models, self._range = {}, (1 << 32) - 1

    def bit(self, model, value=0):
        one, seen = self._models.get(model, (32768, 0))
        value, shift = self._decide(one, value), min((seen + 2).bit_length() - 1, 7)
        one += (65535 - one) >> shift if value else -(one >> shift)
        self._models[model] = one, seen + 1
        return value

    def bits(self, count, value=0):
        return sum(self._decide(32768, value >> k & 1) << k for k in reversed(range(count)))

    def integer(self, model, value=0):
        shifted, length, size = abs(value) + 1, 0, 0
        while length < 31 and self.bit((model, "longer", length), shifted >> length + 1 > 0):
            length += 1
        if length:
            top = 2 + self.bit((model, "leading", length), shifted >> length - 1 & 1)
            size = (top << length - 1 | self.bits(length - 1, shifted)) - 1
        return -size if size and self.bits(1, value < 0) else size


class RangeEncoder(_RangeCoder):
    _low = _shifts = 0

    def _decide(self, one, value):
        split = (self._range >> 16) * one
        self._low += 0 if value else split
        self._range = split if value else self._range - split
        while self._range < 1 << 24:
            self._low, self._range, self._shifts = (
                self._low << 8,
                self._range << 8,
                self._shifts + 1,
            )
        return int(value)

    def finish(self):
        return (self._low + (1 << 24) - 1 >> 24).to_bytes(self._shifts + 1)


class RangeDecoder(_RangeCoder):
    def __init__(self, data):
        super().__init__()
        self._bytes = iter(data + bytes(3))
        self._offset = int.from_bytes(next(self._bytes) for _ in range(4))

    def _decide(self, one, _):
        split = (self._range >> 16) * one
        value = self._offset < split
        self._offset -= 0 if value else split
        self._range = split if value else self._range - split
        while self._range < 1 << 24:
            self._offset, self._range = self._offset << 8 | next(self._bytes), self._range << 8
        return int(value)


def steps(shape, strides):
    """For each part of a tile, the strides of the parents that its steps start from."""
    stride, parts = 1 << (max(*shape, 2) - 1).bit_length(), []
    for last in strides:
        parts.append([stride >> k for k in range((stride // last).bit_length() - 1)])
        stride = last
    return parts


@dataclass
class Refinement:
    """Random streams for spec/grid-refinement.md, in a tile with one class and no seam.

    Only the constant context has a weight, so that the tables are known without any prediction.
    With `any_contexts` that is given up, and only passes without corrections stay valid.
    """

    rng: random.Random
    whole: bool
    states: int
    first: int = 0
    largest_term: int = 40
    grades: range = range(24, 44)
    corrected_share: float = 0.9
    change_share: float = 0.8
    escape_share: float = 0.02
    longest_escape: int = 3
    any_contexts: bool = False

    def parts(self, shape, strides):
        """The parameters, bits and symbols of each part."""
        self._terms = [[0, *[-16 if p == 2 else -32] * 4, 0, 0, 1024] + [0] * 36 for p in range(3)]
        self._contexts, self._stencils = [list(contexts) for contexts in _FIRST_CONTEXTS], [0, 0, 0]
        parts = []
        for parents in steps(shape, strides):
            coder, spans, bits = RangeEncoder(), [], []
            if not parts:
                coder.integer("first", self.first)
            for stride in parents:
                for number, (down, across) in enumerate(((1, 1), (0, 1), (1, 0))):
                    if (table := self._parameters(coder, number)) is None:
                        continue
                    lanes = -(-shape[1] // (8 * stride)) * 8
                    inside = len(range(across * stride // 2, shape[1], stride))
                    for row in range(0, shape[0], stride):
                        count = inside * (row + down * stride // 2 < shape[0])
                        spans += [self._number(*table, bits) for _ in range(count)]
                        spans += [(0, 4096)] * (lanes - count)
            plain = int("".join(reversed(bits)) or "0", 2)
            size = -(-sum(map(len, bits)) // 8)
            parts.append((coder.finish(), plain.to_bytes(size, "little"), self._symbols(spans)))
        return parts

    def _parameters(self, coder, number):
        """Code one pass's. If it is corrected, return its table and its number of raw bits."""
        rng, terms, contexts = self.rng, self._terms[number], self._contexts[number]
        corrected = coder.bit("any", rng.random() < self.corrected_share)
        if coder.bit("new_terms", rng.random() < self.change_share):
            self._stencils[number] = coder.bits(2, rng.randrange(3))
            unit, count = (
                1 << coder.bits(3, rng.randrange(4)),
                STENCIL_TERMS[self._stencils[number]],
            )
            terms[count:] = [0] * (len(terms) - count)
            for k in range(count):
                wanted = rng.randint(-self.largest_term, self.largest_term)
                terms[k] += unit * coder.integer("term", int((wanted - terms[k]) / unit))
        if not corrected and self._stencils[number] < 2:
            return None
        coder.bit("new_contexts", 1)
        tail, (octave, third) = coder.bits(2, rng.randrange(4)), divmod(rng.choice(self.grades), 4)
        third = min(third, 2)
        wanted = [3 * (octave + 7) + third + 1, *[0] * 7]
        if self.any_contexts:
            wanted = [rng.choice((0, 127, rng.randrange(128))) for _ in wanted]
        for k in range(8):
            contexts[k] += coder.integer("context", wanted[k] - contexts[k])
        grade = 4 * octave + third
        raw = max((grade - 32) // 4, 0)
        return (_table(tail, grade - 4 * raw, self.whole), raw) if corrected else None

    def _number(self, table, raw, bits):
        """A random number: its span is returned, and its plain bits are added to `bits`."""
        rng = self.rng

        def plain(count):
            return format(rng.getrandbits(count), f"0{count}b") if count else ""

        if rng.random() < self.escape_share:
            length = rng.randint(0, min(self.longest_escape, 27 - raw))
            bits += ["1" + "0" * length, plain(length), plain(1), plain(raw)]
            return table[0]
        bits.append(plain(raw))
        return table[1 + int(rng.triangular(0, len(table) - 1))]

    def _symbols(self, spans):
        if not spans:
            return b""
        states, words = [1 << 16] * self.states, []
        for k, (first, count) in reversed(list(enumerate(spans))):
            x = states[k % self.states]
            if x >> 20 >= count:
                words.append(x & 0xFFFF)
                x >>= 16
            states[k % self.states] = (x // count << 12) + x % count + first
        return struct.pack(f"<B{self.states}I{len(words)}H", self.states, *states, *words[::-1])


@cache
def _table(tail, table, whole):
    """The first slot and the count of the escape, then of each symbol, where `off` is false."""
    power, spread = ((2, 2), (3, 4.5), (5, 9.5), (9, 19.5))[tail]
    width, centre = (4.5 + table % 4) * 2.0 ** (table // 4 - 7), 0.25 * whole

    def mass(s):
        parts = 32 if abs(s) <= 2 else 1
        places = (((s - 0.5 - centre) + (i + 0.5) / parts) / width for i in range(parts))
        return sum(math.prod([1 / (1 + x * x / spread)] * power) for x in places) / parts

    masses = {s: mass(s) for s in range(-127, 128)}
    total, reach = sum(masses.values()), 1
    while reach < 127 and masses[reach + 1] / total * 4096 >= 0.5:
        reach += 1
    shares = [masses[s] / total * 4096 for s in range(-reach, reach + 1)]
    counts = [math.floor(max(1, share + 0.5)) for share in (4096 - sum(shares), *shares)]
    counts[1 + reach] += 4096 - sum(counts)
    return list(zip(accumulate(counts, initial=0), counts, strict=False))

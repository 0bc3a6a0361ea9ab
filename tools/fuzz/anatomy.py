"""Learns the structure of a valid file by watching it decode, and changes it field by field.

A change inside a deflated or entropy-coded field is coded again, and every length around it is
mended, so that it reaches the code behind. Nothing here repeats the layout of a block.
"""

import math
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import msgpack
import numpy as np

from fraccodec import CorruptError, wire
from fraccodec._native import kernels
from tools.forge import Refinement
from tools.fuzz import values

_LONGEST_STREAM = 2048


class Anatomy:
    def __init__(self, decode):
        # For some bytes: the fields that were read from them, or what makes others like them.
        self._fields = defaultdict(dict)
        self._makers = {}
        # The arguments of each refined tile, whose streams must change together.
        self.refined = []
        with ExitStack() as stack:
            for owner, name, watcher in (
                *((wire.Cursor, n, partial(self._field, n)) for n in ("take", "varint", "sized")),
                (wire, "inflate", self._deflated),
                (msgpack, "unpackb", self._packed),
                (kernels, "decode_flat", self._flat),
                (kernels, "decode_labels", self._flat),
                (kernels, "decode_runs", self._runs),
                (kernels, "decode_remainders", self._remainders),
                (kernels, "decode_refined", self._refined),
            ):
                stack.enter_context(patch.object(owner, name, _watched(owner, name, watcher)))
            decode()

    def changed(self, rng, data):
        if rng.random() < 0.05:
            return values.raw(rng, data)
        if data in self._makers:
            return self._makers[data](rng)
        if data in self._fields:
            return self._changed_field(rng, data)
        # A field that was cut out by slicing.
        inside = [k for k in (*self._makers, *self._fields) if len(k) > 3 and k in data]
        if inside and rng.random() < 0.8:
            known = rng.choice(inside)
            return data.replace(known, self.changed(rng, known), 1)
        return values.raw(rng, data)

    def _changed_field(self, rng, data):
        fields = [(start, *rest) for start, rest in self._fields[data].items()]
        weights = [1 + math.log2(1 + end - start) for start, end, _ in fields]
        ((start, end, kind),) = rng.choices(fields, weights)
        old = data[start:end]
        if kind == "varint":
            new = wire.varint(values.integer(rng, wire.Cursor(old, "").varint()) % (1 << 64))
        elif kind == "sized":
            new = wire.sized(self.changed(rng, wire.Cursor(old, "").sized()))
        elif end == len(data) and start and len(old) > 4:
            new = self.changed(rng, old)
        else:
            new = values.in_place(rng, old)
        return data[:start] + new + data[end:]

    def _field(self, kind, real, cursor, *arguments):
        start, result = cursor.position, real(cursor, *arguments)
        if cursor.position > start:
            fields = self._fields[cursor._data]
            for inner in range(start, cursor.position):
                fields.pop(inner, None)
            fields[start] = cursor.position, kind
        return result

    def _deflated(self, real, data, *arguments):
        body = real(data, *arguments)
        self._makers[data] = lambda rng: wire.deflate(self.changed(rng, body), 1)
        return body

    def _packed(self, real, data, **options):
        found = real(data, **options)

        def make(rng):
            texts = [k for k, v in found.items() if type(v) is str and v.encode() in self._makers]
            if texts and rng.random() < 0.3:
                text = self.changed(rng, found[texts[0]].encode()).decode(errors="replace")
                return msgpack.packb(found | {texts[0]: text})
            return msgpack.packb(values.tree(rng, found))

        self._makers[data] = make
        return found

    def _flat(self, real, data, *rest):
        real(data, *rest)
        *options, out = rest
        numbers = out.astype(np.int32)
        garble = partial(_garbled, data, lambda new: real(new, *options, np.empty_like(out)))

        def recode(rng):
            largest = rng.choice((1, 3, 15, 255, 1 << 23))
            return kernels.encode_flat(values.array(rng, numbers, largest))

        self._makers[data] = lambda rng: rng.choice((garble, recode))(rng)

    def _runs(self, real, data, lengths, out):
        real(data, lengths, out)
        numbers = out.copy()
        self._makers[data] = lambda rng: kernels.encode_runs(
            lengths, values.array(rng, numbers, rng.choice((255, 1 << 40, 1 << 53, 1 << 59)))
        )

    def _remainders(self, real, flags, bits, *arguments):
        self._makers[bits] = lambda rng: values.in_place(rng, bits)
        return real(flags, bits, *arguments)

    def _refined(self, real, streams, shape, strides, *frame):
        real(streams, shape, strides, *frame)
        if strides[-1] == 1:
            self.refined.append(partial(_new_parts, streams, strides, frame[:-1], frame[-1].copy()))


def _watched(owner, name, watcher):
    real = getattr(owner, name)
    return lambda *arguments, **options: watcher(real, *arguments, **options)


def _garbled(data, decode, rng):
    """Change a range-coded stream, and search for a length at which it ends properly."""
    kept = rng.choice((rng.randint(0, len(data)), max(len(data) - rng.randrange(12), 0)))
    start = values.in_place(rng, data) if rng.random() < 0.3 else data[:kept]
    stream = start + values.filler(rng, rng.randrange(9)) + rng.randbytes(_LONGEST_STREAM)
    short, long, size = 0, len(stream) + 1, len(data)
    while short + 1 < long:
        try:
            decode(stream[:size])
            break
        except CorruptError as error:
            if "ends early" in error.cause:
                short = size
            elif "left over" in error.cause:
                long = size
            else:
                break
        size = min((short + long) // 2, 2 * size + 8)
    return stream[:size]


def _new_parts(streams, strides, frame, work, rng):
    """The bytes of each part of a refined tile, with what to put in their place."""
    if work.size < 5000 and rng.random() < 0.6:
        parts = wild_refinement(rng, frame[0], work.shape, strides)
    else:
        changed = values.array(rng, work.clip(-(1 << 21), 1 << 21), 1 << 21)
        changed = changed.round() if frame[0] else changed
        parts, _ = kernels.encode_refined(changed, strides, *frame, rng.randrange(3), work.copy())
    pairs = zip(streams, parts, strict=True)
    return [[b"".join(map(wire.sized, part)) for part in pair] for pair in pairs]


def wild_refinement(rng, whole, shape, strides):
    return Refinement(
        rng,
        whole,
        states=1 << rng.randrange(6),
        first=rng.choice((0, 9, (1 << 31) - 1, 1 - (1 << 31))),
        largest_term=rng.choice((40, 1000, 8192)),
        grades=range(24 if whole else 1, rng.choice((36, 111))),
        corrected_share=rng.choice((0, 0, 0.3, 1)),
        change_share=0.2,
        escape_share=rng.choice((0, 0.02, 0.9)),
        longest_escape=rng.choice((3, 27)),
        any_clues=rng.random() < 0.3,
    ).parts(shape, strides)

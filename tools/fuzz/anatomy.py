"""Learns the structure of a valid file from the second decoder, and changes it field by field.

A change inside a deflated or entropy-coded field is coded again, and every length around it is
mended, so that it reaches the code behind. Nothing here repeats the layout of a block.
"""

import math
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest.mock import patch

import msgpack

from fraccodec import CorruptError, wire
from fraccodec._native import kernels
from spec.reference import container
from tools.fuzz import values

_LONGEST_STREAM = 2048


class Anatomy:
    def __init__(self):
        # For some bytes: the fields that were read from them, or what makes others like them.
        self._fields = defaultdict(dict)
        self._makers = {}
        # For each refined tile, what makes new streams: they must change together.
        self.refined = []

    @contextmanager
    def watching(self, *watchers):
        """Each is an owner, the name of a function of it, and what is called in its place."""
        fields = [
            (owner, name, partial(self._field, name))
            for owner in (wire.Cursor, container.Fields)
            for name in ("take", "varint", "sized")
        ]
        packing = (
            (container, "inflate", self._deflated),
            (msgpack, "unpackb", self._packed),
            (kernels, "decode_runs", self._runs),
        )
        with ExitStack() as stack:
            for owner, name, watcher in (*fields, *packing, *watchers):
                stack.enter_context(patch.object(owner, name, _watched(owner, name, watcher)))
            yield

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

    def _field(self, kind, real, reader, *arguments):
        def place():
            own = isinstance(reader, wire.Cursor)
            return (reader._data, reader.position) if own else (reader.data, reader.at)

        (data, start), result, (_, end) = place(), real(reader, *arguments), place()
        if end > start:
            fields = self._fields[data]
            for inner in range(start, end):
                fields.pop(inner, None)
            fields[start] = end, kind
        return result

    def _runs(self, real, data, lengths, out):
        real(data, lengths, out)
        numbers = out.copy()
        self._makers[data] = lambda rng: kernels.encode_runs(
            lengths, values.array(rng, numbers, rng.choice((255, 1 << 40, 1 << 53, 1 << 59)))
        )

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


def _watched(owner, name, watcher):
    real = getattr(owner, name)
    return lambda *arguments, **options: watcher(real, *arguments, **options)


def garbled(data, decode, rng):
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

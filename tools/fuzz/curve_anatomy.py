"""The anatomy of a file of curves, learnt by watching the second decoder read it."""

import json
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import msgpack
import numpy as np

import fraccodec
from fraccodec._native import kernels
from spec.reference import container, curve_exact, curves, features
from tools.forge import File
from tools.fuzz import values
from tools.fuzz.anatomy import Anatomy, _garbled, _watched


class CurveAnatomy(Anatomy):
    def __init__(self, blob):
        super().__init__(lambda: None)
        self._file = File.parse(blob)
        with ExitStack() as stack:
            for owner, name, watcher in (
                *(
                    (container.Fields, n, partial(self._read, n))
                    for n in ("take", "varint", "sized")
                ),
                (container, "inflate", self._deflated),
                (msgpack, "unpackb", self._packed),
                (features, "parse_json", self._json),
                (curves, "read_directory", self._directory),
                (curve_exact, "block", self._exact),
            ):
                stack.enter_context(patch.object(owner, name, _watched(owner, name, watcher)))
            file = container.read(blob)
            parsed = curves.Curves(file)
            for number, block in enumerate(parsed.blocks):
                if parsed.header.coding == curves.KNOTS:
                    self._stream(number + 1, block)
                else:
                    parsed.block(number)
            features.read(file, [np.empty((0, 2))] * len(parsed.lines))

    def _read(self, kind, real, fields, *arguments):
        start, result = fields.at, real(fields, *arguments)
        known = self._fields[fields.data]
        for inner in range(start, fields.at):
            known.pop(inner, None)
        if fields.at > start:
            known[start] = fields.at, kind
        return result

    def _json(self, real, text):
        def make(rng):
            return json.dumps(values.tree(rng, json.loads(text))).encode()

        self._makers[text.encode()] = make
        return real(text)

    def _directory(self, real, *arguments):
        header = self._file.sections["CURV"][0]
        self._stream(0, header[max(self._fields[header]) :])
        return real(*arguments)

    def _stream(self, number, data):
        """`data` is a range-coded stream at the end of a block."""
        before = self._file.sections["CURV"][number].removesuffix(data)

        def decode(new):
            try:
                fraccodec.decode_curves(
                    self._file.with_block("CURV", number, before + new).to_bytes()
                )
            except (fraccodec.LimitError, fraccodec.UnsupportedError):
                return

        self._makers[data] = partial(_garbled, data, decode)

    def _exact(self, real, data, count):
        points, offsets, varying_z = kernels.Polylines.decode_exact(data, count).arrays()
        garble = partial(_garbled, data, lambda new: kernels.Polylines.decode_exact(new, count))

        def recode(rng):
            changed = values.array(rng, points, rng.choice((1e3, 1e99, 1.7e308)))
            flags = varying_z ^ (rng.random() < 0.1)
            return kernels.Polylines.of(changed, offsets, flags).encode_exact(np.arange(count))

        self._makers[data] = lambda rng: rng.choice((garble, recode))(rng)
        return real(data, count)

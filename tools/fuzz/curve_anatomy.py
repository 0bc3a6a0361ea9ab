"""The anatomy of a file of curves, learnt by watching the second decoder read it."""

import json
from functools import partial

import numpy as np

import fraccodec
from fraccodec._native import kernels
from spec.reference import container, curve_exact, curves, features
from tools.forge import File
from tools.fuzz import values
from tools.fuzz.anatomy import Anatomy, garbled


class CurveAnatomy(Anatomy):
    def __init__(self, blob):
        super().__init__()
        self._file = File.parse(blob)
        with self.watching(
            (features, "parse_json", self._json),
            (curves, "read_directory", self._directory),
            (curve_exact, "block", self._exact),
        ):
            file = container.read(blob)
            parsed = curves.Curves(file)
            for number, block in enumerate(parsed.blocks):
                if parsed.header.coding == curves.KNOTS:
                    self._stream(number + 1, block)
                else:
                    parsed.block(number)
            features.read(file, [np.empty((0, 2))] * len(parsed.lines))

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

        self._makers[data] = partial(garbled, data, decode)

    def _exact(self, real, data, count):
        points, offsets, varying_z = kernels.Polylines.decode_exact(data, count).arrays()
        garble = partial(garbled, data, lambda new: kernels.Polylines.decode_exact(new, count))

        def recode(rng):
            changed = values.array(rng, points, rng.choice((1e3, 1e99, 1.7e308)))
            flags = varying_z ^ (rng.random() < 0.1)
            return kernels.Polylines.of(changed, offsets, flags).encode_exact(np.arange(count))

        self._makers[data] = lambda rng: rng.choice((garble, recode))(rng)
        return real(data, count)

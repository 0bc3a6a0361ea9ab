"""The structure of a grid file: its headers, and the streams of its tiles."""

import math
from functools import partial

import numpy as np

import fraccodec
from fraccodec import wire
from fraccodec._native import kernels
from spec.reference import chunks, container, grid_flat, grids, rasters
from tools.forge import File, Refinement
from tools.fuzz import values
from tools.fuzz.anatomy import Anatomy, garbled


class GridAnatomy(Anatomy):
    def __init__(self, blob):
        super().__init__()
        self._file = File.parse(blob)
        with self.watching((grid_flat, "flat", self._flat)), np.errstate(all="ignore"):
            file = container.read(blob)
            rasters.read(file)
            for band in range(len(grids.heads(file))):
                grid = grids.Grid(file, band)
                for tile in grid.tiles:
                    self._tile(grid, tile)
            if grid.surface:
                fraccodec.decode_grid(blob, window=(0, 0, 1, 1))
            if "chnk" in self._file.sections:
                chunks.decode(grid)

    def _tile(self, grid, tile):
        blocks = [container.Fields(grid.blocks[f"TIL{n}"][tile.number]) for n in range(3)]
        header = grids.read_header(blocks[0], grid, tile)
        packed, streams, labels = blocks[0].data[: blocks[0].at], [], None
        for stride in header.strides:
            part = grids.read_part(blocks[(16, 4, 1).index(stride)], grid, tile, header, stride)
            if len(header.classes) > 1:
                labels = grid_flat.flat(part.labels, *tile.shape(stride)).astype(np.uint8)
            if header.coding == grids.FLAT:
                grid_flat.flat(part.numbers, *tile.shape(stride))
            if bits := part.remainders[1]:
                self._makers[bits] = partial(values.in_place, data=bits)
            if part.edits:
                self._makers[part.edits] = partial(
                    garbled, part.edits, partial(self._decode_with, part.edits)
                )
            streams.append(part.refinement)
        if header.coding in (grids.REAL, grids.SOFT, grids.WHOLE):
            coder = kernels.TileCoder(packed, np.zeros(tile.shape(1), grid.dtype), labels)
            self.refined.append(partial(_new_parts, streams, header, tile.shape(1), coder))

    def _flat(self, real, data, rows, columns):
        numbers = real(data, rows, columns).astype(np.int32)

        def recode(rng):
            largest = rng.choice((1, 3, 15, 255, 1 << 23))
            return kernels.encode_flat(values.array(rng, numbers, largest))

        garble = partial(garbled, data, partial(self._decode_with, data))
        self._makers[data] = lambda rng: rng.choice((garble, recode))(rng)
        return numbers

    def _decode_with(self, old, new):
        sections = {
            tag: [block.replace(wire.sized(old), wire.sized(new)) for block in blocks]
            for tag, blocks in self._file.sections.items()
        }
        try:
            fraccodec.decode_grid(self._file.with_sections(**sections).to_bytes(), threads=1)
        except (fraccodec.LimitError, fraccodec.UnsupportedError):
            return


def _new_parts(streams, header, shape, coder, rng):
    """The bytes of each part of a refined tile, with what to put in their place."""
    whole = header.coding == grids.WHOLE
    if header.coding != grids.SOFT and math.prod(shape) < 5000 and rng.random() < 0.6:
        parts = wild_refinement(rng, whole, shape, header.strides)
    else:
        noise = np.random.default_rng(rng.getrandbits(32)).normal(size=shape)
        work = values.array(rng, noise.cumsum(0).cumsum(1).astype(np.float32), 1 << 21)
        work = work.round() if whole else work
        parts, _ = coder.refine(work, 0, rng.randrange(3), [], np.empty(shape, np.float32))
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
        any_contexts=rng.random() < 0.3,
    ).parts(shape, strides)

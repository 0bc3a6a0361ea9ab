"""The header of a tile, and the decoding of its blocks. See spec/grids.md."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from fraccodec import wire
from fraccodec._native import kernels
from fraccodec.errors import CorruptError, UnsupportedError
from fraccodec.grid import exact
from fraccodec.grid.classes import Classes, SampleClass
from fraccodec.grid.geometry import PART_STRIDES, level_shape
from fraccodec.grid.lattice import LARGEST_WORK, Lattice
from fraccodec.grid.maps import TileMaps
from fraccodec.grid.scratch import scratch
from fraccodec.grid.spec import GridSpec, type_range

# The first two flags say which coarse parts there are.
_GUIDED, _PALETTE, _REMAINDERS, _MAPS = 4, 8, 16, 32
_KNOWN_FLAGS = 63


class Coding(IntEnum):
    """How a tile's work values are coded."""

    ZERO = 0
    LOOSE = 1
    WHOLE = 2
    FLAT = 3


@dataclass(frozen=True)
class Header:
    coding: Coding
    strides: tuple[int, ...]
    classes: Classes
    lattice: Lattice | None = None
    # In place of a lattice: the sample that each work value stands for.
    palette: np.ndarray | None = None
    # None if there are no remainders.
    tails: exact.Tails | None = None
    guided: bool = False
    maps: TileMaps | None = None

    def to_bytes(self) -> bytes:
        flags = (PART_STRIDES[0] in self.strides) + 2 * (PART_STRIDES[1] in self.strides)
        flags += _GUIDED * self.guided + _PALETTE * (self.palette is not None)
        flags += _REMAINDERS * (self.tails is not None) + _MAPS * (self.maps is not None)
        fields = [bytes([self.coding, flags, len(self.classes.members) - 1])]
        fields += [member.to_bytes() for member in self.classes.members]
        if self.palette is not None:
            fields.append(exact.pack_samples(self.palette))
        elif self.lattice is not None:
            fields.append(self.lattice.to_bytes())
        if self.tails is not None:
            fields.append(self.tails.to_bytes())
        if self.maps is not None:
            fields.append(self.maps.to_bytes())
        return b"".join(fields)

    @classmethod
    def parse(cls, cursor: wire.Cursor, shape: tuple[int, int], dtype: np.dtype) -> Self:
        coding, flags, more_classes = cursor.take(3)
        if coding > max(Coding) or flags > _KNOWN_FLAGS:
            raise UnsupportedError(f"tile coding {coding} with flags {flags}")
        strides = tuple(s for part, s in enumerate(PART_STRIDES) if s == 1 or flags >> part & 1)
        classes = Classes(tuple(SampleClass.parse(cursor, dtype) for _ in range(more_classes + 1)))
        exactness = flags & (_GUIDED | _PALETTE | _REMAINDERS)
        if (
            (len(strides) > 1 and max(shape) <= PART_STRIDES[0])
            or exactness.bit_count() > 1
            or (not classes.coded and (coding or exactness))
            or (coding == Coding.LOOSE and flags & (_PALETTE | _REMAINDERS))
        ):
            raise CorruptError("its flags do not suit each other")
        lattice = palette = None
        if flags & _PALETTE:
            palette = exact.parse_samples(cursor, dtype, shape[0] * shape[1])
        elif classes.coded:
            lattice = Lattice.parse(cursor)
        tails = exact.Tails.parse(cursor) if flags & _REMAINDERS else None
        maps = TileMaps.parse(cursor, shape) if flags & _MAPS else None
        guided = bool(flags & _GUIDED)
        return cls(Coding(coding), strides, classes, lattice, palette, tails, guided, maps)

    def refinement(
        self, seams: int
    ) -> tuple[bool, int, np.ndarray | None, list[float], np.ndarray | None, int]:
        """What both directions of the refined codings are given."""
        classes, maps = self.classes, self.maps
        labels = classes.labels if len(classes.coded) < len(classes.members) else None
        pins = [member.kernel_value for member in classes.members]
        factors = None if maps is None else maps.predicting()
        whole = self.coding == Coding.WHOLE
        return whole, 0 if whole else seams, labels, pins, factors, maps.cell if maps else 0

    def remainders(self, work: np.ndarray) -> exact.Remainders:
        assert self.lattice is not None and self.tails is not None
        if np.abs(work).max() > 2 * LARGEST_WORK:
            raise CorruptError("a work value is out of range")
        ends = type_range(self.classes.members[0].low.dtype)
        floors, ceilings = (self.lattice.samples(work + up, *ends) for up in (0, 1))
        remainders = exact.Remainders(work, floors, ceilings, self.tails)
        if (uncoded := self.classes.uncoded()) is not None:
            remainders.leave_out(uncoded)
        return remainders

    def samples(
        self,
        work: np.ndarray,
        guide: np.ndarray | None,
        remainders: exact.Remainders | None,
        out: np.ndarray,
    ) -> None:
        """Write the samples as they are before any patches."""
        if remainders is not None:
            samples = remainders.samples()
            low, high = self.classes.extremes
            out[...] = np.where(samples < low, low, np.where(samples > high, high, samples))
        elif self.palette is not None:
            if not len(self.palette):
                raise CorruptError("its palette is empty")
            out[...] = self.palette.take(work.astype(np.intp), mode="clip")
        elif self.lattice is not None:
            self.lattice.samples(work, *self.classes.extremes, guide, out)
        self.classes.impose(out)


@dataclass(frozen=True)
class DecodedTile:
    samples: np.ndarray
    mask: np.ndarray | None
    maps: TileMaps | None


# Given a stride, the attractor of a papers' model at that level of a tile.
Guide = Callable[[int], np.ndarray]


def decode_tile(
    spec: GridSpec,
    number: int,
    block: Callable[[int], bytes],
    stride: int,
    guide: Guide | None,
    out: np.ndarray | None = None,
) -> DecodedTile:
    """Every `stride`th sample, from only the blocks that it needs.

    At stride 1 the samples go into `out`, if it is given.
    """
    shape = spec.tiling.window(number).shape
    first = wire.Cursor(block(0), "its first block")
    header = Header.parse(first, shape, spec.dtype)
    if header.guided and guide is None:
        raise CorruptError("it needs a model's code")
    finest = max(s for s in header.strides if s <= stride)
    strides = [s for s in header.strides if s >= finest]
    cursors = [
        first if part == 0 else wire.Cursor(block(part), "a block")
        for part in map(PART_STRIDES.index, strides)
    ]
    if PART_STRIDES[0] not in strides:
        first.finish()
    size = level_shape(shape, finest)

    if len(members := header.classes.members) > 1:
        labels = scratch("labels", size, np.uint8)
        kernels.decode_labels([cursor.sized() for cursor in cursors][-1], len(members), labels)
        header = replace(header, classes=Classes(members, labels))

    if header.coding == Coding.ZERO:
        work = np.zeros(size, np.float32)
    elif header.coding == Coding.FLAT:
        numbers = scratch("numbers", size, np.int32)
        kernels.decode_flat([cursor.sized() for cursor in cursors][-1], numbers)
        work = numbers.astype(np.float32)
    else:
        work = scratch("decoded_work", size, np.float32)
        streams = [(cursor.sized(), cursor.sized(), cursor.sized()) for cursor in cursors]
        kernels.decode_refined(
            streams, shape, strides, *header.refinement(spec.tiling.seams(number)), work
        )

    spacings = [s // finest for s in strides]
    remainders = None
    if header.tails is not None:
        remainders = header.remainders(work)
        remainders.decode([(cursor.sized(), cursor.sized()) for cursor in cursors], spacings)
    samples = out if out is not None and stride == 1 else np.empty(size, spec.dtype)
    header.samples(work, guide(finest) if guide and header.guided else None, remainders, samples)
    for cursor, spacing in zip(cursors, spacings, strict=True):
        if cursor.remaining:
            exact.apply_patches(cursor, samples[::spacing, ::spacing])
            cursor.finish()

    level = np.s_[:: stride // finest, :: stride // finest]
    mask = header.classes.where([member.masked for member in header.classes.members])
    if mask is not None and not spec.masked:
        raise CorruptError("it has a mask, and the grid has none")
    return DecodedTile(
        samples[level], None if mask is None else np.broadcast_to(mask, size)[level], header.maps
    )

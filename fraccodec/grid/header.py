"""Writes the header of a tile. See spec/grids.md#the-header."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fraccodec._native import kernels
from fraccodec.grid import exact
from fraccodec.grid.classes import Classes
from fraccodec.grid.geometry import PART_STRIDES
from fraccodec.grid.lattice import Lattice
from fraccodec.grid.maps import TileMaps

# The first two flags say which coarse parts there are.
_GUIDED, _PALETTE, _REMAINDERS, _MAPS, _MORE = 4, 8, 16, 32, 128
_COUNTED, _PLAIN, _DRAINED = 1, 2, 4


class Coding(IntEnum):
    """How a tile's work values are coded."""

    ZERO = 0
    REAL = 1
    WHOLE = 2
    FLAT = 3
    SOFT = 5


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
    drained: bool = False

    def to_bytes(self) -> bytes:
        flags = (PART_STRIDES[0] in self.strides) + 2 * (PART_STRIDES[1] in self.strides)
        flags += _GUIDED * self.guided + _PALETTE * (self.palette is not None)
        flags += _REMAINDERS * (self.tails is not None) + _MAPS * (self.maps is not None)
        more = _DRAINED * self.drained
        if self.tails is not None:
            more += _COUNTED * self.tails.counted + _PLAIN * self.tails.plain
        fields = [bytes([self.coding, flags + _MORE * bool(more), len(self.classes.members) - 1])]
        fields += [bytes([more])] if more else []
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

    def coder(self, samples: np.ndarray) -> kernels.TileCoder:
        """The core's coder for these samples. It knows only what a reader finds in the header."""
        return kernels.TileCoder(self.to_bytes(), samples, self.classes.labels)

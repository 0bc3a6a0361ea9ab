"""One tile to and from its blocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fraccodec import wire
from fraccodec.grid.maps import TileMaps
from fraccodec.grid.spec import GridSpec
from fraccodec.settings import Settings


@dataclass(frozen=True)
class ErrorSums:
    """The error over the samples that have a height."""

    max_error: float = 0.0
    squares: float = 0.0
    count: int = 0

    def __add__(self, other: "ErrorSums") -> "ErrorSums":
        worst = max(self.max_error, other.max_error)
        return ErrorSums(worst, self.squares + other.squares, self.count + other.count)

    @property
    def rmse(self) -> float:
        return math.sqrt(self.squares / self.count) if self.count else 0.0


@dataclass(frozen=True)
class EncodedTile:
    blocks: tuple[bytes, ...]
    errors: ErrorSums


@dataclass(frozen=True)
class DecodedTile:
    samples: np.ndarray
    mask: np.ndarray | None
    maps: TileMaps | None


def encode_tile(
    spec: GridSpec, settings: Settings, samples: np.ndarray, guide: np.ndarray | None = None
) -> EncodedTile:
    data = np.ascontiguousarray(np.ma.getdata(samples), spec.dtype)
    mask = np.ma.getmaskarray(samples)
    blocks = (wire.deflate(data.tobytes(), 1), wire.deflate(mask.tobytes(), 1), b"")
    return EncodedTile(blocks, ErrorSums(count=int((~spec.holes(data) & ~mask).sum())))


def decode_tile(
    spec: GridSpec,
    shape: tuple[int, int],
    block: Callable[[int], bytes],
    stride: int,
    guide: np.ndarray | None = None,
) -> DecodedTile:
    size = shape[0] * shape[1]
    data = np.frombuffer(wire.inflate(block(0), 8 * size, "a tile"), spec.dtype).reshape(shape)
    mask = np.frombuffer(wire.inflate(block(1), size, "a tile"), bool).reshape(shape)
    return DecodedTile(data[::stride, ::stride], mask[::stride, ::stride], None)

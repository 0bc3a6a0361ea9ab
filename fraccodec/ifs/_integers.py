"""Runs of integers in the codes of the papers' models. See spec/models.md."""

from collections.abc import Sequence

import numpy as np

from fraccodec._native import kernels
from fraccodec.errors import CorruptError
from fraccodec.ifs._arrays import Floats, Indices

# Whole numbers up to this size are exact in float64.
EXACT = 1 << 53
# The coder's most lopsided probability still spends more than this share of a byte on a number.
_MOST_PER_BYTE = 4096


def pack(runs: Sequence[np.ndarray]) -> bytes:
    lengths = np.array([run.size for run in runs], np.int64)
    return kernels.encode_runs(lengths, np.concatenate([r.ravel().astype(np.int64) for r in runs]))


def unpack(data: bytes, lengths: Sequence[int]) -> list[Indices]:
    if sum(lengths) > _MOST_PER_BYTE * len(data):
        raise CorruptError("a model's code claims more numbers than its bytes can hold")
    values = np.empty(sum(lengths), np.int64)
    kernels.decode_runs(data, np.array(lengths, np.int64), values)
    return np.split(values, np.cumsum(lengths[:-1]))


def exact(values: Indices) -> Floats:
    if ((values > EXACT) | (values < -EXACT)).any():
        raise CorruptError("a number in a model's code is too large")
    return values.astype(np.float64)

"""The numcodecs codec, which is also the compressor for Zarr 2 arrays."""

from dataclasses import astuple
from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ndarray_copy

from fraccodec.errors import InputError
from fraccodec.grid.chunks import ChunkOptions, decode_chunk, encode_chunk


class FracCompressor(Codec):
    """Takes the options of `FracCodec`, and keeps the same promise.

    numcodecs does not tell a codec the array's fill value: pass it as `nodata` to keep it exact.
    With `write_once=True`, each rewrite of a chunk can add `max_error` again. A filter that
    changes samples before it voids the bound.
    """

    codec_id = "fraccodec"

    def __init__(
        self, max_error: float = 0, nodata: float | None = None, write_once: bool = False
    ) -> None:
        # numcodecs makes the configuration, equality and repr from the attributes.
        self.max_error, self.nodata, self.write_once = astuple(
            ChunkOptions(max_error, nodata, write_once)
        )

    def encode(self, buf: Any) -> bytes:
        if not isinstance(buf, np.ndarray):
            raise InputError(
                f"the codec needs an array of samples, not {type(buf).__name__}. "
                "Put it before any codec that makes bytes"
            )
        if np.ma.is_masked(buf):
            raise InputError("a chunk cannot hold a mask. Fill it first, and name that as nodata")
        # Callers reshape what they get back by the memory order of what they gave.
        return encode_chunk(np.asarray(buf), ChunkOptions(**vars(self)), np.isfortran(buf))

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(decode_chunk(ensure_bytes(buf)), out)

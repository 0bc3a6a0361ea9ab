"""Codecs for Zarr. Entry points register both, so reading a store needs no import."""

from fraccodec import extras as _extras

with _extras.needing("zarr", "fraccodec.zarr"):
    from fraccodec.adapters.numcodecs import FracCompressor
    from fraccodec.adapters.zarr import FracCodec

__all__ = ["FracCodec", "FracCompressor"]

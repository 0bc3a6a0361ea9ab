"""Dask arrays. For a raster file on a cluster, pass `scheduler` to `encode_file`."""

from fraccodec import extras as _extras

with _extras.needing("dask", "fraccodec.dask"):
    from fraccodec.adapters.dask import encode_array

__all__ = ["encode_array"]

"""Recipes for HDF5 files and Zarr stores. Each writes at a path."""

import h5py
import numpy as np
import zarr

from fraccodec.hdf5 import Frac
from fraccodec.zarr import FracCodec, FracCompressor
from tools.golden.grids import terrain


def _arrays():
    """The name, samples, chunks, fill value and options of each array."""
    heights = terrain(14, 18).astype("<f4")
    heights[2, 3:6] = np.nan
    yield "bounded", heights, (8, 18), np.nan, {"max_error": 0.25}
    yield "lossless", terrain(9, 11).astype(">i2"), (9, 11), -1, {}
    once = {"max_error": 0.5, "nodata": 0, "write_once": True}
    yield "planes", terrain(12, 10).reshape(3, 4, 10), (3, 4, 10), 0, once


def _hdf5(path):
    with h5py.File(path, "w", libver=("v110", "v110")) as file:
        for name, data, chunks, fill, options in _arrays():
            file.create_dataset(name, data=data, chunks=chunks, fillvalue=fill, **Frac(**options))


def _zarr3(path):
    group = zarr.open_group(path, mode="w")
    for name, data, chunks, fill, options in _arrays():
        coding = {"serializer": FracCodec(**options), "compressors": None}
        group.create_array(name, data=data, chunks=chunks, fill_value=fill, **coding)


def _zarr2(path):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    for name, data, chunks, fill, options in _arrays():
        coding = {"compressors": FracCompressor(**options), "filters": None}
        group.create_array(name, data=data, chunks=chunks, fill_value=fill, **coding)


def recipes():
    yield "filter.h5", "The HDF5 filter, with a chunk past the edge.", _hdf5
    yield "codec.zarr", "The Zarr 3 codec.", _zarr3
    yield "compressor.zarr", "The numcodecs codec in Zarr 2.", _zarr2

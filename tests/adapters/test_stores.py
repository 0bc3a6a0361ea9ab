"""What holds alike for HDF5 datasets, Zarr 3 arrays, sharded or not, and Zarr 2 arrays."""

import h5py
import numpy as np
import pytest
import zarr

from fraccodec.hdf5 import Frac
from fraccodec.zarr import FracCodec, FracCompressor


@pytest.fixture(params=["hdf5", "zarr3", "sharded", "zarr2", "zarr2-fortran"])
def create(request, tmp_path):
    """Makes an array with no chunk cache, so that each read and write goes through the codec."""
    with h5py.File(tmp_path / "a.h5", "w", rdcc_nbytes=0) as file:

        def make(shape, chunks, dtype="f4", fill=0, **options):
            layout = {"shape": shape, "chunks": chunks, "dtype": dtype}
            if request.param == "hdf5":
                return file.create_dataset(None, **layout, fillvalue=fill, **Frac(**options))
            if request.param.startswith("zarr2"):
                codec = FracCompressor(nodata=fill, **options)
                order = "F" if request.param.endswith("fortran") else "C"
                layout |= {"zarr_format": 2, "compressors": codec, "order": order}
            else:
                layout |= {"serializer": FracCodec(**options), "compressors": None}
            if request.param == "sharded":
                layout["shards"] = tuple(2 * side for side in chunks)
            return zarr.create_array({}, **layout, fill_value=fill)

        yield make


def error(array, source):
    return np.abs(array[...].astype(np.float64) - source).max()


@pytest.mark.parametrize("write_once", [False, True])
@pytest.mark.parametrize(
    ("shape", "chunks"), [((70, 50), (32, 32)), ((3, 40, 30), (2, 32, 16)), ((9, 9, 2), (8, 8, 1))]
)
def test_edge_chunks_and_leading_dimensions(create, terrain, shape, chunks, write_once):
    source = terrain(*shape)
    array = create(shape, chunks, max_error=0.1, write_once=write_once)
    array[...] = source
    assert 0 < error(array, source) <= 0.1


@pytest.mark.parametrize("dtype", ["u1", ">i2", "i4", ">f4", "f8"])
def test_lossless_from_strided_sources(create, terrain, dtype):
    source = (terrain(40, 80) / 4).astype(dtype)[::-1, ::2].T
    array = create(source.shape, (20, 40), dtype)
    array[...] = source
    np.testing.assert_array_equal(array[...], source)


@pytest.mark.parametrize("write_once", [False, True])
@pytest.mark.parametrize("fill", [0, -9999, np.nan])
def test_the_fill_value_stays_exact_and_nothing_else_becomes_it(create, fill, write_once):
    array = create((50, 50), (32, 32), fill=fill, max_error=0.5, write_once=write_once)
    array[5:20, 5:20] = 0.3
    decoded = array[...]
    assert error(decoded[5:20, 5:20], np.float32(0.3)) <= 0.5
    assert (decoded[5:20, 5:20] != fill).all()
    decoded[5:20, 5:20] = fill
    np.testing.assert_array_equal(decoded, np.full((50, 50), fill))


def test_error_does_not_build_up_row_by_row(create, terrain):
    source = terrain(24, 40)
    array = create(source.shape, source.shape, max_error=0.25)
    for number, row in enumerate(source):
        array[number] = row
    assert 0 < error(array, source) <= 0.25


def test_error_does_not_build_up_over_twenty_rewrites(create, terrain):
    source = terrain(40, 40)
    array = create(source.shape, source.shape, max_error=0.25)
    array[...] = source
    for _ in range(20):
        array[...] = array[...]
    assert 0 < error(array, source) <= 0.25

"""netCDF, HDF5, .npy and .npz."""

import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from fraccodec import encode_grid
from fraccodec.errors import FraccodecWarning, InputError
from fraccodec.hdf5 import Frac
from tests.rasters.support import UTM, assert_within, decode, encode, gdal, heights, hills, save

LAT, LON = 30 + np.arange(40) / 12, -66 + np.arange(50) / 12


def classic(path, samples, dimensions=("lat", "lon"), lat=LAT, **attributes):
    with netcdf_file(path, "w") as file:
        file.title = "Bermuda"
        file.createDimension("time", 2)
        for name, values, unit in (("lat", lat, "degrees_north"), ("lon", LON, "degrees_east")):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, unit
        grid = file.createVariable("z", samples.dtype, dimensions)
        grid[:] = samples
        for key, value in attributes.items():
            setattr(grid, key, value)
    return path


def test_netcdf_is_placed_as_gdal_places_it_and_returns_as_it_was(tmp_path):
    samples = hills(dtype="i2")
    samples[2, 3] = -32768
    packing = {"scale_factor": np.float64(0.5), "_FillValue": np.int16(-32768), "units": "m"}
    source = classic(tmp_path / "in.nc", samples, **packing)
    frac = encode(source)
    for name in ("out.tif", "out.nc"):
        assert_within(heights(decode(frac, name)), heights(source))
        with gdal(source) as before, gdal(tmp_path / name) as after:
            assert after.transform.almost_equals(before.transform, 1e-12)
    with h5py.File(tmp_path / "out.nc") as file:
        assert np.array_equal(file["z"], samples)
        assert np.allclose(file["lat"], LAT, rtol=1e-15)
        assert (file.attrs["title"], file["lon"].attrs["units"]) == (b"Bermuda", b"degrees_east")


def test_gdal_finds_the_crs_in_our_netcdf(tmp_path):
    with gdal(decode(encode(save(tmp_path / "in.tif", hills())), "out.nc")) as out:
        assert (out.crs.to_epsg(), out.transform) == (32611, UTM)
        assert np.array_equal(out.read(1), hills())


def test_swapped_axes_and_leading_dimensions(tmp_path):
    swapped = classic(tmp_path / "swapped.nc", hills().T, ("lon", "lat"))
    assert_within(heights(decode(encode(swapped))), hills()[::-1])
    timed = classic(tmp_path / "timed.nc", np.stack([hills(), -hills()]), ("time", "lat", "lon"))
    with pytest.raises(InputError, match="--band 1 to 2"):
        encode(timed)
    assert_within(heights(decode(encode(timed, band=2))), -hills()[::-1])


def test_uneven_coordinates_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"lat of in\.nc is not evenly spaced"):
        encode(classic(tmp_path / "in.nc", hills(), lat=LAT**3))


def test_both_void_marks_and_unsigned_bytes(tmp_path):
    samples = hills(dtype="u1")
    samples[0, :2] = 255, 254
    marks = {"_FillValue": np.int8(-1), "missing_value": np.int8(-2), "_Unsigned": "true"}
    found = heights(decode(encode(classic(tmp_path / "in.nc", samples.view("i1"), **marks))))
    assert_within(found, np.where(samples > 253, np.nan, samples)[::-1])


def test_unwritten_netcdf_samples_are_voids(tmp_path):
    samples = hills()
    samples[7] = 9.969209968386869e36
    source = classic(tmp_path / "in.nc", samples)
    assert np.isnan(heights(source)).sum() == 50
    assert_within(heights(decode(encode(source))), heights(source))


def test_no_sample_leaves_the_valid_range(tmp_path):
    samples = hills().clip(100, 150)
    source = classic(tmp_path / "in.nc", samples, valid_range=np.array([100, 150], "f4"))
    with h5py.File(decode(encode(source, max_error=3), "out.nc")) as file:
        assert [file["z"][:].min(), file["z"][:].max()] == list(file["z"].attrs["valid_range"])


@pytest.mark.parametrize("name", ["out.tif", "out.nc", "out.asc", "out.png"])
@pytest.mark.parametrize("nodata", [None, -9999, np.nan])
def test_a_bare_array_is_upright_and_an_impossible_nodata_is_dropped(tmp_path, name, nodata):
    (tmp_path / "in.frac").write_bytes(encode_grid(hills(dtype="u1"), nodata=nodata))
    assert_within(heights(decode(tmp_path / "in.frac", name)), hills(dtype="u1"))


def test_our_hdf5_filter_is_loaded_and_a_missing_one_is_named(tmp_path):
    source = tmp_path / "in.h5"
    with h5py.File(source, "w") as file:
        file.create_dataset("ours", data=hills(), chunks=(40, 50), **Frac(max_error=0))
        file.create_dataset("theirs", data=hills(), compression=40404, allow_unknown_filter=True)
    code = "import sys, fraccodec; fraccodec.encode_file(sys.argv[1], dataset='ours')"
    subprocess.run([sys.executable, "-c", code, source], check=True)
    assert_within(heights(decode(tmp_path / "in.frac")), hills())
    with pytest.raises(InputError, match="HDF5 filter 40404"):
        encode(source, dataset="theirs")


def test_hdf5_datasets_are_chosen_by_name(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["survey/bed"], file["survey/ice"] = hills().astype(">f4"), hills() + 9
        file["survey/bed"].attrs.update(valid_range=[0, 300], source="radar", add_offset=5.0)
        file["notes"] = ["a", "b"]
    with pytest.raises(InputError, match="--dataset from: survey/bed, survey/ice"):
        encode(tmp_path / "in.h5")
    frac = encode(tmp_path / "in.h5", dataset="bed")
    with h5py.File(decode(frac, "out.h5")) as file:
        bed = file["survey/bed"]
        assert np.array_equal(bed, hills())
        assert (list(bed.attrs["valid_range"]), bed.attrs["add_offset"]) == ([0, 300], 5)
    with h5py.File(decode(frac, "named.h5", dataset="dem")) as file:
        assert file["dem"].attrs["source"] == b"radar"


@pytest.mark.parametrize(
    "array",
    [
        hills(),
        hills().T,
        hills(dtype=">i2"),
        hills()[None],
        hills()[..., None],
        hills(600, 1100, "u1"),
    ],
    ids=["plain", "fortran", "big-endian", "leading", "trailing", "large"],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "in.npy", array)
    found = np.load(decode(encode(tmp_path / "in.npy"), "out.npy"))
    assert np.array_equal(found, array.squeeze())
    assert found.dtype.name == array.dtype.name


def test_npz_and_wide_integers(tmp_path):
    np.savez_compressed(tmp_path / "in.npz", dx=30.0, elevation=hills(dtype="i8"))
    with pytest.warns(FraccodecWarning, match="float64"):
        assert np.array_equal(
            np.load(decode(encode(tmp_path / "in.npz"), "a.npy")), hills(dtype="i8")
        )


def test_npy_gets_heights_because_it_has_no_scale(tmp_path):
    samples = hills(dtype="i2")
    source = save(tmp_path / "in.tif", samples, nodata=samples[0, 0], band={"scales": 0.1})
    assert_within(np.load(decode(encode(source), "out.npy")), heights(source))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.arange(5), "rows and columns"),
        (np.zeros((2, 2), complex), "integers or floats"),
        (np.array([[None]]), "integers or floats"),
    ],
)
def test_arrays_that_are_not_grids(tmp_path, array, message):
    np.save(tmp_path / "in.npy", array)
    with pytest.raises(InputError, match=message):
        encode(tmp_path / "in.npy")

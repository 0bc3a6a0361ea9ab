"""What a source says of its heights reaches the output, or a warning names the loss."""

import h5py
import numpy as np
import pyproj
import pytest
import rioxarray  # noqa: F401
import xarray as xr
import zarr

import fraccodec
from fraccodec.hdf5 import Frac
from fraccodec.zarr import FracCodec, FracCompressor
from tests.rasters.support import decode, encode, gdal, hills, said, save

Z = hills()
AXES = {"lat": np.arange(40.0)[::-1], "lon": np.arange(50.0)}
DATES = np.array(["2001-01-01", "2011-06-01"], "M8[ns]")
TAG = "FRACCODEC_MAX_ERROR"


@pytest.fixture
def dated(tmp_path):
    depths = ("depth", [5.0, 10.0], {"units": "m", "positive": "down"})
    axes = {"time": DATES, "depth": depths, **AXES}
    stack = xr.DataArray([[Z, Z + 1], [Z + 2, Z + 3]], axes, tuple(axes), "z")
    stack.to_netcdf(tmp_path / "a.nc")
    return encode(tmp_path / "a.nc", band=3)


@pytest.mark.parametrize("through", [None, "out.tif", "out.h5", "out.asc", "out.png"])
@pytest.mark.filterwarnings("ignore::fraccodec.FraccodecWarning")
def test_a_slice_keeps_its_date_and_depth(dated, through):
    frac = encode(decode(dated, through)) if through else dated
    for path in (decode(frac, "last.nc"), frac):
        with xr.open_dataset(path) as found:
            assert (found["time"], found["depth"]) == (DATES[1], 5)
            assert found["depth"].attrs["positive"] == "down"


def test_a_bare_array_cannot_keep_the_date(dated):
    assert "time = 2011-06-01" in said(decode, dated, "out.npy")


def test_the_choice_of_a_slice_is_offered_by_date(dated):
    with pytest.raises(fraccodec.InputError, match="3 is time = 2011-06-01 00:00:00, depth = 5"):
        encode(dated.with_suffix(""))


def vertical(text):
    return [(axis.direction, axis.unit_name) for axis in pyproj.CRS(text).axis_info[2:]]


CHART = (
    f'COMPOUNDCRS["chart",{pyproj.CRS(32611).to_wkt()},VERTCRS["chart depth",VDATUM["Chart Datum"],'
    'CS[vertical,1],AXIS["depth",down,LENGTHUNIT["foot",0.3048]]]]'
)


@pytest.mark.parametrize("name", ["out.tif", "out.nc", "out.asc", "out.png"])
@pytest.mark.parametrize("system", ["EPSG:32611+5715", "EPSG:32611+6360", "EPSG:4979", CHART])
def test_a_vertical_axis_survives_or_is_named(tmp_path, system, name):
    frac = encode(save(tmp_path / "a.tif", Z.round().astype("u2")), crs=system)
    warned = "vertical axis" in said(decode, frac, name)
    with fraccodec.open(encode(tmp_path / name)) as again:
        assert vertical(again.crs) == vertical(system)
    if name == "out.tif" and not warned:
        assert not (tmp_path / "out.tif.aux.xml").exists()


@pytest.mark.parametrize(("name", "options"), [("out.npy", {}), ("out.png", {"rgb": "terrarium"})])
def test_depths_do_not_become_heights_in_silence(tmp_path, name, options):
    frac = encode(save(tmp_path / "a.tif", Z.round()), crs="EPSG:32611+5715")
    assert "depths" in said(decode, frac, name, **options)


def test_a_hillshade_of_depths_shows_the_floor_the_right_way_up(tmp_path):
    def shaded(samples, system, **band):
        frac = encode(save(tmp_path / "a.tif", samples, band=band), crs=system)
        with gdal(decode(frac, "out.png", hillshade=True)) as picture:
            return picture.read(1)

    floor = shaded(-Z, "EPSG:32611+5714")
    assert np.array_equal(shaded(Z, "EPSG:32611+5715"), floor)
    # As GDAL describes a BAG.
    assert np.array_equal(shaded(-Z, "EPSG:32611+5715", descriptions="elevation"), floor)


def test_the_warnings_of_gdal_are_passed_on(tmp_path):
    source = save(tmp_path / "a.tif", Z)
    data = bytearray(source.read_bytes())
    first = int.from_bytes(data[4:8], "little") + 2
    data[first : first + 24] = data[first + 12 : first + 24] + data[first : first + 12]
    source.write_bytes(data)
    assert "GDAL warns" in (text := said(encode, source)) and "not sorted" in text


@pytest.mark.parametrize("name", ["out.tif", "out.nc", "out.h5", "out.asc", "out.png"])
def test_a_lossy_output_records_its_bound_and_errors_add(tmp_path, name):
    source = save(tmp_path / "a.tif", (Z * 10).astype("u2"), band={"units": "m"})
    once = decode(encode(source, max_error=2), name)
    assert said(encode, once) == ""
    assert "errors of up to 2 m, and the new errors add" in said(encode, once, max_error="300cm")
    with gdal(decode(tmp_path / f"{name}.frac", "twice.tif")) as twice:
        assert twice.tags()[TAG] == "5 m"


def test_a_lossless_output_records_none(tmp_path):
    with gdal(decode(encode(save(tmp_path / "a.tif", Z)))) as out:
        assert TAG not in out.tags()


def test_an_output_with_no_bound_says_so(tmp_path):
    once = decode(encode(save(tmp_path / "a.tif", Z), model="bivariate", step=4))
    assert "no bound" in said(encode, once, max_error=1)


def test_an_array_saved_from_xarray_keeps_the_record(tmp_path):
    with xr.open_dataset(encode(save(tmp_path / "a.tif", Z), max_error=0.5)) as dataset:
        dataset["elevation"].to_netcdf(tmp_path / "saved.nc")
        dataset["elevation"].rio.to_raster(tmp_path / "saved.tif")
    for name in ("saved.nc", "saved.tif"):
        assert "up to 0.5" in said(encode, tmp_path / name, max_error=1)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_chunks_of_our_own_codec_are_lossy_sources_too(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("z", data=Z, **Frac(max_error=0.5)).attrs["scale_factor"] = 0.5
    zarr.create_array(tmp_path / "3.zarr", data=Z, serializer=FracCodec(max_error=0.25))
    zarr.create_array(tmp_path / "2.zarr", data=Z, zarr_format=2, compressors=FracCompressor(0.25))
    for name in ("a.h5", "3.zarr", "2.zarr"):
        assert "up to 0.25" in said(encode, tmp_path / name, max_error=1), name


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, "Give a --max-error"),
        ({"max_error": 1e-4}, "Give a larger --max-error"),
        ({"ratio": 1.5}, "Give a larger --ratio"),
        ({"model": "bivariate", "step": 2}, "Give a larger --step"),
    ],
)
def test_a_file_that_grows_gets_a_warning_with_the_remedy(tmp_path, options, remedy):
    pattern = np.tile(np.random.default_rng(2).normal(500, 1, (1, 100)).astype("f4"), (100, 1))
    pattern = np.array([np.roll(row, 7 * n) for n, row in enumerate(pattern)])
    source = save(tmp_path / "a.tif", pattern, compress="zstd", blockysize=100)
    assert remedy in said(encode, source, **options)

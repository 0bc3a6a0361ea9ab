"""Several bands in one file: each keeps what it had, reads alone, and comes back with the rest."""

import json
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray

import fraccodec
from fraccodec import CorruptError, InputError
from tests.rasters.support import UTM, assert_within, decode, encode, gdal, hills, read, said, save
from tests.support import CountingFile
from tools.forge import File


def layers(path):
    """float64 heights of every band, with NaN in voids."""
    with gdal(path) as dataset:
        samples = dataset.read(masked=True).astype(np.float64).filled(np.nan)
        scales, offsets = (np.reshape(x, (-1, 1, 1)) for x in (dataset.scales, dataset.offsets))
        return samples * scales + offsets


@pytest.fixture
def survey(tmp_path):
    stack = np.stack([-hills(), hills()[::-1] / 100, hills() // 40])
    stack[:, 5:9, 10:30] = stack[1, 20] = -9999
    save(path := tmp_path / "survey.tif", stack, nodata=-9999, tags={"ship": "Beagle"})
    with gdal(path, "r+") as dataset:
        dataset.descriptions = "Depth", "Vertical uncertainty", "Contributor"
        dataset.units = "m", "ft", ""
        dataset.update_tags(2, confidence="95")
    return path


def save_cube(path, **variables):
    times = np.array(["2020-01-01", "2020-02-01", "2020-03-01"], "datetime64[ns]")
    axes = {"time": times, "level": ("level", [10.0, 20.0], {"units": "m"})}
    axes |= {"y": ("y", 400.0 - 10 * np.arange(40)), "x": ("x", 10.0 * np.arange(50))}
    xarray.Dataset(variables, axes).to_netcdf(path)
    return path


def cube(*sides):
    return hills() + 7 * np.arange(np.prod(sides), dtype="f4").reshape(*sides, 1, 1)


@pytest.mark.parametrize("output", [{}, {"compress": "zstd"}, {"cog": True}])
def test_bands_come_back_as_one_geotiff(survey, output):
    frac = encode(survey, band="all", max_error="2m", band_error={2: "3cm", 3: 0})
    out = decode(frac, **output)
    for found, source, bound in zip(
        layers(out), layers(survey), (2, 0.03 / 0.3048, 0), strict=True
    ):
        assert_within(found, source, bound)
        assert np.nanmax(np.abs(found - source)) >= bound / 2
    with gdal(out) as ours, gdal(survey) as theirs:
        for name in ("descriptions", "units", "nodatavals", "dtypes", "crs", "transform"):
            assert getattr(ours, name) == getattr(theirs, name)
        assert ours.tags() == theirs.tags() and ours.tags(3) == {}
        assert ours.tags(1) == {"FRACCODEC_MAX_ERROR": "2 m"} and ours.tags(2)["confidence"] == "95"
    assert "errors of up to 2 m" in said(encode, out, band=1, max_error=1)
    assert "errors" not in said(encode, out, band=3, max_error=1)


def test_a_band_reads_alone(tmp_path):
    stack = np.stack([hills(300, 900) * scale for scale in (1, -2, 3)])
    frac = encode(save(tmp_path / "three.tif", stack), band="all")
    with fraccodec.open(stream := CountingFile(frac.read_bytes())) as grid:
        assert np.array_equal(grid.read(band=2), stack[1])
        assert stream.count < 0.45 * frac.stat().st_size
        # The bands share a cache, and must not meet in it.
        assert np.array_equal(grid.read(), stack[0])
        assert np.array_equal(grid.read(band="all"), stack)
        assert np.array_equal(grid.read((2, 3, 4, 5), band=[3, 1]), stack[::-2, 2:6, 3:8])
        assert grid.transform_for(band=2) == tuple(UTM)[:6]
    assert np.array_equal(fraccodec.decode_grid(frac.read_bytes(), band=3), stack[2])
    assert np.array_equal(np.load(decode(frac, "out.npy")), stack)
    assert np.array_equal(layers(decode(frac, band=[3, 2])), stack[:0:-1])


def test_an_open_file_and_info_list_the_bands(survey):
    with fraccodec.open(encode(survey, band=[2, 1], max_error=1, band_error={2: 0.5})) as grid:
        listed = [(each.number, each.name, each.unit, each.bound) for each in grid.bands]
        assert listed == [(1, "Vertical uncertainty", "ft", 0.5), (2, "Depth", "m", 1)]
        assert (grid.unit, grid.bound, grid.bands[0].tags) == ("ft", 0.5, {"confidence": "95"})
        assert [band["source_band"] for band in grid.info()["bands"]] == [2, 1]


@pytest.mark.parametrize("seed", range(8))
def test_each_band_is_as_it_would_be_alone(tmp_path, seed):
    rng = np.random.default_rng(seed)
    dtype = rng.choice(["u1", "i2", "u2", "i4", "f4", "f8"])
    ground = hills(*rng.choice([(30, 40), (20, 800), (1, 9)]))
    stack = np.stack([np.maximum(ground + 9 * n, 100) for n in range(4)]).astype(dtype)
    stack[rng.random(stack.shape) < 0.1] = 7
    mask = ground > 170 if seed % 3 == 0 else None
    source = save(tmp_path / "in.tif", stack, nodata=7, mask=mask, photometric="minisblack")
    chosen = rng.permutation([1, 2, 3, 4])[: rng.integers(2, 5)].tolist()
    bounds = {band: float(rng.choice([0, 1, 4])) for band in chosen}
    frac = encode(source, band=chosen, band_error=bounds, keep_levels=[100])
    found, expected = layers(decode(frac)), layers(source)
    assert fraccodec.compare_file(source, frac).ok
    together = File.parse(frac.read_bytes()).sections["TIL2"]
    alone = []
    for heights, band in zip(found, chosen, strict=True):
        assert_within(heights, expected[band - 1], bounds[band])
        assert np.all(heights[expected[band - 1] == 100] == 100) and np.nanmin(
            heights
        ) >= 100 * bool(mask is None)
        single = encode(source, band=band, max_error=bounds[band], keep_levels=[100])
        alone += File.parse(single.read_bytes()).sections["TIL2"]
    assert together == alone


def test_all_of_one_band_is_a_plain_file(tmp_path):
    source = save(tmp_path / "one.tif", hills())
    for path in (source, decode(encode(source), "one.asc")):
        assert "bands" not in File.parse(encode(path, band="all").read_bytes()).fields


def test_alpha_is_a_mask_and_four_bands_of_bytes_are_not(tmp_path):
    stack = np.stack([hills(dtype="u1") // n for n in (1, 2, 3, 4)])
    stack[3, :10] = 0
    four = save(tmp_path / "four.tif", stack, photometric="minisblack")
    assert np.array_equal(layers(decode(encode(four, band="all"))), stack)
    rgba = save(tmp_path / "rgba.tif", stack, photometric="rgb", alpha="yes")
    assert_within(layers(decode(encode(rgba, band="all"))), layers(rgba)[:3])


@pytest.mark.parametrize("chunks", [None, {}])
def test_a_stack_of_dates_comes_back_with_its_axes(tmp_path, chunks):
    snow = ("time", "level", "y", "x"), cube(3, 2), {"units": "cm"}
    source = save_cube(tmp_path / "in.nc", snow=snow, ground=(("y", "x"), hills(dtype="i2")))
    frac = encode(source, band="all")
    assert fraccodec.compare_file(source, frac).ok
    with xarray.open_dataset(source) as expected:
        for path in (frac, decode(frac, "out.nc"), decode(frac, "out.h5", compress="deflate")):
            with xarray.open_dataset(path, chunks=chunks, decode_coords="all") as found:
                found = found.reset_coords(drop=True)
                xarray.testing.assert_equal(found, expected)
                part = {"time": slice(1, None), "level": 1, "y": slice(3, 30, 4), "x": 2}
                xarray.testing.assert_equal(found.snow.isel(part), expected.snow.isel(part))
                assert (found.snow.units, found.ground.encoding["dtype"]) == ("cm", "i2")


def test_some_dates_keep_their_dates_through_a_geotiff(tmp_path):
    source = save_cube(tmp_path / "in.nc", snow=(("time", "level", "y", "x"), cube(3, 2)))
    frac = encode(source, band=[1, 4, 5], max_error=1, band_error={4: 2})
    with fraccodec.open(frac) as grid:
        assert grid.bands[1].name == "snow, time = 2020-02-01 00:00:00, level = 20.0 m"
    again = encode(decode(frac), band="all")
    for path in (frac, again, decode(frac, "out.nc")):
        with xarray.open_dataset(path, decode_coords="all") as found:
            (snow,) = found.data_vars.values()
            assert snow.dims == ("time", "y", "x") and list(snow.level) == [10, 20, 10]
            assert list(snow.time.dt.month) == [1, 2, 3]
            assert_within(snow.values, cube(6)[[0, 3, 4]], 2)
            assert found.attrs["FRACCODEC_MAX_ERROR"] == "2"
    with xarray.open_dataset(frac, band=3) as found:
        assert (found.snow.ndim, found.time.dt.month, found.level) == (2, 3, 10)


def test_bands_with_names_are_variables_and_others_a_dimension(survey, tmp_path):
    frac = encode(survey, band="all", band_error={1: 1})
    for path in (frac, decode(frac, "out.nc")):
        with xarray.open_dataset(path, decode_coords="all") as found:
            assert list(found) == ["Depth", "Vertical_uncertainty", "Contributor"]
            assert_within(found.to_array().values, layers(survey), 1)
            assert found.Vertical_uncertainty.units == "ft"
            errors = [each.attrs.get("FRACCODEC_MAX_ERROR") for each in (found, *found.values())]
            assert errors == [None, "1 m", None, None]
    assert_within(read(encode(tmp_path / "out.nc", band="all"), band="all"), layers(survey), 1)
    np.save(tmp_path / "in.npy", cube(3))
    frac = encode(tmp_path / "in.npy", band="all")
    for path in (frac, decode(frac, "out.nc")):
        with xarray.open_dataset(path) as found:
            assert np.array_equal(found.elevation.sel(band=[1, 2, 3]), cube(3))


@pytest.mark.parametrize(("marks", "common"), [((-1, -2), -1), ((0, -2), -2), ((0, 120), np.nan)])
def test_a_geotiff_gets_one_type_and_one_mark_that_lose_nothing(tmp_path, marks, common):
    depth, count = hills(dtype="i2"), hills(dtype="i4") * 100_001
    depth[:3], count[5], count[9] = marks[0], marks[1], 0
    depth[9] = 120
    with netCDF4.Dataset(source := tmp_path / "in.nc", "w") as file:
        file.createDimension("y", 40), file.createDimension("x", 50)
        for name, values, mark in zip(("depth", "count"), (depth, count), marks, strict=True):
            file.createVariable(name, values.dtype, ("y", "x"), fill_value=mark)[:] = values
    frac = encode(source, band="all")
    assert "netCDF keeps each band's" in said(decode, frac)
    expected = [np.where(v == m, np.nan, v) for v, m in zip((depth, count), marks, strict=True)]
    assert_within(layers(tmp_path / "out.tif"), expected)
    with gdal(tmp_path / "out.tif") as dataset:
        np.testing.assert_equal(dataset.nodata, common)
        assert dataset.descriptions == ("depth", "count")
    with netCDF4.Dataset(decode(frac, "out.nc")) as file:
        assert (file["depth"].dtype, file["depth"]._FillValue) == ("i2", marks[0])


def test_compare_holds_each_band_to_its_own_bound(survey):
    frac = encode(survey, band=[3, 1], max_error=5, band_error={3: 0})
    report = fraccodec.compare_file(survey, frac)
    assert report.ok and (report.bound, report.count) == (5, 4000)
    assert [band["max_error"] > 0 for band in report.details["bands"]] == [False, True]
    assert fraccodec.compare_file(decode(frac), frac, band="all").max_error == 0
    with gdal(survey, "r+") as dataset:
        dataset.write(dataset.read(3) + (dataset.read(3) > 0), 3)
    assert fraccodec.compare_file(survey, frac).faults == ("band 1: the error is past its bound",)
    assert fraccodec.compare_file(survey, frac, band=1).ok


def test_damage_stays_in_its_band(survey):
    frac = encode(survey, band="all")
    frac.write_bytes(frac.read_bytes()[:-1] + b"?")
    assert_within(read(frac, band=2), layers(survey)[1])
    for work in (fraccodec.verify_file, decode):
        with pytest.raises(CorruptError, match="of band 3"):
            work(frac)
    assert "lost 1 of 1 tiles of band 3" in said(decode, frac, salvage=True)
    found = layers(frac.with_name("out.tif"))
    assert_within(found[:2], layers(survey)[:2])
    assert np.isnan(found[2]).all()


def test_bands_combine_with_a_ratio_and_a_papers_model(survey):
    options = {"band": "all", "band_error": {3: 0}, "overwrite": True}
    report = fraccodec.encode_file(survey, ratio=5, **options)
    assert report.ratio >= 5 and report.details["bands"][2]["max_error"] == 0
    frac = encode(survey, band=[1, 2], model="bivariate", step=8, max_error=0.01)
    assert_within(read(frac, band="all"), layers(survey)[:2], 0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "--band all"),
        ({"band": [1, 4]}, "no band 4"),
        ({"band": [1, 1]}, "twice"),
        ({"band": []}, "counts from 1"),
        ({"band": "every"}, "counts from 1"),
        ({"band": [1, 2], "band_error": {3: 1}}, "names band 3"),
        ({"band": "all", "band_error": {2: -1}}, "--band-error must"),
        ({"band": "all", "band_error": [1, 2]}, "--band-error must"),
        ({"band": "all", "band_error": {2: "1deg"}}, "band 2: cannot convert"),
        ({"band": "all", "rgb": "terrarium"}, "Leave --band out"),
    ],
)
def test_a_bad_choice_of_bands_is_refused(survey, options, words):
    with pytest.raises(InputError, match=words):
        encode(survey, **options)


def test_what_cannot_hold_the_bands_is_refused(survey, tmp_path):
    frac = encode(survey, band="all")
    for name, options, words in [
        ("out.asc", {}, "Choose one with --band"),
        ("out.png", {"hillshade": True}, "Choose one with --band"),
        ("out.tif", {"band": 4}, "no band 4"),
        ("out.nc", {"dataset": "z"}, "--dataset names one"),
    ]:
        with pytest.raises(InputError, match=words):
            decode(frac, name, **options)
        assert not (tmp_path / name).exists()
    with pytest.raises(InputError, match="--plot draws one band"):
        fraccodec.compare_file(survey, frac, plot=tmp_path / "plot.png")
    source = save_cube(tmp_path / "in.nc", a=(("y", "x"), hills()), b=(("p", "q"), hills(9, 9)))
    with pytest.raises(InputError, match="a and b are not on the same grid"):
        encode(source, band="all")


def test_the_command_line_takes_lists_of_bands(survey):
    def run(*words):
        command = [sys.executable, "-m", "fraccodec", *words]
        return subprocess.run(command, cwd=survey.parent, capture_output=True, text=True).stdout

    flags = "--band", "3", "1", "--band", "2", "--band-error", "1=50cm", "--json"
    report = json.loads(run("encode", "survey.tif", "s.frac", *flags))
    assert [band["bound"] for band in report["bands"]] == [0, 0.5, 0]
    assert "2 Depth: type float32, bound 0.5 m, nodata -9999" in run("info", "s.frac")
    assert "in 2 bands" in run("decode", "s.frac", "out.tif", "--band", "3,1")
    assert_within(layers(survey.with_name("out.tif")), layers(survey)[1:])

"""Voids, kept levels and tile edges, from a source file to a decoded one."""

import numpy as np
import pytest

import fraccodec
from tests.rasters.support import UTM, assert_within, decode, encode, gdal, heights, hills, save

pytestmark = pytest.mark.filterwarnings("ignore:rounding")
OUTPUTS = ["out.tif", "out.nc", "out.asc", "out.png"]


@pytest.mark.parametrize("name", OUTPUTS)
@pytest.mark.parametrize(
    ("dtype", "marked_by"), [("i2", "nodata"), ("f4", "nodata"), ("u1", "mask")]
)
def test_a_ragged_void_never_smears(tmp_path, name, dtype, marked_by):
    rows, cols = np.mgrid[:40, :50]
    void = rows + cols < 25 + (7 * rows) % 5
    marks = {"nodata": -9999} if marked_by == "nodata" else {"mask": void}
    samples = np.where(void, marks.get("nodata", 0), 100).astype(dtype)
    frac = encode(save(tmp_path / "in.tif", samples, **marks), max_error=1)
    for request in ({"scale": 0.25}, {"scale": 0.7}, {}, {"scale": 4}, {"size": (77, 31)}):
        found = heights(decode(frac, name, **request))
        assert np.nanmax(np.abs(found - 100)) < 2, request
        assert np.isnan(found).mean() == pytest.approx(void.mean(), abs=0.05), request


@pytest.mark.parametrize("name", OUTPUTS)
def test_no_height_near_the_nodata_value_becomes_void(tmp_path, name):
    samples = np.random.default_rng(0).choice(np.array([0, 0.3, -0.3, 0.6], "f4"), (30, 30))
    source = save(tmp_path / "in.tif", samples, nodata=0)
    frac = encode(source, max_error=0.5)
    assert_within(heights(decode(frac, name)), heights(source), 0.5 + 1e-4 * (name == "out.png"))
    assert np.array_equal(np.isnan(heights(decode(frac, name, scale=3))[::3, ::3]), samples == 0)


@pytest.mark.parametrize("name", ["out.tif", "out.h5", "out.asc", "out.npy"])
def test_nan_and_infinities_come_back_in_place(tmp_path, name):
    samples = np.add.outer(np.arange(20), np.arange(1100)).astype("f4")
    samples[:, 512:], samples[3, 3:6] = np.nan, (np.nan, np.inf, -np.inf)
    source = save(tmp_path / "in.tif", samples)
    again = encode(decode(encode(source, max_error=0.5), name))
    with fraccodec.open(again) as grid:
        assert np.allclose(grid.read(heights=True), samples, rtol=0, atol=0.5, equal_nan=True)


@pytest.mark.parametrize("name", ["out.tif", "out.nc", "out.asc"])
def test_the_bound_holds_in_the_written_type(tmp_path, name):
    samples = np.arange(8000, 8010, 2.0**-11).astype("f4").reshape(128, 160)
    frac = encode(save(tmp_path / "in.tif", samples), max_error=0.02)
    assert_within(heights(decode(frac, name)), samples, 0.02)


def test_the_sea_stays_level_and_the_land_above_it(tmp_path):
    samples = np.where(hills() > 120, (hills() - 120) / 20 + 0.05, 0).astype("f4")
    source = save(tmp_path / "in.tif", samples)
    frac = encode(source, max_error=1, keep_levels=[0])
    assert fraccodec.compare_file(source, frac).ok
    found = heights(decode(frac, scale=4))
    assert found.min() == 0
    assert not found[::4, ::4][samples == 0].any()


@pytest.mark.parametrize("scale", [1, 4])
def test_a_box_across_four_tiles_is_a_crop_of_a_larger_one(tmp_path, scale):
    frac = encode(save(tmp_path / "in.tif", hills(770, 770)), max_error=0.5)

    def box(first, last):
        edges = (*UTM @ (first, last), *UTM @ (last, first))
        with gdal(decode(frac, bbox=edges, scale=scale)) as out:
            return out.read(1), out.xy(0, 0)

    (large, _), (small, centre) = box(470, 560), box(501, 530)
    start = 31 * scale
    assert np.array_equal(small, large[start : start + len(small), start : start + len(small)])
    assert centre == pytest.approx(UTM @ (501.5, 501.5), abs=1e-6)

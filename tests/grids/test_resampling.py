"""Overviews by the nearest sample, and by the average, least and greatest under each pixel."""

import io
import math
from fractions import Fraction

import numpy as np
import pytest
import rasterio
import xarray
from rasterio.warp import Resampling, reproject

import fraccodec
from fraccodec.container import Reader
from fraccodec.grid import Axis, View, Window
from fraccodec.grid.reader import GridReader
from fraccodec.grid.spec import TYPES
from spec import reference
from spec.reference import grid_resampling, grid_scales
from tests.grids.conftest import CORPORA
from tests.support import CountingFile
from tools.golden.grids import terrain, tiled

SUMS = ("average", "min", "max")


def opened(blob):
    return fraccodec.open(io.BytesIO(blob))


def overlaps(samples, pixels):
    """How much of each sample lies under each of the pixels that cover them all."""
    side = Fraction(samples, pixels)
    found = np.zeros((pixels, samples))
    for i in range(pixels):
        for k in range(math.floor(i * side), math.ceil((i + 1) * side)):
            found[i, k] = min(k + 1, (i + 1) * side) - max(k, i * side)
    return found


def summed_up(heights, size):
    down, across = map(overlaps, heights.shape, size[::-1])
    with np.errstate(invalid="ignore"):
        found = {
            "average": down
            @ np.nan_to_num(heights)
            @ across.T
            / (down @ ~np.isnan(heights) @ across.T)
        }
    for name, extreme in (("min", np.fmin), ("max", np.fmax)):
        rows = np.array([extreme.reduce(heights[row > 0], axis=0) for row in down])
        found[name] = np.array([extreme.reduce(rows[:, col > 0], axis=1) for col in across]).T
    return found


def coast(seed):
    """A file of several tiles, with a sea at the kept level 30 and some kind of voids."""
    rng = np.random.default_rng(seed)
    ground = terrain(150, 200, 120)
    heights = np.maximum(ground - 40, 30).astype(TYPES[seed % 8])
    voids = (ground > 112) | (rng.random(ground.shape) < 0.02)
    voids[:, 100:] = False
    voids[10:50, 5:60] = True
    nodata = None
    if seed % 3 == 0:
        heights = np.ma.masked_array(heights, voids)
    elif seed % 3 == 1 and heights.dtype.kind == "f":
        heights[voids] = np.nan
    else:
        heights[voids] = nodata = 5
    return rng, tiled(heights, 64, rng.choice([0, 1, 3]), nodata=nodata, keep_levels=[30])


@pytest.mark.parametrize("seed", range(24))
def test_a_pixel_sums_up_the_decoded_samples_under_it(seed):
    rng, blob = coast(seed)
    with opened(blob) as grid:
        heights = grid.read(heights=True)
        for size in (rng.integers(26, 150, 2), (1, 1), (200, 7), (11, 333), rng.integers(2, 19, 2)):
            expected = summed_up(heights, size)
            found = {how: grid.read(size=size, resampling=how, heights=True) for how in SUMS}
            for how in ("min", "max"):
                np.testing.assert_array_equal(found[how], expected[how])
                assert grid.read(size=size, resampling=how).dtype == grid.dtype
            mean = found["average"]
            assert np.array_equal(np.isnan(mean), np.isnan(expected["min"]))
            # So a level sea stays level, and no pixel crosses it.
            assert (np.nanmin(mean) >= 30 and np.all(mean[expected["max"] == 30] == 30)) or max(
                size
            ) < 25
            from_samples = max(size[0] / 200, size[1] / 150) > 1 / 8
            np.testing.assert_allclose(
                mean, expected["average"], rtol=1e-6 if from_samples else 0.05
            )


@pytest.mark.parametrize("seed", range(8))
def test_any_view_is_the_second_decoder_s_however_it_is_read(seed):
    rng, blob = coast(seed)
    second, reader = reference.load(blob).grid, GridReader(Reader.from_bytes(blob))
    # Coarse first, and again once the cache has finer levels.
    for scale in (0.011, 0.03, 0.1, 0.5, 0.93, 0.03):
        axes = [
            (rng.uniform(-9, 40), scale * rng.choice([1, 1.1]), int(170 * scale) + 2) for _ in "yx"
        ]
        for how in (*SUMS, "nearest"):
            with np.errstate(all="ignore"):
                expected = grid_resampling.decode(
                    second, *(grid_scales.Axis(*a) for a in axes), 1, how
                )
            view = View(*(Axis(origin, own, 0, count) for origin, own, count in axes), how)
            row, col = rng.integers(0, view.shape)
            part = Window(
                int(row), int(col), *(int(n) for n in np.subtract(view.shape, (row, col)))
            )
            for found, wanted in (
                (reader.read(view, threads=2), expected),
                (reader.read(view.part(part), threads=1), expected[part.slices]),
            ):
                assert found.dtype == wanted.dtype
                assert np.ma.getdata(found).tobytes() == np.ma.getdata(wanted).tobytes()
                assert np.array_equal(np.ma.getmaskarray(found), np.ma.getmaskarray(wanted))


@pytest.mark.parametrize("how", SUMS)
@pytest.mark.parametrize(("dtype", "void"), [("f4", np.nan), ("i2", -32768)])
def test_a_strip_one_sample_wide_survives(how, dtype, void):
    heights = np.full((1024, 1024), void, dtype)
    heights[:, 517] = heights[3] = -20
    with opened(fraccodec.encode_grid(heights, max_error=1, nodata=void)) as grid:
        assert np.isnan(grid.read(size=(8, 8), heights=True)).all()
        found = grid.read(size=(8, 8), resampling=how, heights=True)
    expected = np.full((8, 8), np.nan)
    expected[:, 4] = expected[0] = -20
    np.testing.assert_array_equal(found, expected)


def test_an_average_reads_a_coarse_level_and_aliases_less(four_tiles):
    blob = fraccodec.encode_grid(four_tiles)
    true = summed_up(four_tiles.astype(float), (40, 40))["average"]
    with fraccodec.open(stream := CountingFile(blob)) as grid:
        errors = [grid.read(size=(40, 40), resampling=how) - true for how in ("average", None)]
        assert stream.count < len(blob) / 4
    assert np.std(errors[0]) < np.std(errors[1]) / 5


def test_an_average_is_never_the_void_nor_infinite():
    blob = fraccodec.encode_grid(np.array([[-1, 1], [1, -1]], "i2"), nodata=0)
    with opened(blob) as grid:
        assert 0 < grid.read(size=(1, 1), resampling="average", heights=True) < 1e-40
    largest = np.finfo("f8").max
    with opened(fraccodec.encode_grid(np.full((7, 7), largest))) as grid:
        assert np.all(grid.read(size=(3, 3), resampling="average") == largest)


def test_finer_than_the_source_only_nearest_differs(canyon):
    blob = fraccodec.encode_grid(canyon[:40, :50])
    for scale in (1, 2.5):
        for how in SUMS:
            found = fraccodec.decode_grid(blob, scale=scale, resampling=how)
            assert np.array_equal(found, fraccodec.decode_grid(blob, scale=scale))
    with opened(blob) as grid:
        blocks = grid.read(size=(150, 120), resampling="nearest")
        assert np.array_equal(blocks, canyon[:40, :50].repeat(3, 0).repeat(3, 1))
        assert blocks.dtype == canyon.dtype
    with pytest.raises(fraccodec.InputError, match="resampling must be"):
        fraccodec.decode_grid(blob, resampling="cubic")


@pytest.mark.parametrize("how", [*SUMS, "nearest"])
def test_a_geotiff_and_xarray_have_what_gdal_finds_under_the_same_pixels(tmp_path, how):
    source, frac, out = CORPORA / "jacksboro_3s.tif", tmp_path / "a.frac", tmp_path / "a.tif"
    fraccodec.encode_file(source, frac)
    for request in ({"size": (97, 71)}, {"scale": 0.25}):
        written = fraccodec.decode_file(frac, out, resampling=how, overwrite=True, **request)
        with rasterio.open(source) as theirs, rasterio.open(out) as ours:
            found, expected = ours.read(1), np.zeros(ours.shape)
            place = {"dst_transform": ours.transform, "dst_crs": ours.crs}
            reproject(rasterio.band(theirs, 1), expected, resampling=Resampling[how], **place)
        np.testing.assert_allclose(found[1:-1, 1:-1], expected[1:-1, 1:-1], rtol=1e-6)
        with xarray.open_dataset(frac, resampling=how, **request) as dataset:
            assert np.array_equal(dataset.elevation[3::5, 2::7], found[3::5, 2::7])
    written = fraccodec.decode_file(frac, out, resampling=how, size=(9, 700), overwrite=True)
    with rasterio.open(out) as ours:
        assert not written["synthetic"] and "FRACCODEC_DETAIL" not in ours.tags()

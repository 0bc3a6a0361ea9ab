import io
import pickle

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr

import fraccodec
from tests.support import CountingFile

pytestmark = pytest.mark.filterwarnings("ignore:Use `@`:PendingDeprecationWarning")

PLACE = rasterio.Affine(30, 0, 500_000, 0, -30, 4_000_000)


def encoded(path, samples, transform=PLACE, scale=1.0, **profile):
    height, width = samples.shape
    profile |= {"width": width, "height": height, "count": 1, "dtype": samples.dtype}
    with rasterio.open(path, "w", crs="EPSG:32633", transform=transform, **profile) as target:
        target.write(samples, 1)
        target.scales, target.units = [scale], ["m"]
    fraccodec.encode_file(path)
    return path.with_suffix(".frac")


@pytest.fixture(scope="module")
def samples(terrain):
    samples = terrain(40, 1600).astype(np.int16)
    samples[:5, :9] = -9999
    return samples


@pytest.fixture(scope="module")
def path(tmp_path_factory, samples):
    return encoded(tmp_path_factory.mktemp("grid") / "a.tif", samples, scale=0.1, nodata=-9999)


@pytest.mark.parametrize(
    "request_",
    [
        {},
        {"scale": 0.25},
        {"scale": 2.5, "detail": 0.5},
        {"size": (300, 11)},
        {"resolution": "20m", "bbox": (514_000, 3_999_000, 517_000, 3_999_900)},
    ],
)
def test_it_gives_what_rioxarray_reads_from_the_decoded_file(path, tmp_path, request_):
    fraccodec.decode_file(path, tmp_path / "out.tif", **request_)
    with (
        xr.open_dataarray(tmp_path / "out.tif", engine="rasterio") as expected,
        xr.open_dataarray(path, engine="fraccodec", chunks={}, **request_) as heights,
    ):
        np.testing.assert_allclose(heights, expected[0], rtol=1e-6)
        for name in "xy":
            np.testing.assert_allclose(heights[name], expected[name], rtol=1e-14)
        assert heights.rio.crs == expected.rio.crs == "EPSG:32633"
        assert heights.rio.transform().almost_equals(expected.rio.transform())
        assert heights.attrs["units"] == "m"
        assert heights.attrs.get("FRACCODEC_DETAIL") == expected.attrs.get("FRACCODEC_DETAIL")


@pytest.mark.parametrize(
    ("scale", "chunks"), [(1, (512, 512, 576)), (0.25, (400,)), (2, (*[512] * 5, 639))]
)
def test_chunks_follow_the_tiles(path, scale, chunks):
    with xr.open_dataset(path, chunks={}, scale=scale) as dataset:
        assert dataset.chunks["x"] == chunks


@pytest.mark.parametrize("scale", [1, 0.5, 1.5])
def test_any_index_equals_that_of_the_whole(path, scale):
    with xr.open_dataarray(path, scale=scale, cache=False) as heights:
        whole = heights.values
        for key in np.s_[
            (3, 7), (-1,), (slice(None, None, -3), slice(5, 700, 16)), ([9, 2], -2), (slice(4, 4),)
        ]:
            np.testing.assert_array_equal(heights[key], whole[key])


def test_it_reads_only_what_is_asked_for(path):
    stream = CountingFile(path.read_bytes())
    with xr.open_dataarray(stream, engine="fraccodec") as heights:
        assert stream.count < 500
        heights[10:20, 600:700].load()
        assert 500 < stream.count < path.stat().st_size / 2


def test_stored_samples_survive_pickling_and_closing(path, samples):
    with xr.open_dataarray(path, mask_and_scale=False) as stored:
        copy = pickle.dumps(stored)
    with pickle.loads(copy) as stored:
        assert (stored.dtype, stored.rio.nodata, stored.scale_factor) == (np.int16, -9999, 0.1)
        np.testing.assert_array_equal(stored, samples)


def test_a_rotated_grid_keeps_its_transform(tmp_path, terrain):
    place = PLACE * rasterio.Affine.rotation(30)
    with xr.open_dataarray(encoded(tmp_path / "a.tif", terrain(9, 9), place)) as heights:
        assert heights.rio.transform() == place and "x" not in heights.coords


def test_a_bare_masked_array_has_nan_and_source_positions():
    blob = fraccodec.encode_grid(np.ma.masked_equal(np.int16([[1, 2], [3, 4]]), 2))
    heights = xr.load_dataarray(io.BytesIO(blob), engine="fraccodec", scale=2)
    np.testing.assert_array_equal(heights.sel(x=[0, 1], y=[0, 1]), [[1, np.nan], [3, 4]])


def test_refusals(path):
    with pytest.raises(fraccodec.LimitError):
        xr.open_dataset(path, scale=65_000)
    with pytest.raises(fraccodec.InputError, match="only grids"):
        xr.open_dataset(io.BytesIO(fraccodec.encode_curves([np.eye(2)])), engine="fraccodec")


@pytest.mark.filterwarnings("ignore:Usage of 'use_cftime'")
@pytest.mark.parametrize(
    "keywords",
    [
        {"use_cftime": False},
        {"decode_cf": False},
        {"decode_times": False, "decode_timedelta": False},
        {"decode_coords": "all", "concat_characters": True, "cache": False},
        {"drop_variables": "absent"},
    ],
    ids=str,
)
def test_it_takes_the_usual_keywords(path, samples, keywords):
    with xr.open_dataarray(path, engine="fraccodec", **keywords) as grid:
        assert grid.shape == samples.shape

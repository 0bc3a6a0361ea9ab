"""`fraccodec.rasterio.open`, beside the package and beside the GeoTIFF that it decodes to."""

import gc
import io
import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import rioxarray
from rasterio.merge import merge
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window
from rio_tiler.io import Reader

import fraccodec
import fraccodec.rasterio
from fraccodec.adapters.virtual_tiff import VirtualTiff
from fraccodec.raster.formats import drivers
from tests.server import serving
from tests.support import CountingFile
from tools.golden import GOLDEN

pytestmark = pytest.mark.filterwarnings(
    "ignore::rasterio.errors.NotGeoreferencedWarning",
    "ignore::rio_tiler.errors.NoOverviewWarning",
    "ignore::PendingDeprecationWarning",
)
PLACE = rasterio.Affine(10, 0, 500000, 0, -10, 5000000)


def encoded(path, bands, max_error=0, tags=None, **profile):
    count, height, width = bands.shape
    profile = {"crs": "EPSG:32633", "transform": PLACE, "dtype": bands.dtype} | profile
    with rasterio.open(
        path.with_suffix(".tif"), "w", "GTiff", width, height, count, **profile
    ) as new:
        new.write(bands)
        new.update_tags(**tags or {})
    fraccodec.encode_file(path.with_suffix(".tif"), path, max_error=max_error, band="all")
    return path


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    steps = np.random.default_rng(1).normal(size=(1, 1100, 1700))
    heights = (500 + steps.cumsum(1).cumsum(2) / 20 + steps).astype(np.float32)
    heights[0, 600:640, 100:300] = -9999
    return encoded(tmp_path_factory.mktemp("a b") / "é & %.frac", heights, 0.25, nodata=-9999)


@pytest.fixture(scope="module")
def whole(path):
    return fraccodec.decode_grid(path.read_bytes())


@pytest.fixture(scope="module")
def decoded(path):
    fraccodec.decode_file(path, path.with_name("decoded.tif"))
    return path.with_name("decoded.tif")


@pytest.fixture
def dataset(path):
    with fraccodec.rasterio.open(path) as dataset:
        yield dataset


@pytest.mark.parametrize("scale", [1, 2.5])
def test_the_golden_files_give_the_samples_of_the_package(scale):
    for path in sorted(GOLDEN.glob("grids/*.frac"))[:: 1 if scale == 1 else 5]:
        with fraccodec.open(path) as file:
            for band in file.bands:
                wanted = file.read(scale=scale, band=band.number)
                with fraccodec.rasterio.open(path, scale=scale, band=band.number) as dataset:
                    found, mask = dataset.read(1), dataset.read_masks(1)
                assert found.dtype == wanted.dtype, path
                assert np.array_equal(found, np.ma.getdata(wanted), equal_nan=True), path
                assert not np.ma.isMaskedArray(wanted) or ((mask == 0) == wanted.mask).all(), path


def test_it_has_the_place_and_the_meaning():
    path = GOLDEN / "grids/georeferenced-in-full.frac"
    info = json.loads(path.with_suffix(".json").read_text())["info"]
    with fraccodec.rasterio.open(path) as found:
        assert isinstance(found, rasterio.DatasetReader)
        assert (found.crs, list(found.transform)[:6]) == (info["crs"], info["transform"])
        assert (found.nodata, found.scales, found.offsets) == (-1, (0.25,), (-100,))
        assert found.descriptions == ("Höhe",) and found.tags(1) == {"valid_range": "0, 900.5"}
        assert {"year": "2020", "FRACCODEC_MAX_ERROR": "0.5 m"}.items() <= found.tags().items()
    with fraccodec.rasterio.open(path, scale=4) as found, fraccodec.open(path) as file:
        assert found.transform[:6] == file.transform_for(scale=4)
        assert found.tags()["FRACCODEC_DETAIL"].startswith("synthetic")


@pytest.mark.parametrize(
    ("system", "tags"),
    [("+proj=healpix +lon_0=7 +ellps=WGS84", {}), ("EPSG:4326", {"AREA_OR_POINT": "Point"})],
)
def test_the_system_and_the_registration_are_kept_whatever_the_settings(system, tags, tmp_path):
    path = encoded(tmp_path / "a.frac", np.ones((1, 4, 4), np.uint8), tags=tags, crs=system)
    with (
        rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
        fraccodec.rasterio.open(path) as found,
    ):
        assert found.crs == rasterio.CRS.from_user_input(system)
        assert (found.transform, found.tags()) == (PLACE, tags)


def test_windows_samples_and_overviews(dataset, whole, path):
    assert np.array_equal(
        dataset.read(1, window=Window(500, 3, 1111, 999)), whole[3:1002, 500:1611]
    )
    beyond = dataset.read(1, window=Window(1690, -5, 20, 10), boundless=True, masked=True)
    assert beyond.count() == 50 and np.array_equal(beyond[5:, :10], whole[:5, 1690:])
    places = [(0, 0), (1099, 1699), (620, 200)]
    found = dataset.sample(dataset.xy(*place) for place in places)
    assert [value[0] for value in found] == [whole[place] for place in places]
    assert dataset.overviews(1) == [2, 4, 8]
    assert np.array_equal(dataset.read(1, out_shape=(138, 213)), whole[::8, ::8])
    with fraccodec.rasterio.open(path, overview_level=0) as half:
        assert half.nodata == -9999 and np.array_equal(half.read(1), whole[::2, ::2])


def test_it_reads_only_what_is_asked_for(path):
    stream, size = CountingFile(path.read_bytes()), path.stat().st_size
    with fraccodec.rasterio.open(stream) as dataset:
        assert stream.count < 0.01 * size
        dataset.read(1, out_shape=(138, 213))
        assert stream.count < 0.1 * size
        dataset.read(1, window=Window(10, 10, 100, 100))
        assert stream.count < 0.25 * size


def test_a_url_is_read_in_few_requests(path, whole):
    with (
        serving(path.read_bytes()) as server,
        fraccodec.rasterio.open(server.url + "?a=b") as found,
    ):
        server.sent.clear()
        assert np.array_equal(found.read(1), whole)
    assert len(server.sent) <= 3


def test_warping_and_merging_are_as_on_the_decoded_file(dataset, decoded, tmp_path):
    beside = encoded(
        tmp_path / "b.frac",
        np.full((1, 30, 40), 7, np.float32),
        nodata=-9999,
        transform=PLACE * rasterio.Affine.translation(-30, -20),
    )

    def results(dataset):
        with (
            WarpedVRT(dataset, crs="EPSG:4326") as warped,
            fraccodec.rasterio.open(beside) as other,
        ):
            return warped.read(), merge([dataset, other])[0]

    with rasterio.open(decoded) as plain:
        (warped, merged), wanted = results(dataset), results(plain)
    assert np.array_equal(warped, wanted[0]) and np.array_equal(merged, wanted[1])
    assert merged.shape == (1, 1120, 1730) and merged[0, 0, 0] == 7


def test_its_profile_writes_a_geotiff(dataset, whole, tmp_path):
    with rasterio.open(tmp_path / "a.tif", "w", **dataset.profile) as copy:
        copy.write(dataset.read())
    with rasterio.open(tmp_path / "a.tif") as copy:
        assert copy.meta == dataset.meta and np.array_equal(copy.read(1), whole)


def test_threads_share_a_data_set_or_open_their_own(dataset, path, whole):
    def read(k):
        window = Window(60 * k, 40 * k, 200, 100)
        with fraccodec.rasterio.open(path) as own:
            found = (dataset if k % 2 else own).read(1, window=window, boundless=k % 3 == 0)
        return np.array_equal(found, whole[window.toslices()])

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(read, range(24)))


def test_opening_a_name_again_does_not_call_python(dataset, monkeypatch):
    """GDAL does so for a boundless read, under a mutex that other threads want with the GIL."""
    monkeypatch.setattr(VirtualTiff, "read", None)
    monkeypatch.setattr("fraccodec.adapters.rasterio._opening", None)
    with rasterio.open(dataset.name) as again:
        assert (again.meta, again.overviews(1)) == (dataset.meta, [2, 4, 8])


def test_rio_tiler_makes_a_web_mercator_tile(dataset, decoded):
    with Reader(str(decoded)) as plain, Reader(None, dataset=dataset) as ours:
        tile = plain.tms.tile(*dataset.lnglat(), plain.maxzoom)
        found, wanted = ours.tile(*tile), plain.tile(*tile)
        assert ours.tile(*plain.tms.tile(*dataset.lnglat(), plain.minzoom)).array.count() > 100
    assert found.crs == "EPSG:3857" and found.array.count() == 256 * 256
    assert np.array_equal(found.data, wanted.data)
    with Reader(dataset.name) as named:
        assert np.array_equal(named.tile(*tile).data, wanted.data)


def test_its_name_outlives_it_and_closing_lets_the_file_go(path, whole, tmp_path):
    with fraccodec.rasterio.open(copy := shutil.copy(path, tmp_path)) as dataset:
        array = rioxarray.open_rasterio(dataset)
    gc.collect()
    with array:
        assert np.array_equal(array[0, 5:9, 7:20], whole[5:9, 7:20])
    shutil.copy(GOLDEN / "grids/one-sample.frac", copy)
    with rasterio.open(dataset.name) as again:
        assert again.shape == (1, 1)


def test_bands_share_a_type_and_a_mark(tmp_path):
    bands = np.arange(3 * 20 * 600, dtype=np.int16).reshape(3, 20, 600) % 251
    with fraccodec.rasterio.open(encoded(tmp_path / "a.frac", bands, nodata=0)) as found:
        assert (found.dtypes, found.nodata) == (("int16",) * 3, 0)
        assert np.array_equal(found.read(), bands)
    with fraccodec.rasterio.open(tmp_path / "a.frac", band=[3, 1]) as found:
        assert np.array_equal(found.read(out_shape=(10, 300)), bands[[2, 0], ::2, ::2])
    mixed = 0
    for path in GOLDEN.glob("grids/band*.frac"):
        with fraccodec.open(path) as file, fraccodec.rasterio.open(path) as found:
            mixed += len({repr(band.nodata) for band in file.bands}) > 1
            scales, offsets = (
                np.c_[list(each)][..., None] for each in (found.scales, found.offsets)
            )
            heights = found.read(masked=True).astype(float).filled(np.nan) * scales + offsets
            assert np.array_equal(heights, file.read(band="all", heights=True), equal_nan=True)
    assert mixed


def test_a_damaged_tile_is_an_error_and_the_others_are_read(path, whole):
    blob = bytearray(path.read_bytes())
    blob[-100] ^= 1
    with fraccodec.rasterio.open(io.BytesIO(blob)) as dataset:
        for _ in range(2):
            with pytest.raises(rasterio.RasterioIOError) as raised:
                dataset.read(1)
            assert "damaged" in drivers.cause(raised.value)
        assert np.array_equal(dataset.read(1, window=Window(0, 0, 9, 9)), whole[:9, :9])


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("curves/knots.frac", {}, "holds curves"),
        ("grids/missing.frac", {}, "missing.frac"),
        ("grids/holes.frac", {"scale": 0}, "scale"),
        ("grids/holes.frac", {"detail": -1}, "detail"),
        ("grids/holes.frac", {"band": 2}, "band"),
    ],
)
def test_a_refusal_is_fraccodecs_own(name, options, words):
    with pytest.raises(fraccodec.InputError, match=words):
        fraccodec.rasterio.open(GOLDEN / name, **options)


def test_ctrl_c_in_the_reading_of_a_table_gives_no_blank_tiles(dataset, whole, monkeypatch):
    real, calls = VirtualTiff.read, []

    def read(self, ranges):
        calls.append(ranges)
        if len(calls) == 1:
            raise KeyboardInterrupt
        return real(self, ranges)

    monkeypatch.setattr(VirtualTiff, "read", read)
    with pytest.raises((KeyboardInterrupt, rasterio.RasterioIOError)):
        dataset.read(1)
        time.sleep(0.1)
    assert calls[0] == calls[1] and np.array_equal(dataset.read(1), whole)


def test_python_may_end_with_a_data_set_open(path):
    script = (
        "import sys, fraccodec.rasterio as r; d = r.open(sys.argv[1]); d.read(1, out_shape=(9, 9))"
    )
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")

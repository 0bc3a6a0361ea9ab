"""--scale, --size, --resolution and --bbox put every sample in its exact place."""

import numpy as np
import pytest
from rasterio import Affine

from fraccodec.errors import FraccodecError, InputError
from tests.rasters.support import decode, encode, gdal, heights, hills, save

PLACE = Affine(10, 0, 1000, 0, -10, 5000)
REQUESTS = [
    *({"scale": scale} for scale in (1, 4, 2.5, 0.5, 0.3, 0.125)),
    {"size": (101, 37)},
    {"size": (9, 8)},
    {"resolution": 4},
    {"resolution": "0.025km"},
    {"bbox": (1033, 4801, 1207, 4950), "scale": 3},
    {"bbox": (1033, 4801, 1207, 4950), "size": (20, 30)},
]


def centres(place, shape):
    rows, cols = np.mgrid[: shape[0], : shape[1]] + 0.5
    return place @ (cols, rows)


@pytest.fixture
def frac(tmp_path):
    return encode(save(tmp_path / "in.tif", hills(), transform=PLACE))


@pytest.mark.parametrize("registration", ["Area", "Point"])
@pytest.mark.parametrize(
    ("shape", "place"),
    [((32, 48), PLACE), ((33, 49), PLACE), ((33, 48), PLACE @ Affine.rotation(20))],
    ids=["even", "odd", "rotated"],
)
def test_a_height_equal_to_its_place_stays_so(tmp_path, shape, place, registration):
    x, y = centres(place, shape)
    tags = {"AREA_OR_POINT": registration}
    frac = encode(save(tmp_path / "in.tif", x + 2 * y, transform=place, tags=tags))
    for request in REQUESTS:
        with gdal(decode(frac, **request)) as out:
            x, y = centres(out.transform, out.shape)
            assert np.abs(out.read(1) - (x + 2 * y)).max() < 1e-4, request
            assert out.tags()["AREA_OR_POINT"] == registration


@pytest.mark.parametrize(
    ("request_", "shape", "bounds"),
    [
        ({"scale": 2}, (79, 99), (1002.5, 4602.5, 1497.5, 4997.5)),
        ({"size": (25, 80)}, (80, 25), (1000, 4600, 1500, 5000)),
        ({"resolution": 30}, (13, 17), (1000, 4610, 1510, 5000)),
        ({"bbox": (1033, 4801, 1207, 4950)}, (15, 18), (1030, 4800, 1210, 4950)),
        ({"bbox": (0, 4900, 1100, 9000), "resolution": 5}, (20, 20), (1000, 4900, 1100, 5000)),
    ],
)
def test_shapes_and_extents(frac, request_, shape, bounds):
    with gdal(decode(frac, **request_)) as out:
        assert (out.shape, tuple(out.bounds)) == (shape, pytest.approx(bounds, abs=1e-9))


def test_the_sources_own_size_or_a_box_gives_its_samples(frac):
    for request in ({"size": (50, 40)}, {"resolution": 10}):
        assert np.array_equal(heights(decode(frac, **request)), hills())
    assert np.array_equal(heights(decode(frac, bbox=(1033, 4801, 1207, 4950))), hills()[5:20, 3:21])


def test_longitudes_and_metres_on_a_geographic_grid(tmp_path):
    place = Affine(1, 0, 160, 0, -1, 80)
    frac = encode(save(tmp_path / "in.tif", hills(), transform=place, crs="EPSG:4326"))
    assert np.array_equal(heights(decode(frac, bbox=(170, 40, -170, 80))), hills()[:, 10:30])
    assert np.array_equal(heights(decode(frac, bbox=(-170, 40, -160, 80))), hills()[:, 30:40])
    with gdal(decode(frac, resolution="111.195km")) as out:
        assert out.res == pytest.approx((2, 1), rel=1e-4)


@pytest.mark.filterwarnings("ignore:rounding")
@pytest.mark.parametrize("name", ["out.tif", "out.nc", "out.h5", "out.png", "out.asc"])
def test_finer_outputs_say_that_their_detail_is_synthetic(frac, name):
    for request, synthetic in (({"scale": 1}, False), ({"size": (10, 41)}, True)):
        with gdal(decode(frac, name, **request)) as out:
            assert any(value.startswith("synthetic") for value in out.tags().values()) == synthetic


def test_a_box_outside_the_grid_names_the_extent(frac):
    with pytest.raises(InputError, match="1000 4600 1500 5000"):
        decode(frac, bbox=(5, 44, 6, 45))


@pytest.mark.parametrize("name", ["out.tif", "out.png", "out.npy"])
@pytest.mark.parametrize(
    "request_",
    [{"scale": 60000}, {"size": (10**6, 10**7)}, {"size": (10**30, 1)}, {"resolution": 1e-300}],
)
def test_huge_outputs_are_refused_before_any_work(frac, name, request_):
    with pytest.raises(FraccodecError, match="past the limit"):
        decode(frac, name, salvage=True, **request_)

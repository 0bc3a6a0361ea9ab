import datetime
import decimal

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import fraccodec
from fraccodec import FraccodecWarning, InputError
from tests.vectors.support import CORPORA

pytestmark = pytest.mark.filterwarnings("error::fraccodec.FraccodecWarning")

SHAPES = shapely.from_wkt(
    ["POLYGON ((0 0,9 0,9 9,0 0),(5 1,8 4,8 1,5 1))", None, "MULTIPOINT Z ((1 2 3),(4 5 6))"]
)


def through(frame, **options):
    return fraccodec.decode_geodataframe(fraccodec.encode_features(frame, **options))


def test_geometries_go_in_and_come_out():
    shapes = [
        *SHAPES,
        shapely.Point(),
        shapely.GeometryCollection([SHAPES[0], shapely.Point(1, 1)]),
    ]
    assert fraccodec.decode_geometries(fraccodec.encode_features(shapes)) == shapes
    assert fraccodec.decode_geometries(fraccodec.encode_features(SHAPES[0])) == [SHAPES[0]]
    assert fraccodec.decode_geometries(fraccodec.encode_features([])) == []
    with pytest.raises(InputError, match="encode_curves"):
        fraccodec.encode_features([np.zeros((2, 2))])
    with pytest.raises(InputError, match="decode_grid"):
        fraccodec.decode_geometries(fraccodec.encode_grid(np.zeros((2, 2))))


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.Index(["a", "b", "a"], name="key"),
        [7, 3, 5],
        pd.to_datetime(["2020", "2021", "2019"]),
    ],
)
def test_a_frame_comes_back_equal(index):
    times = pd.to_datetime(["2020-01-01 10:00:00.123456789", None, "2020-07-01 00:00:00.0"])
    columns = {
        "name": ["Ærø", None, ""],
        "shape": SHAPES,
        "small": np.uint8([1, 2, 255]),
        "huge": np.uint64([2**64 - 1, 0, 1]),
        "count": pd.array([2**53 + 1, None, 3], "Int64"),
        "real": np.float32([1.1, np.nan, np.inf]),
        "flag": [True, False, True],
        "class": pd.Categorical(["x", None, "y"]),
        "naive": times,
        "zoned": times.tz_localize("Europe/Oslo"),
        "span": pd.to_timedelta([1, None, 3], "h"),
        "day": [datetime.date(2020, 1, 2), None, datetime.date(1900, 1, 1)],
        "nested": [{"a": [1]}, None, [2.5]],
        "blob": [b"\0", None, b""],
        "centre": geopandas.array.from_shapely(shapely.centroid(SHAPES), crs=27700),
    }
    frame = geopandas.GeoDataFrame(columns, index=index, geometry="shape", crs=27700)
    back = through(frame)
    assert_geodataframe_equal(back, frame, check_index_type=True)
    assert back.geometry.name == "shape"


def test_a_real_coast_with_a_bound_in_metres(tmp_path):
    frame = geopandas.read_file(CORPORA / "greek_islands.geojson")
    back = through(frame, max_error="100m")
    pd.testing.assert_frame_equal(back.drop(columns="geometry"), frame.drop(columns="geometry"))
    errors = back.to_crs(32635).hausdorff_distance(frame.to_crs(32635))
    assert errors.between(50, 100.1).all()  # The map's scale is not quite 1.
    fraccodec.encode_file(CORPORA / "greek_islands.geojson", tmp_path / "a.frac")
    with fraccodec.open(tmp_path / "a.frac") as file:
        assert_geodataframe_equal(file.geodataframe(), frame)


def test_series_empty_frames_and_losses():
    series = geopandas.GeoSeries(SHAPES, crs=3857)
    assert_geodataframe_equal(through(series), series.to_frame("geometry"))
    frame = geopandas.GeoDataFrame({"price": [decimal.Decimal("1.10")] * 3}, geometry=series)
    assert_geodataframe_equal(through(frame[:0]), frame[:0])
    with pytest.warns(FraccodecWarning, match="Decimal values in 'price' became text"):
        assert list(through(frame)["price"]) == ["1.10"] * 3

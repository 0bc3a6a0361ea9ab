"""GeoParquet, made and checked with GeoPandas."""

import datetime
import decimal
import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from fraccodec import InputError
from tests.support import told
from tests.vectors.support import collection, decode, encode, feature, features_of, save
from tests.vectors.test_geojson import every_kind

pytestmark = pytest.mark.filterwarnings("error::fraccodec.FraccodecWarning")

LINES = [shapely.LineString([(0, 0, 5), (1, 1.25, 6)]), shapely.LineString([(3, 2, 1), (4, 4, 4)])]


def through(folder, frame, **options):
    frame.to_parquet(folder / "in.parquet", **options)
    return geopandas.read_parquet(decode(encode(folder / "in.parquet"), "out.parquet"))


@pytest.mark.parametrize("crs", [27700, 4326, "+proj=tmerc +lon_0=7.25 +ellps=GRS80", None])
def test_a_frame_comes_back(tmp_path, crs):
    columns = {
        "name": ["Ærø 海", None],
        "big": [2**53 + 1, -2],
        "small": np.float32([1.1, 2]),
        "flag": [True, False],
        "blob": [b"\0\xff", None],
        "day": [datetime.date(2020, 1, 2), None],
        "when": pd.to_datetime(["2020-01-02T03:04:05.123456789Z", None]),
        "nested": [{"a": 1, "b": "x"}, {"a": 2, "b": "y"}],
    }
    frame = geopandas.GeoDataFrame(columns, geometry=LINES, crs=crs).rename_geometry("shape")
    assert_geodataframe_equal(through(tmp_path, frame), frame)


@pytest.mark.parametrize(
    "options", [{"geometry_encoding": "geoarrow"}, {"write_covering_bbox": True}]
)
@pytest.mark.parametrize(
    "wkt",
    [
        "POINT Z (1 2 3)",
        "LINESTRING (1 2, 3 4)",
        "MULTIPOINT (1 2, 3 4)",
        "MULTIPOLYGON (((0 0, 9 0, 9 9, 0 0), (5 1, 8 1, 8 4, 5 1)))",
    ],
)
def test_version_1_1_is_read(tmp_path, wkt, options):
    frame = geopandas.GeoDataFrame({"n": [1, 2]}, geometry=[shapely.from_wkt(wkt), None], crs=4326)
    assert_geodataframe_equal(through(tmp_path, frame, **options), frame)


def test_every_kind_of_geometry_survives(tmp_path):
    features = [feature(None, None, n=1) | {"geometry": f["geometry"]} for f in every_kind()]
    del features[6], features[7]["geometry"]["geometries"][0]["label"]
    assert (
        features_of(decode(encode(save(tmp_path, collection(features))), "o.parquet")) == features
    )
    assert features_of(decode(encode(save(tmp_path, collection([]))), "o.parquet")) == []


def test_an_index_becomes_ids(tmp_path):
    frame = geopandas.GeoDataFrame(geometry=LINES, index=pd.Index(["a", "b"], name="key"))
    assert through(tmp_path, frame)["key"].tolist() == ["a", "b"]
    assert [f["id"] for f in features_of(tmp_path / "in.parquet")] == ["a", "b"]


def test_what_changes_is_named(tmp_path):
    frame = geopandas.GeoDataFrame({"cost": [decimal.Decimal("1.50")] * 2}, geometry=LINES)
    back, said = told(lambda: through(tmp_path, frame.assign(centre=frame.centroid)))
    assert back["cost"].tolist() == ["1.50"] * 2
    assert "Decimal values in 'cost'" in said and "'centre'" in said


def test_plain_parquet_needs_a_column_of_wkb(tmp_path):
    source = tmp_path / "a.parquet"
    pq.write_table(pa.table({"geom": [LINES[0].wkb]}), source)
    assert features_of(source) == [feature("LineString", [[0, 0, 5], [1, 1.25, 6]])]
    (tmp_path / "part-0").write_bytes(source.read_bytes())
    assert features_of(tmp_path / "part-0") == features_of(source)
    source.write_bytes(source.read_bytes()[:-20])
    with pytest.raises(InputError, match="whole"):
        encode(source)
    for columns, message in [
        ({"x": [1]}, "no column"),
        ({"geom": [LINES[0].wkb[:20]]}, "feature 1"),
    ]:
        pq.write_table(pa.table(columns), source)
        with pytest.raises(InputError, match=message):
            encode(source)


def test_the_missing_extra_is_named(tmp_path):
    encoded = encode(save(tmp_path, feature("Point", [1, 2])))
    script = "import sys; sys.modules['pyarrow'] = None; from fraccodec.cli import main; main()"
    command = [sys.executable, "-c", script, "decode", encoded, tmp_path / "o.parquet"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1 and "fraccodec[parquet]" in result.stderr
    assert not (tmp_path / "o.parquet").exists()

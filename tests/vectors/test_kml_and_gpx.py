"""KML and GPX outputs, read back with GDAL."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

from fraccodec import InputError
from tests.support import told
from tests.vectors.support import UTM, collection, decode, encode, feature, features_of, save
from tests.vectors.test_geojson import HOLE, SQUARE

pytestmark = pytest.mark.filterwarnings("error::fraccodec.FraccodecWarning")

TRACK = [[7.123456789012345, 46.1, 1500.25], [1e-7, -46.000000000000014, -3]]
TEXT = 'a <b> & "c" 海'


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_kml_keeps_every_digit_and_typed_attributes(tmp_path, suffix):
    features = [
        feature("LineString", TRACK, name=TEXT, depth=0.1, count=3, remark=TEXT),
        feature("MultiPolygon", [[SQUARE, HOLE], [SQUARE]], name="lake", depth=2.5, count=-1),
        feature("Point", [7, 46], name="hut", depth=7.5, count=0),
    ]
    back = geopandas.read_file(decode(encode(save(tmp_path, collection(features))), f"o.{suffix}"))
    assert list(back.geometry) == [shapely.geometry.shape(f["geometry"]) for f in features]
    assert back.loc[0, ["Name", "depth", "count", "remark"]].tolist() == [TEXT, 0.1, 3, TEXT]
    assert back.loc[0, "altitudeMode"] == "absolute"


def test_gpx_keeps_every_digit_and_its_kinds_of_feature(tmp_path):
    features = [
        feature("Point", [7, 46, 900], name="hut", beds=12),
        feature("MultiLineString", [TRACK, TRACK], name=TEXT),
    ]
    output = decode(encode(save(tmp_path, collection(features))), "o.gpx")
    hut = geopandas.read_file(output, layer="waypoints")
    assert hut.loc[0, ["name", "ele", "ogr_beds"]].tolist() == ["hut", 900, 12]
    points = geopandas.read_file(output, layer="track_points")
    assert np.column_stack([points.get_coordinates(), points["ele"]]).tolist() == TRACK * 2
    assert geopandas.read_file(output, layer="tracks")["name"].tolist() == [TEXT]


@pytest.mark.parametrize("suffix", ["kml", "gpx"])
def test_a_second_trip_changes_nothing(tmp_path, suffix):
    features = [feature("Point", [7, 46, 9], name="hut", n=1), feature("LineString", TRACK, n=2)]
    once = decode(encode(save(tmp_path, collection(features))), f"once.{suffix}")
    assert features_of(decode(encode(once), f"twice.{suffix}")) == features_of(once)


def test_a_route_stays_a_route(tmp_path):
    route = '<rte><name>r</name><rtept lat="1" lon="2"/><rtept lat="3" lon="4"/></rte>'
    (tmp_path / "a.gpx").write_text(f'<gpx version="1.1" creator="x">{route}</gpx>')
    routes = geopandas.read_file(decode(encode(tmp_path / "a.gpx"), "o.gpx"), layer="routes")
    assert routes["name"].tolist() == ["r"]


@pytest.mark.parametrize("suffix", ["kml", "gpx"])
def test_other_coordinates_are_reprojected_and_unknown_ones_refused(tmp_path, suffix):
    source = save(tmp_path, collection([feature("Point", [500_100, 5e6])], crs=UTM))
    output, said = told(lambda: decode(encode(source), f"o.{suffix}"))
    place = pyproj.Proj("EPSG:32633")(500_100, 5e6, inverse=True)
    assert features_of(output)[0]["geometry"]["coordinates"] == pytest.approx(place, abs=1e-11)
    assert "reprojected" in said
    (tmp_path / "a.csv").write_text("x,y\n1,2\n3,5\n")
    with pytest.raises(InputError, match="--crs"):
        decode(encode(tmp_path / "a.csv"), f"p.{suffix}")


def test_what_gpx_cannot_hold_is_named(tmp_path):
    features = [feature("Polygon", [SQUARE], **{"a b": "\x01"}), feature("Point", [1, 2])]
    said = told(lambda: decode(encode(save(tmp_path, collection(features))), "o.gpx"))[1]
    for change in ("no polygons", "order of features", "a b -> a_b", "control characters"):
        assert change in said

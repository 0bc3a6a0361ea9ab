"""Files that are easily misread, and what a source or an output must not lose in silence."""

import json
import shutil
import sqlite3
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import fraccodec
from fraccodec import InputError
from tests.support import told
from tests.vectors.support import (
    UTM,
    collection,
    decode,
    encode,
    feature,
    features_of,
    load,
    save,
    wiggle,
)

pytestmark = pytest.mark.filterwarnings("error::fraccodec.FraccodecWarning")

LINE = geopandas.GeoDataFrame(
    {"a": np.int32([1])}, geometry=[shapely.LineString([(10, 50), (11, 52)])], crs=32632
)
KML = (
    '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">'
    "<Document><Placemark>{}</Placemark></Document></kml>"
)
GPX = (
    '<gpx version="1.1" creator="x" xmlns="http://www.topografix.com/GPX/1/1" xmlns:t="urn:t">'
    "<trk><name>{}</name><trkseg>{}</trkseg></trk></gpx>"
)
PATH = "<LineString><coordinates>7,46 8,47</coordinates></LineString>"


def xml(path, body, encoding="utf-8"):
    path.write_bytes(f'<?xml version="1.0" encoding="{encoding}"?>{body}'.encode(encoding))
    return path


@pytest.mark.parametrize("name", ["a.kml", "a.gpx"])
@pytest.mark.parametrize(
    ("encoding", "text"),
    [("windows-1252", "Côte €"), ("GBK", "海岸"), ("UTF-16", "Côte"), ("KOI8-R", "Дон")],
)
def test_a_declared_encoding_is_read(tmp_path, name, encoding, text):
    kml = KML.format(f"<name>{text}</name>{PATH}")
    gpx = GPX.format(text, '<trkpt lat="46" lon="7"/><trkpt lat="47" lon="8"/>')
    (found,) = features_of(xml(tmp_path / name, kml if name == "a.kml" else gpx, encoding))
    assert list(found["properties"].values()) == [text]


TIMES = "".join(f"<when>2020-01-01T10:00:0{s}Z</when>" for s in range(2))
PULSE = "<extensions><t:TrackPointExtension><t:hr>151</t:hr></t:TrackPointExtension></extensions>"


@pytest.mark.parametrize(
    ("name", "body", "loss"),
    [
        ("a.kml", f"<gx:Track>{TIMES}{'<gx:coord>7 46 5</gx:coord>' * 2}</gx:Track>", "'when'"),
        ("a.kml", f"<Style><LineStyle><width>3</width></LineStyle></Style>{PATH}", "styles"),
        ("a.xml", f"<styleUrl>#a</styleUrl>{PATH}", "styles"),
        ("a.kml", f"<TimeSpan><begin>2020</begin></TimeSpan>{PATH}", "dates with no day"),
        ("a.kml", PATH.replace("7,46", "7,46,2000"), "Z at only some"),
        ("a.gpx", f'<trkpt lat="46" lon="7">{PULSE}</trkpt>' * 2, "'hr'"),
    ],
)
def test_what_gdal_passes_over_is_named(tmp_path, name, body, loss):
    document = GPX.format("run", body) if name == "a.gpx" else KML.format(body)
    assert loss in told(lambda: encode(xml(tmp_path / name, document)))[1]


def test_a_missing_height_is_no_pit(tmp_path):
    heights = ["<ele>2000</ele>", "", "<ele>2010</ele>", ""]
    track = "".join(f'<trkpt lat="{46 + i}" lon="7">{z}</trkpt>' for i, z in enumerate(heights))
    table = tmp_path / "a.csv"
    table.write_text("x,y,z\n7,46,2000\n7,47,\n7,48,2010\n7,49,\n")
    line = feature("LineString", [[7, 46, 2000], [7, 47], [7, 48, 2010], [7, 49]])
    for source in xml(tmp_path / "a.gpx", GPX.format("a", track)), table, save(tmp_path, line):
        encoded, said = told(lambda source=source: encode(source))
        with fraccodec.open(encoded) as file:
            assert file.read()[0][:, 2].tolist() == [2000, 2005, 2010, 2010]
        assert "no Z" in said


@pytest.mark.parametrize(
    "values", [{"coordTimes": list(range(300))}, {"coordinateProperties": {"times": [[0] * 300]}}]
)
def test_a_value_for_each_vertex_is_not_put_out_of_step_in_silence(tmp_path, values):
    source = save(tmp_path, feature("LineString", wiggle(300, step=0.001), **values))
    assert next(iter(values)) in told(lambda: encode(source, max_error="100m"))[1]
    exact = encode(source)
    assert load(decode(exact))["properties"] == values
    assert "each vertex" in told(lambda: decode(exact, scale=0.25))[1]


def test_json_fg_gives_its_true_geometry(tmp_path):
    LINE.to_file(tmp_path / "a.json", driver="JSONFG")
    with fraccodec.open(encode(tmp_path / "a.json")) as file:
        assert (file.crs, file.read()[0].tolist()) == ("EPSG:32632", [[10, 50], [11, 52]])


def test_a_zipped_geodatabase_is_read(tmp_path):
    LINE.to_file(tmp_path / "a.gdb", driver="OpenFileGDB")
    shutil.make_archive(tmp_path / "a.gdb", "zip", tmp_path, "a.gdb")
    (found,) = features_of(tmp_path / "a.gdb.zip")
    assert found["properties"] == {"a": 1}


def test_a_table_of_styles_is_no_layer(tmp_path):
    LINE.to_file(tmp_path / "a.gpkg", layer="coast")
    styles = pd.DataFrame({"styleQML": ["x"]})
    pyogrio.write_dataframe(styles, tmp_path / "a.gpkg", layer="layer_styles")
    (found,), said = told(lambda: features_of(tmp_path / "a.gpkg"))
    assert found["properties"] == {"a": 1} and "'layer_styles'" in said


@pytest.mark.parametrize("undefined", [-1, 0])
def test_an_undefined_crs_is_none(tmp_path, undefined):
    LINE.to_file(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as base:
        for table in ("gpkg_geometry_columns", "gpkg_contents"):
            base.executescript(f"update {table} set srs_id = {undefined}")
    with pytest.raises(InputError, match="--crs"):
        encode(tmp_path / "a.gpkg", max_error="50m")


def test_geojson_gets_the_right_hand_rule_unless_it_came_without(tmp_path):
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    geopandas.GeoDataFrame(geometry=[ring], crs=4326).to_file(tmp_path / "a.shp")
    (back,) = geopandas.read_file(decode(encode(tmp_path / "a.shp"))).geometry
    assert back.equals(ring) and back.exterior.is_ccw and not back.interiors[0].is_ccw
    clockwise = feature("Polygon", [[[0, 0], [0, 1], [1, 1], [0, 0]]], n=1)
    assert load(decode(encode(save(tmp_path, clockwise)))) == clockwise


def test_a_box_across_the_antimeridian_stays_so(tmp_path):
    places = [[177, -20], [-178, -16]]
    source = {"type": "MultiPoint", "bbox": [177, -20, -178, -16], "coordinates": places}
    assert load(decode(encode(save(tmp_path, source)))) == source


def test_an_old_projection_in_capitals_does_not_outlive_an_overwrite(tmp_path):
    LINE.to_file(tmp_path / "U.shp")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_name(part.name.upper()))
    (tmp_path / "a.csv").write_text("x,y\n1000,2000\n3000,5000\n7000,100\n")
    assert pyogrio.read_info(decode(encode(tmp_path / "a.csv"), "U.SHP"))["crs"] is None


def test_gdal_warnings_reach_the_user(tmp_path):
    wide = feature("Point", [1, 2], **{f"c{i}": i for i in range(300)})
    assert "255" in told(lambda: decode(encode(save(tmp_path, wide)), "o.shp"))[1]


def test_an_empty_line_among_3d_lines_goes_to_flatgeobuf(tmp_path):
    lines = [feature("LineString", line) for line in ([], [[7, 46, 1], [8, 47, 2]])]
    output, said = told(lambda: decode(encode(save(tmp_path, collection(lines))), "o.fgb"))
    assert features_of(output) == [feature(None, None), lines[1]] and "became null" in said


def test_a_shapefile_with_no_index_is_read(tmp_path):
    pd.concat([LINE, LINE.assign(a=2)]).to_file(tmp_path / "a.shp")
    whole = features_of(tmp_path / "a.shp")
    (tmp_path / "a.shx").unlink()
    found, said = told(lambda: features_of(tmp_path / "a.shp"))
    assert found == whole and "a.shx is missing" in said and not (tmp_path / "a.shx").exists()
    (tmp_path / "a.shp").write_bytes((tmp_path / "a.shp").read_bytes()[:-9])
    with pytest.raises(InputError, match=r"no \.shx beside it.*Copy it again"):
        encode(tmp_path / "a.shp")


def test_a_vertical_axis_that_the_output_cannot_hold_is_named(tmp_path):
    line = feature("LineString", [[400_000, 300_000, 5], [400_010, 300_020, 6]])
    encoded = encode(save(tmp_path, line), crs="EPSG:7405")
    assert "ODN height" in told(lambda: decode(encoded, "o.gpx"))[1]
    assert geopandas.read_file(decode(encoded, "o.gpkg")).crs.is_compound


@pytest.mark.parametrize(
    "suffix", ["geojson", "gpkg", "fgb", "shp", "csv", "parquet", "kml", "kmz", "gpx"]
)
def test_a_lossy_output_records_its_bound_and_errors_add(tmp_path, suffix):
    source = save(tmp_path, collection([feature("LineString", wiggle(50, step=0.001), n=1)]))
    once = decode(encode(source, max_error="5m"), f"once.{suffix}")
    encoded, said = told(lambda: encode(once, max_error="20m"))
    assert "errors of up to 5 m" in said
    assert load(decode(encoded))["fraccodec"] == {"max_error": "25 m"}
    assert load(decode(encode(once)))["fraccodec"] == {"max_error": "5 m"}
    encode(decode(encode(source), f"exact.{suffix}"), max_error="20m")


def test_an_overview_has_no_bound(tmp_path):
    source = save(tmp_path, collection([feature("LineString", wiggle(300))], crs=UTM))
    overview = decode(encode(source, max_error=0.1), scale=0.25)
    assert "no bound on its error" in told(lambda: encode(overview, max_error=1))[1]


def test_a_bad_record_of_a_sequence_is_named(tmp_path):
    point = feature("Point", [1, 2])
    (tmp_path / "a.geojsonl").write_text(f'{json.dumps(point)}\n{{"type": "Thing"}}\n')
    with pytest.raises(InputError, match="feature 2 has no"):
        encode(tmp_path / "a.geojsonl")


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("a.kml", KML.format(PATH.replace("8,", "oops,")), "coordinates has 'oops'"),
        ("a.kml", KML.format(PATH.replace(",", " ")), "coordinates has ''"),
        ("a.gpx", GPX.format("a", '<trkpt lat="46,5" lon="7"/>'), "lat has '46,5'"),
        ("a.gpx", GPX.format("a", '<trkpt lat="46"/>'), "lon has ''"),
        ("a.gpx", GPX.format("a", '<trkpt lat="4" lon="7"><ele>?</ele></trkpt>'), "ele has"),
    ],
)
def test_a_bad_number_in_xml_is_not_read_as_zero(tmp_path, name, body, cause):
    with pytest.raises(InputError, match=f"line 1: {cause}"):
        encode(xml(tmp_path / name, body))


def test_a_point_that_gdal_skips_does_not_shift_the_heights(tmp_path):
    point = '<trkpt lat="46" lon="7"><ele>5</ele></trkpt>'
    body = GPX.format("a", point * 2).replace("</name>", f"</name>{point}")
    with pytest.raises(InputError, match="outside any"):
        encode(xml(tmp_path / "a.gpx", body))


def test_a_gpx_extension_keeps_its_digits(tmp_path):
    values = {"code": "007", "key": "260960005000001", "n": "5"}
    inner = "".join(f"<t:{key}>{value}</t:{key}>" for key, value in values.items())
    body = GPX.format("a", "").replace("</name>", f"</name><extensions>{inner}</extensions>")
    (found,) = features_of(xml(tmp_path / "a.gpx", body))
    assert list(found["properties"].values()) == ["a", "007", "260960005000001", 5]


def test_parts_of_a_shapefile_that_do_not_fit_are_named(tmp_path):
    LINE.to_file(tmp_path / "one.shp")
    pd.concat([LINE, LINE]).to_file(tmp_path / "two.shp")
    shutil.copy(tmp_path / "one.dbf", tmp_path / "two.dbf")
    with pytest.raises(InputError, match=r"2 shapes and two\.dbf 1 rows"):
        encode(tmp_path / "two.shp")
    (tmp_path / "one.prj").write_text("unknown")
    assert "one.prj is not a known" in told(lambda: encode(tmp_path / "one.shp"))[1]

import struct
import warnings
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

import fraccodec
from fraccodec import FraccodecWarning, InputError
from tests.vectors.support import UTM, collection, decode, encode, feature, features_of, load, save
from tests.vectors.test_geojson import HOLE, SQUARE, every_kind

pytestmark = pytest.mark.filterwarnings("error::fraccodec.FraccodecWarning")


def table(**columns):
    rows = len(next(iter(columns.values())))
    lines = [shapely.LineString([(90 - 30 * i, 0, 5), (91 - 30 * i, 1.25, 6)]) for i in range(rows)]
    return geopandas.GeoDataFrame(columns, geometry=lines, crs=27700)


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "shp", "csv"])
def test_types_nulls_order_z_and_crs_survive(tmp_path, suffix):
    frame = table(
        name=["Ærø 海", None, "007"],
        count=pd.array([1, None, -3], "Int32"),
        big=pd.array([2**53 + 1, 2, None], "Int64"),
        real=[0.1, None, -2.5],
        flag=pd.array([True, None, False], "boolean"),
    )
    frame.to_file(tmp_path / "in.gpkg")
    output = decode(encode(tmp_path / "in.gpkg"), f"out.{suffix}")
    back, before = pyogrio.read_info(output), pyogrio.read_info(tmp_path / "in.gpkg")
    assert pyproj.CRS(back["crs"]).to_epsg() == 27700
    assert list(back["dtypes"][-5:]) == list(before["dtypes"])
    assert list(geopandas.read_file(output).geometry) == list(frame.geometry)
    found = [f["properties"] for f in features_of(output)]
    assert found == [
        {"name": "Ærø 海", "count": 1, "big": 2**53 + 1, "real": 0.1, "flag": True},
        {"name": None, "count": None, "big": 2, "real": None, "flag": None},
        {"name": "007", "count": -3, "big": None, "real": -2.5, "flag": False},
    ]


def test_geopackage_keeps_keys_times_blobs_and_metadata(tmp_path):
    times = pd.to_datetime(["2020-01-02T03:04:05.250+02:00", None])
    frame = table(key=[7, 90], when=times, small=np.float32([1.1, 2]), blob=[b"\0\xff", None])
    options = {"layer": "roads", "FID": "key", "layer_metadata": {"by": "test"}}
    pyogrio.write_dataframe(frame, tmp_path / "in.gpkg", use_arrow=True, **options)
    first = features_of(tmp_path / "in.gpkg")
    assert [f["id"] for f in first] == [7, 90]
    assert first[0]["properties"] == {
        "when": "2020-01-02T03:04:05.250+02:00",
        "small": 1.1,
        "blob": b"\0\xff",
    }
    output = decode(tmp_path / "in.frac", "out.gpkg")
    assert features_of(output) == first
    info = pyogrio.read_info(output, layer="roads")
    assert (info["fid_column"], info["layer_metadata"]) == ("key", {"by": "test"})
    assert list(info["dtypes"]) == list(pyogrio.read_info(tmp_path / "in.gpkg")["dtypes"])


@pytest.mark.parametrize("suffix", ["gpkg", "csv"])
def test_every_kind_of_geometry_survives(tmp_path, suffix):
    features = [feature(None, None, n=1) | {"geometry": f["geometry"]} for f in every_kind()]
    del features[6], features[7]["geometry"]["geometries"][0]["label"]
    output = decode(encode(save(tmp_path, collection(features))), f"out.{suffix}")
    assert [f["geometry"] for f in features_of(output)] == [f["geometry"] for f in features]


@pytest.mark.parametrize("suffix", ["fgb", "shp"])
def test_null_geometry_and_holes_survive(tmp_path, suffix):
    features = [feature(None, None, n=1), feature("Polygon", [SQUARE[::-1], HOLE[::-1]], n=2)]
    features = [*features, *features, features[0]]
    output = decode(encode(save(tmp_path, collection(features))), f"out.{suffix}")
    assert features_of(output) == features


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "shp", "csv", "svg", "geojson"])
def test_no_features_can_be_written(tmp_path, suffix):
    output = decode(encode(save(tmp_path, collection([], crs=UTM))), f"out.{suffix}")
    assert "<path" not in output.read_text() if suffix == "svg" else features_of(output) == []


def test_what_a_shapefile_cannot_keep_is_named(tmp_path):
    values = {"a_very_long_name": 1, "a_very_long_other": 2, "essay": "x" * 300, "list": [1]}
    encoded = encode(save(tmp_path, feature("Polygon", [SQUARE], **values)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        decode(encoded, "out.shp")
    said = " ".join(str(warning.message) for warning in caught)
    for part in ("a_very_long_other -> a_very_l_1", "'essay'", "JSON text: 'list'", "reversed"):
        assert part in said
    with pytest.raises(InputError, match="only points, only lines or only polygons"):
        decode(encode(save(tmp_path, collection(every_kind()))), "mixed.shp")
    assert not list(tmp_path.glob("mixed*"))


def test_flatgeobuf_never_drops_z(tmp_path):
    line = [[0, 0, 1], [1, 1, 2]]
    features = [feature("LineString", line), feature("MultiLineString", [line, line])]
    with pytest.warns(FraccodecWarning, match="multi-part"):
        output = decode(encode(save(tmp_path, collection(features))), "out.fgb")
    assert features_of(output) == [feature("MultiLineString", [line]), features[1]]
    with pytest.raises(InputError, match=r"\.gpkg"):
        decode(encode(save(tmp_path, collection([*features, feature("Point", line[0])]))), "o.fgb")


def test_a_shapefile_and_a_csv_share_their_prj(tmp_path):
    encoded = encode(save(tmp_path, collection([feature("Point", [1, 2], n=1)], crs=UTM)))
    for output in [decode(encoded, "out.shp"), decode(encoded, "out.csv")]:
        assert pyproj.CRS(pyogrio.read_info(output)["crs"]).to_epsg() == 32633


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_name_is_not_taken_for_a_url(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    point = feature("Point", [1, 2], n=1)
    output = decode(encode(save(tmp_path, point)), f"a;1!b.{suffix}")
    assert features_of(output)[0]["geometry"] == point["geometry"]
    assert {path.stem for path in tmp_path.iterdir()} == {"in", "a;1!b"}


def test_several_layers_are_never_dropped(tmp_path):
    source = tmp_path / "in.gpkg"
    table(n=[1]).to_file(source, layer="land")
    table(n=[2, 3]).to_file(source, layer="roads")
    with pytest.raises(InputError, match=r"'land', 'roads'.*--layer"):
        encode(source)
    with pytest.raises(InputError, match="no layer 'sea'"):
        encode(source, layer="sea")
    assert len(features_of(source, layer="roads")) == 2
    assert fraccodec.compare_file(source, tmp_path / "in.frac").ok


def test_zipped_shapefiles(tmp_path):
    def zipped(*names):
        with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
            archive.writestr("__MACOSX/data/._a.shp", "junk")
            for name in names:
                table(name=[name]).to_file(tmp_path / f"{name}.shp")
                for part in tmp_path.glob(f"{name}.*"):
                    archive.write(part, f"data/{part.name}")
        return tmp_path / "in.zip"

    assert features_of(zipped("a"))[0]["properties"] == {"name": "a"}
    with pytest.raises(InputError, match="--layer"):
        encode(zipped("a", "b"))
    assert features_of(tmp_path / "in.zip", layer="b")[0]["properties"] == {"name": "b"}
    (tmp_path / "in.zip").write_bytes((tmp_path / "in.zip").read_bytes()[:300])
    with pytest.raises(InputError, match="cannot unpack"):
        encode(tmp_path / "in.zip")


@pytest.mark.parametrize(
    ("page", "name"), [("cp1252", "São €"), ("cp1251", "Ока"), ("utf-8", "海")]
)
def test_code_pages(tmp_path, page, name):
    source = tmp_path / "in.shp"
    table(name=[name]).to_file(source, encoding=page)
    assert features_of(source)[0]["properties"] == {"name": name}
    (tmp_path / "in.cpg").unlink()
    assert features_of(source, encoding=page)[0]["properties"] == {"name": name}
    if page == "utf-8":
        assert features_of(source)[0]["properties"] == {"name": name}
    else:
        with pytest.warns(FraccodecWarning, match="--encoding"):
            encode(source)


@pytest.mark.parametrize("suffix", ["shp", "dbf", "fgb", "gpkg", "kml", "gpx", "dxf"])
def test_a_source_cut_short_is_refused(tmp_path, suffix):
    source = tmp_path / f"in.{suffix.replace('dbf', 'shp')}"
    frame = table(name=["a"] * 200).set_crs(4326, allow_override=True)
    frame.scale(0.01, origin=(0, 0, 0)).to_file(source, driver="KML" if suffix == "kml" else None)
    cut = source.with_suffix(f".{suffix}")
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match="whole"):
        encode(source)


def write_wkb(path, data, kind="Unknown"):
    pyogrio.raw.write(path, np.array([data], object), [], [], geometry_type=kind, crs="EPSG:27700")
    return path


def test_measures_and_arcs_are_named_in_warnings(tmp_path):
    measured = struct.pack("<BII6d", 1, 2002, 2, 0, 0, 7, 1, 1, 8)
    with pytest.warns(FraccodecWarning, match="M values"):
        (back,) = features_of(write_wkb(tmp_path / "m.gpkg", measured))
    assert back["geometry"]["coordinates"] == [[0, 0], [1, 1]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arc = write_wkb(tmp_path / "arc.gpkg", struct.pack("<BII6d", 1, 8, 3, -1, 0, 0, 1, 1, 0))
    with pytest.warns(FraccodecWarning, match="arcs"):
        (back,) = features_of(arc)
    assert np.hypot(*np.transpose(back["geometry"]["coordinates"])) == pytest.approx(1)


def test_gpx_keeps_elevation_and_every_kind_of_feature(tmp_path):
    points = "".join(
        f'<trkpt lat="45.{i}" lon="6.{i}"><ele>10{i}.5</ele>'
        f"<time>2020-01-01T00:00:0{i}Z</time></trkpt>"
        for i in (1, 2)
    )
    (tmp_path / "in.gpx").write_text(
        '<?xml version="1.0"?><gpx version="1.1" creator="test">'
        '<wpt lat="45" lon="6"><name>hut</name></wpt>'
        f"<trk><name>walk</name><trkseg>{points}</trkseg></trk></gpx>"
    )
    with pytest.warns(FraccodecWarning, match="left out: 'time'"):
        hut, walk = features_of(tmp_path / "in.gpx")
    assert hut["geometry"]["coordinates"] == [6, 45]
    assert walk["geometry"]["coordinates"] == [[[6.1, 45.1, 101.5], [6.2, 45.2, 102.5]]]
    assert walk["properties"] == {"name": "walk", "layer": "tracks"}


def test_kml_and_kmz_keep_every_folder(tmp_path):
    folders = "".join(
        f"<Folder><name>{name}</name><Placemark><name>{name}1</name><ExtendedData>"
        '<Data name="depth"><value>12</value></Data></ExtendedData>'
        "<LineString><coordinates>1,2,3 4,5,6</coordinates></LineString></Placemark></Folder>"
        for name in "ab"
    )
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    (tmp_path / "in.kml").write_text(kml)
    with zipfile.ZipFile(tmp_path / "in.kmz", "w") as archive:
        archive.writestr("doc.kml", kml)
    found = features_of(tmp_path / "in.kml")
    assert found == features_of(tmp_path / "in.kmz")
    named = [[f["properties"][key] for key in ("layer", "Name", "depth")] for f in found]
    assert named == [["a", "a1", "12"], ["b", "b1", "12"]]
    assert found[0]["geometry"]["coordinates"] == [[1, 2, 3], [4, 5, 6]]


def test_dxf_keeps_elevation(tmp_path):
    codes = (
        "0 SECTION 2 ENTITIES 0 LWPOLYLINE 8 contours 38 120.5 90 2 10 1 20 2 10 3 20 4 0 ENDSEC"
    )
    (tmp_path / "in.dxf").write_text(f"{codes} 0 EOF ".replace(" ", "\n"))
    (back,) = load(decode(encode(tmp_path / "in.dxf")))["features"]
    assert back["geometry"]["coordinates"] == [[1, 2, 120.5], [3, 4, 120.5]]
    assert back["properties"]["Layer"] == "contours"


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "fgb", "shp", "csv", "svg"])
def test_detail_is_marked_synthetic(tmp_path, suffix):
    encoded = encode(save(tmp_path, feature("LineString", SQUARE)), max_error="1km")
    for scale in (1, 2):
        decode(encoded, f"out{scale}.{suffix}", scale=scale)
        written = b"".join(path.read_bytes() for path in tmp_path.glob(f"out{scale}.*"))
        assert (b"synthetic" in written) == (scale > 1)

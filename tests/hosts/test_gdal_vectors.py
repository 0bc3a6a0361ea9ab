"""GDAL's programs on features, beside the Python package."""

import csv
import io
import json
import re

import geopandas
import numpy as np
import pytest
import shapely

import fraccodec
from tests.hosts.support import damaged, golden, refusal, run
from tests.server import serving
from tools.golden import GOLDEN

CURVES = golden("curves")
AS_TEXT = ("-mapFieldType", "Binary=String")
csv.field_size_limit(1 << 30)


def features(source, *options):
    """With their FIDs as their ids."""
    exact = ("-preserve_fid", *AS_TEXT, "-lco", "SIGNIFICANT_FIGURES=17")
    return json.loads(run("ogr2ogr", "-f", "GeoJSON", *exact, *options, "/vsistdout/", source))[
        "features"
    ]


def fields(path):
    listed = run("ogrinfo", "-ro", "-so", "-al", path)
    return dict(
        re.findall(r"^(\w+): (\S+)(?: \(\d+\.\d+\))?$", listed.rpartition("Extent")[2], re.M)
    )


def encoded(folder, rows, name="a"):
    """`rows` are the members of GeoJSON features."""
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}
    collection = {"type": "FeatureCollection", "features": [point | row for row in rows]}
    (folder / f"{name}.geojson").write_text(json.dumps(collection))
    fraccodec.encode_file(folder / f"{name}.geojson", folder / f"{name}.frac")
    return folder / f"{name}.frac"


def vertices(path, *options, layer=None):
    """x and y of every vertex, from text that holds any geometry."""
    table = run(
        *("ogr2ogr", "-f", "CSV", "-lco", "GEOMETRY=AS_WKT", "-select", "", *AS_TEXT, *options),
        *("/vsistdout/", path, *([layer] if layer else [])),
        OGR_WKT_PRECISION="17",
        OGR_WKT_ROUND="NO",
    )
    texts = " ".join(row[0] for row in csv.reader(io.StringIO(table)) if row)
    return np.array(re.findall(r"[(,](-?\d\S*) ([^\s,)]+)", texts), float).reshape(-1, 2)


@pytest.mark.parametrize("name", CURVES)
def test_a_golden_file_gives_its_vertices(name):
    with fraccodec.open(path := CURVES[name][0]) as file:
        for layer in file.layers if len(file.layers) > 1 else [None]:
            wanted = np.vstack(
                [np.empty((0, 2)), *(line[:, :2] for line in file.read(layer=layer))]
            )
            found = vertices(path, layer=layer)
            np.testing.assert_allclose(found, wanted, rtol=1e-15, atol=1e-16)


def test_open_options_give_another_scale():
    with fraccodec.open(path := CURVES["knots"][0]) as file:
        wanted = np.vstack([line[:, :2] for line in file.read(scale=4, detail=0.5)])
    options = ("-oo", "SCALE=4", "-oo", "DETAIL=0.5")
    np.testing.assert_allclose(vertices(path, *options), wanted, rtol=1e-15, atol=1e-16)
    assert "FRACCODEC_DETAIL=synthetic" in run("ogrinfo", "-ro", "-so", "-al", *options, path)


def test_declared_types_ids_and_the_description():
    path, record = CURVES["features-typed"]
    assert fields(path) == {
        **{"any": "Integer", "bool": "Integer(Boolean)", "int16": "Integer(Int16)"},
        **{"int32": "Integer", "int64": "Integer64", "float32": "Real(Float32)", "float64": "Real"},
        **{"text": "String", "date": "Date", "time": "Time", "datetime": "DateTime"},
        **{"binary": "Binary", "json": "String(JSON)"},
    }
    first, second = features(path)
    assert (first["id"], second["id"]) == (3, 9) and set(second["properties"].values()) == {None}
    wanted = record["features"]["0"]["properties"]
    assert {key: first["properties"][key] for key in wanted if key != "binary"} == {
        key: value for key, value in wanted.items() if key != "binary"
    }
    listed = run("ogrinfo", "-ro", "-al", path)
    for line in ("Layer name: shores", "Geometry: Polygon", "Mollweide", "(Binary) = 0102"):
        assert line in listed
    assert [each["id"] for each in features(path, "-fid", 9)] == [9]


def test_undeclared_types_come_from_every_value(tmp_path):
    early = {"n": 1, "wide": 1, "real": 1, "mixed": 7, "flag": True, "late": None}
    late = {"n": -2, "wide": 2**40, "real": 0.1, "mixed": 'a "7"', "flag": False, "late": "é"}
    path = encoded(tmp_path, [{"properties": early}] * 3000 + [{"properties": late}])
    kinds = ["Integer", "Integer64", "Real", "String(JSON)", "Integer(Boolean)", "String"]
    assert fields(path) == dict(zip(early, kinds, strict=True))
    (found,) = features(path, "-where", "n < 0")
    assert found["id"] == 3000
    assert found["properties"] in (late, late | {"mixed": json.dumps(late["mixed"])})


@pytest.mark.parametrize("ids", [["a", "b"], [4, 4], [-1, 2]])
def test_ids_that_cannot_be_fids_become_a_field(ids, tmp_path):
    path = encoded(tmp_path, [{"id": each, "properties": {"ID": 0}} for each in ids])
    found = [(each["id"], each["properties"]["id_1"]) for each in features(path)]
    assert found == list(enumerate(ids))


@pytest.fixture(scope="module")
def parcels(tmp_path_factory):
    """A GeoPackage of many small rings, encoded."""
    folder, random = tmp_path_factory.mktemp("parcels"), np.random.default_rng(2)
    turn = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    centres = np.stack(np.divmod(np.arange(14400), 120), axis=1) * 100.0
    rings = (
        centres[:, None]
        + random.uniform(20, 45, (14400, 30, 1)) * np.c_[np.cos(turn), np.sin(turn)]
    )
    table = {"owner": [random.bytes(8).hex() for _ in rings]}
    frame = geopandas.GeoDataFrame(table, geometry=shapely.polygons(rings), crs="EPSG:32633")
    frame.to_file(folder / "parcels.gpkg")
    fraccodec.encode_file(folder / "parcels.gpkg", folder / "parcels.frac", max_error=0.1)
    return folder / "parcels.frac"


def test_the_summary_of_a_layer(parcels):
    with fraccodec.open(parcels) as file:
        box = shapely.total_bounds(file.geometries())
    with serving(parcels.read_bytes()) as server:
        listed = run("ogrinfo", "-ro", "-so", "-al", f"/vsicurl/{server.url}")
    assert "Extent: ({:f}, {:f}) - ({:f}, {:f})".format(*box) in listed
    for line in ("Feature Count: 14400", "FID Column = fid", "FRACCODEC_MAX_ERROR=0.1 m", "32633"):
        assert line in listed
    assert sum(server.sent) < 0.6 * parcels.stat().st_size


def test_a_spatial_filter_reads_few_blocks(parcels):
    box = (5010, 7020, 5330, 7200)
    with serving(parcels.read_bytes()) as server:
        found = features(f"/vsicurl/{server.url}", "-spat", *box)
    assert sum(server.sent) < 0.2 * parcels.stat().st_size
    with fraccodec.open(parcels) as file:
        wanted = file.features(box)
    assert len(found) > 9 and found == json.loads(json.dumps(wanted))


def test_a_geopackage_comes_back_whole(parcels, tmp_path):
    run("ogr2ogr", tmp_path / "out.gpkg", parcels)
    found = geopandas.read_file(tmp_path / "out.gpkg", layer="parcels", fid_as_index=True)
    with fraccodec.open(parcels) as file:
        wanted = file.geodataframe()
    assert found.crs == wanted.crs and found.owner.to_dict() == wanted.owner.to_dict()
    assert found.to_wkb().geometry.tolist() == wanted.to_wkb().geometry.tolist()


def test_sql_skips_and_selects(parcels):
    found = features(parcels, "-sql", "select owner from parcels limit 2 offset 9000")
    assert [each["id"] for each in found] == [9001, 9002]


@pytest.mark.parametrize("share", [0.4, 0.95])
def test_damage_is_an_error(parcels, tmp_path, share):
    said = refusal("ogr2ogr", tmp_path / "out.gpkg", damaged(parcels, tmp_path, share))
    assert "the .frac data is damaged" in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((GOLDEN / "curves/affine-pure.frac",), "only the Python package reads"),
        (("-oo", "SCALE=-1", CURVES["knots"][0]), "scale must be a positive number"),
    ],
)
def test_a_refusal_names_its_cause(arguments, words):
    assert words in refusal("ogrinfo", "-ro", *arguments)

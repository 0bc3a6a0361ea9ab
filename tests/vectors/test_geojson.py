import gzip
import json

import numpy as np
import pytest

import fraccodec
from fraccodec import FraccodecWarning, InputError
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

SQUARE = [[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]]
HOLE = [[2, 2], [2, 4], [4, 4], [2, 2]]
LINE = feature("LineString", [[1, 2], [3, 4]])


def every_kind():
    point = {"type": "Point", "coordinates": [1, 2], "label": "inner"}
    nested = {"type": "GeometryCollection", "geometries": [LINE["geometry"]]}
    return [
        feature("LineString", [[0.123456789, 1.987654321], [2, 3]], name="Ærø 海") | {"id": "a"},
        feature("Point", [5, 6, 7.5], name=None, deep={"a": [1, None, {"b": 2.0}]})
        | {"id": 2**53 + 1},
        feature(None, None, big=2**70, mixed=1) | {"id": 0},
        feature("Polygon", [SQUARE, HOLE], mixed="1") | {"source": "survey"},
        feature("Polygon", [SQUARE[::-1]], mixed=1.0),
        feature("MultiPolygon", [[SQUARE], [SQUARE, HOLE], []], mixed=True),
        feature("MultiLineString", [[[0, 0], [1, 1]], [[0, 0, 1], [1, 1, 2]]]),
        feature("MultiPoint", [[0, 0], [0, 0]]) | {"properties": None},
        feature("GeometryCollection", [point, nested]),
        *(feature(kind, []) for kind in ("Point", "LineString", "Polygon", "GeometryCollection")),
        feature("LineString", [[1, 1]]),
        feature("Polygon", [SQUARE[:-1]]),
    ]


def test_everything_survives(tmp_path):
    source = collection(every_kind(), name="all", generator={"by": "test"})
    back = load(decode(encode(save(tmp_path, source))))
    assert back == source
    # Python holds that 1, 1.0 and True are equal.
    for ours, theirs in zip(back["features"], source["features"], strict=True):
        assert json.dumps(ours["properties"]) == json.dumps(theirs["properties"])


def test_all_but_coordinates_survives_a_bound(tmp_path):
    def outline(value):
        if isinstance(value, dict):
            return {key: outline(item) for key, item in value.items()}
        if not isinstance(value, list) or not value:
            return value
        if not isinstance(value[0], list | dict):
            return len(value)
        parts = list(map(outline, value))
        return parts[0] if isinstance(parts[0], int) else parts

    source = save(tmp_path, collection(every_kind(), crs=UTM))
    encoded = encode(source, max_error=0.3)
    assert outline(load(decode(encoded, scale=4))["features"]) == outline(every_kind())
    assert fraccodec.compare_file(source, encoded).ok


@pytest.mark.parametrize("root", [LINE | {"id": 7}, LINE["geometry"], collection([])])
def test_the_root_keeps_its_form(tmp_path, root):
    assert load(decode(encode(save(tmp_path, root)))) == root


def test_a_bbox_follows_the_decoded_vertices(tmp_path):
    source = collection([LINE | {"bbox": [0, 0, 0, 0]}], bbox=[0, 0, 9, 9])
    back = load(decode(encode(save(tmp_path, source))))
    assert back["bbox"] == back["features"][0]["bbox"] == [1, 2, 3, 4]


def test_nine_decimals_are_the_same_doubles(tmp_path):
    line = (wiggle(500, step=1e-3) + np.array([-120.123456789, 38.987654321])).round(9)
    (back,) = features_of(save(tmp_path, feature("LineString", line)))
    assert back["geometry"]["coordinates"] == line.tolist()


def test_other_spellings_of_the_file(tmp_path):
    line = json.dumps(LINE)
    forms = {
        "bom.geojson": f"[{line},{line}]".encode("utf-8-sig"),
        "wide.json": json.dumps(collection([LINE] * 2)).encode("utf-16"),
        "lines.geojsonl": f"\x1e{line}\r\n\x1e{line}\r\n".encode(),
        "packed.geojson.gz": gzip.compress(json.dumps(collection([LINE] * 2)).encode()),
    }
    for name, data in forms.items():
        (tmp_path / name).write_bytes(data)
        assert features_of(tmp_path / name) == [LINE] * 2, name


def test_topojson_is_read_through_gdal(tmp_path):
    objects = {"a": {"type": "LineString", "arcs": [0]}}
    topology = {"type": "Topology", "objects": objects, "arcs": [[[1, 2], [3, 4]]]}
    (back,) = features_of(save(tmp_path, topology, "in.json"))
    assert back["geometry"] == LINE["geometry"]


def test_measures_are_named_in_a_warning(tmp_path):
    with pytest.warns(FraccodecWarning, match="M values"):
        (back,) = features_of(save(tmp_path, feature("Point", [1, 2, 3, 4])))
    assert back["geometry"]["coordinates"] == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(collection([LINE]))[:-9], "not valid JSON"),
        ('{"a": 1}', "no features"),
        (" ", "not valid JSON"),
        ("[" * 100_000, "nests too deeply"),
        (
            json.dumps(collection([LINE, feature("Point", [1, float("nan")])])),
            "feature 2 .* finite",
        ),
        (json.dumps(feature("Point", [1, None])), "missing or not finite"),
        (json.dumps(feature("LineString", [1, 2])), "do not fit its type"),
        (json.dumps(feature("LineString", [SQUARE])), "do not fit its type"),
        (json.dumps(feature("Circle", [1, 2])), "no GeoJSON type"),
        (json.dumps(collection([], crs={"properties": {"name": "nowhere"}})), "--crs"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_get_a_message(tmp_path, text, message):
    (tmp_path / "bad.geojson").write_text(text)
    with pytest.raises(InputError, match=message):
        encode(tmp_path / "bad.geojson")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.geojson"]

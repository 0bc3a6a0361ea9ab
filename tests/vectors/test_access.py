"""Boxes, damage, and sections that no encoder wrote."""

import io
import math
import random
import zlib

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import fraccodec
from fraccodec import CorruptError, FraccodecError, FraccodecWarning, InputError, wire
from fraccodec.container import Reader, Writer
from fraccodec.curve import Lines
from fraccodec.options import DecodeOptions, EncodeOptions
from fraccodec.vector.features import shapes, values
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.features.sections import Feature
from fraccodec.vector.layers import LayerReader, write_layer
from tests.support import CountingFile
from tests.vectors.support import (
    UTM,
    collection,
    decode,
    encode,
    feature,
    island,
    load,
    save,
    wiggle,
)
from tests.vectors.test_geojson import every_kind

SIDE = 64


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """A square of short lines, row by row, 100 apart."""
    features = [
        feature("LineString", (wiggle(30, n) + 100 * np.array(divmod(n, SIDE))).round(2), n=n)
        for n in range(SIDE * SIDE)
    ]
    folder = tmp_path_factory.mktemp("field")
    return encode(save(folder, collection(features, crs=UTM)), max_error=0.05).read_bytes()


def damaged(blob, tag, number):
    data = bytearray(blob)
    data[blob.index(Reader.from_bytes(blob).block(tag, number)) + 1] ^= 4
    return io.BytesIO(data)


def test_a_box_reads_few_bytes_and_equals_the_whole(field):
    stream = CountingFile(field)
    with fraccodec.open(stream) as file:
        assert (len(file), file.crs, dict(file.columns)) == (SIDE**2, "EPSG:32633", {"n": "any"})
        found = file.features((190, 250, 340, 450), scale=2)
        assert stream.count < 0.3 * len(field)
        everything = file.features(scale=2)
        assert file.features((-900, -900, -800, -800)) == []
    assert found == [everything[SIDE * x + y] for x in (2, 3) for y in (3, 4)]


def test_a_box_finds_whole_features_by_their_geometry(tmp_path):
    far = [[500, 500], [510, 510]]
    features = [
        feature("Polygon", [island(30, 90).tolist()], n=0),
        feature("LineString", island(30, 80), n=1),
        feature(None, None, n=2),
        feature("MultiLineString", [far, [[-9, 0], [9, 0]]], n=3),
        feature("LineString", [[0, 0]], n=4),
    ]
    encoded = encode(save(tmp_path, collection(features, crs=UTM)))
    assert load(decode(encoded, bbox=(-1, -1, 1, 1)))["features"] == [
        features[n] for n in (0, 3, 4)
    ]
    with pytest.raises(InputError, match="W S E N"):
        decode(encoded, bbox=(1, -1, -1, 1))


def test_a_box_crosses_the_antimeridian_in_either_range():
    points = shapely.points([(179, 0), (-179, 0), (181, 0), (0, 0), (350, 0)])
    blob = fraccodec.encode_features(points, crs=4326)
    assert fraccodec.decode_geometries(blob, bbox=(170, -1, -170, 1)) == list(points[:3])
    assert fraccodec.decode_geometries(blob, bbox=(-20, -1, 0, 1)) == list(points[3:])


def test_salvage_keeps_the_geometry_when_attributes_are_lost(field, tmp_path):
    stream = damaged(field, "FATT", 2)
    with pytest.raises(CorruptError, match="attributes of features 1,024 to 2,047"):
        fraccodec.verify_file(stream)
    with pytest.raises(CorruptError):
        fraccodec.decode_file(stream, tmp_path / "out.geojson")
    with pytest.warns(FraccodecWarning, match="attributes of features 1,024 to 2,047"):
        fraccodec.decode_file(stream, tmp_path / "out.geojson", salvage=True)
    found = load(tmp_path / "out.geojson")["features"]
    expected = [{} if 1024 <= n < 2048 else {"n": n} for n in range(SIDE**2)]
    assert [f["properties"] for f in found] == expected
    assert all(f["geometry"] for f in found)


def test_salvage_keeps_the_attributes_when_lines_are_lost(field, tmp_path):
    reader = Reader.from_bytes(field)
    tag = max(reader.tags, key=reader.size)
    with pytest.warns(FraccodecWarning, match="lines to damage"):
        stream = damaged(field, tag, reader.count(tag) - 1)
        fraccodec.decode_file(stream, tmp_path / "out.geojson", salvage=True)
    fraccodec.decode_file(io.BytesIO(field), tmp_path / "whole.geojson")
    found, whole = (load(tmp_path / name)["features"] for name in ("out.geojson", "whole.geojson"))
    lost = [ours for ours, theirs in zip(found, whole, strict=True) if ours != theirs]
    assert 0 < len(lost) < len(found) / 2
    assert all(f["geometry"] is None and "n" in f["properties"] for f in lost)


def test_bare_lines_are_features_too(tmp_path):
    (tmp_path / "bare.frac").write_bytes(fraccodec.encode_curves([[(0, 0), (1, 2)]]))
    expected = [feature("LineString", [[0, 0], [1, 2]])]
    assert load(decode(tmp_path / "bare.frac"))["features"] == expected
    with pytest.raises(InputError, match=r"\.gpkg"):
        decode(tmp_path / "bare.frac", "out.tif")


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
NUMBERED = st.builds("{}{}".format, st.sampled_from(["", "way/", "0"]), st.integers(0, 10**20))
DECIMALS = st.builds(round, st.floats(-1e6, 1e6), st.integers(0, 9))


def stored_and_read(column):
    features = [Feature(shapes.NULL, {"a": value}) for value in column]
    layer = Layer(Description(columns={"a": "any"}), features, Lines.from_arrays([]))
    with Writer() as writer:
        blob = writer.to_bytes(write_layer(writer, layer, EncodeOptions(), "a column"))
    return LayerReader(Reader.from_bytes(blob)).read(DecodeOptions()).column("a")


@given(
    st.lists(
        SCALARS | NUMBERED | DECIMALS | st.binary() | st.lists(SCALARS) | st.just("\ud800"),
        min_size=1,
    )
)
def test_any_column_comes_back(column):
    assert repr(stored_and_read(column)) == repr(column)


def test_regular_attributes_cost_little():
    column = [f"way/{1000 + 3 * n}" for n in range(1000)]
    assert len(wire.deflate(values.to_bytes(column))) < 60
    assert math.copysign(1, stored_and_read([-0.0])[0]) < 0


@pytest.mark.filterwarnings("ignore::fraccodec.FraccodecWarning")
def test_malformed_sections_with_valid_checksums(tmp_path):
    source = save(tmp_path, collection(every_kind(), name="all", crs=UTM))
    reader, chance, refused = Reader.from_bytes(encode(source).read_bytes()), random.Random(1), 0
    blocks = [(tag, reader.block(tag, n)) for tag in reader.tags for n in range(reader.count(tag))]
    for trial in range(200):
        target = chance.choice([i for i, (tag, _) in enumerate(blocks) if tag.startswith("F")])
        writer = Writer()
        for number, (tag, block) in enumerate(blocks):
            if number == target:
                block = bytearray(b"\0" + zlib.decompress(block[1:], -15) if block[0] else block)
                block[chance.randrange(len(block))] = chance.randrange(chance.choice([12, 256]))
            writer.add(tag, bytes(block))
        stream = io.BytesIO(writer.to_bytes(reader.values))
        try:
            output = tmp_path / f"out.{('geojson', 'csv', 'svg', 'gpkg')[trial % 4]}"
            fraccodec.decode_file(stream, output, overwrite=True, salvage=trial % 3 == 0)
            fraccodec.open(stream).features((0, 0, 3, 3))
        except FraccodecError:
            refused += 1
    assert 50 < refused < 200

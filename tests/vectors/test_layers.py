"""Several layers in one file, under one topology."""

import json

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely
from click.testing import CliRunner

import fraccodec
from fraccodec import InputError
from fraccodec.cli.commands import app
from spec import reference

NAMES = ["districts", "province", "towns"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path, random = tmp_path_factory.mktemp("layers") / "land.gpkg", np.random.default_rng(3)
    borders = [np.c_[random.normal(x, 4, 120), np.arange(120) * 5] + 5e5 for x in (0, 90, 180, 270)]
    districts = [shapely.Polygon([*borders[n + 1], *borders[n][::-1]]) for n in range(3)]
    towns = shapely.points(np.c_[borders[0][5::20] + np.array([0.5, 0]), np.arange(6)])
    for name, shapes in zip(NAMES, (districts, [shapely.union_all(districts)], towns), strict=True):
        columns = {f"{name}_n": range(len(shapes))}
        geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=32633).to_file(path, layer=name)
    return path


@pytest.fixture(scope="module")
def packed(source):
    assert fraccodec.encode_file(source, max_error="8m", layer="all").ok
    return source.with_suffix(".frac")


@pytest.mark.parametrize("view", [{}, {"scale": 4, "detail": 2}])
def test_a_province_goes_on_following_its_districts(packed, view):
    with fraccodec.open(packed) as file:
        assert (file.layers, len(file)) == (NAMES, 10)
        districts, (province,), towns = (file.geometries(layer=name, **view) for name in NAMES)
    assert shapely.union_all(districts).equals(province)
    assert shapely.contains(province, towns).all() and shapely.has_z(towns).all()
    assert not province.has_z


def test_the_layers_come_back_as_one_geopackage(source, packed, tmp_path):
    assert fraccodec.decode_file(packed, tmp_path / "out.gpkg")["layers"] == 3
    assert (
        pyogrio.list_layers(tmp_path / "out.gpkg").tolist() == pyogrio.list_layers(source).tolist()
    )
    for name in NAMES:
        before, after = (
            geopandas.read_file(p, layer=name) for p in (source, tmp_path / "out.gpkg")
        )
        assert after.drop(columns="geometry").equals(before.drop(columns="geometry"))
        assert after.crs == before.crs and after.hausdorff_distance(before).max() <= 8
    assert fraccodec.compare_file(source, packed).details["features"] == 10
    assert fraccodec.compare_file(source, packed).ok
    assert fraccodec.compare_file(source, packed, layer="towns").details["features"] == 6


def test_the_second_decoder_gives_each_layer(packed):
    second = reference.load(packed.read_bytes())
    with fraccodec.open(packed) as file:
        for number, name in enumerate(NAMES):
            description, features = second.features(layer=number)
            assert description["name"] == name
            for found, wanted in zip(features, file.features(layer=name), strict=True):
                assert all(found[key] == wanted[key] for key in ("geometry", "properties"))


@pytest.mark.parametrize("words", ["towns,province", "towns province", "towns --layer province"])
def test_the_command_line_takes_a_list(source, tmp_path, words):
    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)))
        assert result.exit_code == 0, result.output
        return result.output

    packed, out = tmp_path / "two.frac", tmp_path / "one.geojson"
    run("encode", source, packed, "--layer", *words.split())
    assert "province: 1 feature, with province_n" in run("info", packed)
    run("decode", packed, "--layer", "towns", out)
    assert len(json.loads(out.read_text())["features"]) == 6


def test_a_request_must_say_which_layer(source, packed, tmp_path):
    with pytest.raises(InputError, match="--layer all"):
        fraccodec.encode_file(source, tmp_path / "a.frac")
    with pytest.raises(InputError, match="no layer 'roads'"):
        fraccodec.encode_file(source, tmp_path / "a.frac", layer=["towns", "roads"])
    with pytest.raises(InputError, match="--layer, or write a"):
        fraccodec.decode_file(packed, tmp_path / "a.geojson")
    with fraccodec.open(packed) as file:
        for layer, words in (None, "Choose one"), ("roads", "no layer 'roads'"):
            with pytest.raises(InputError, match=words):
                file.read(layer=layer)
    assert not list(tmp_path.iterdir())


def test_layers_in_different_systems_are_refused(tmp_path):
    for system in 32633, 4326:
        points = geopandas.GeoSeries([shapely.Point(1, 2)], crs=system)
        points.to_file(tmp_path / "a.gpkg", layer=f"in{system}")
    with pytest.raises(InputError, match="different coordinate systems"):
        fraccodec.encode_file(tmp_path / "a.gpkg", layer="all")

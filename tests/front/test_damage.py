import io
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio

import fraccodec
from fraccodec import FraccodecError

WAVE = np.column_stack([np.arange(40.0), 5 * np.sin(np.arange(40) / 3)])


def damaged(blob):
    """Every truncation, every flipped bit, and a stray byte."""
    yield blob + b"\0"
    for place in range(len(blob)):
        yield blob[:place]
        for bit in range(8):
            yield blob[:place] + bytes([blob[place] ^ 1 << bit]) + blob[place + 1 :]


def flip(name, place):
    blob = bytearray(Path(name).read_bytes())
    blob[place] ^= 1
    Path(name).write_bytes(blob)


def test_no_damage_to_an_array_goes_unnoticed(heights):
    for blob, decode in (
        (fraccodec.encode_grid(heights[:17, :17], max_error=5), fraccodec.decode_grid),
        (fraccodec.encode_curves([WAVE], max_error=0.2), fraccodec.decode_curves),
    ):
        for bad in damaged(blob):
            with pytest.raises(FraccodecError):
                decode(bad)


@pytest.mark.parametrize(("source", "output"), [("a.asc", "out.npy"), ("a.geojson", "out.csv")])
def test_no_damage_to_a_file_goes_unnoticed(heights, source, output):
    header = "ncols 9\nnrows 9\nxllcorner 0\nyllcorner 0\ncellsize 1"
    np.savetxt("a.asc", heights[:9, :9], "%d", header=header, comments="")
    line = {"type": "LineString", "coordinates": WAVE.tolist()}
    feature = {"type": "Feature", "properties": {"name": "wave"}, "geometry": line}
    Path("a.geojson").write_text(json.dumps(feature))
    fraccodec.encode_file(source, max_error=5 if source == "a.asc" else "0.5deg")
    # Only natural detail reads the textures of curves.
    view = {} if source == "a.asc" else {"scale": 2, "detail": 2}
    for bad in damaged(Path("a.frac").read_bytes()):
        with pytest.raises(FraccodecError):
            fraccodec.verify_file(io.BytesIO(bad))
        with pytest.raises(FraccodecError):
            fraccodec.decode_file(io.BytesIO(bad), output, **view)
    assert sorted(os.listdir()) == ["a.asc", "a.frac", "a.geojson"]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_salvage_loses_only_the_tile_that_verify_names(run, refused, four_tiles):
    whole = fraccodec.decode_grid(Path(four_tiles).read_bytes())
    flip(four_tiles, os.path.getsize(four_tiles) // 2)
    named = re.findall(r"rows (\d+) to (\d+), columns (\d+) to (\d+)", refused("verify tiles.frac"))
    ((top, bottom, left, right),) = np.array(named, int)
    assert "--salvage" in refused("decode tiles.frac out.tif")
    assert "lost 1 of 4 tiles" in run("decode tiles.frac out.tif --salvage").stderr
    with rasterio.open("out.tif") as dataset:
        saved = dataset.read(1, masked=True)
    lost = np.zeros(whole.shape, bool)
    lost[top : bottom + 1, left : right + 1] = True
    np.testing.assert_array_equal(saved.mask, lost)
    np.testing.assert_array_equal(saved[~lost], whole[~lost])


def test_salvage_reads_a_file_that_is_cut_short(run, refused, four_tiles):
    os.truncate(four_tiles, os.path.getsize(four_tiles) - 3)
    assert "last 3 bytes are cut off" in refused("verify tiles.frac")
    assert "cut off" in run("decode tiles.frac out.npy --salvage").stderr
    assert abs(np.load("out.npy") - np.load("tiles.npy"))[:500, :500].max() <= 0.5


def test_salvage_keeps_the_features_of_whole_blocks(run, refused, corpora):
    fraccodec.encode_file(corpora / "aegean.geojson", "a.frac")
    flip("a.frac", os.path.getsize("a.frac") // 2)
    assert "block" in refused("verify a.frac")
    assert "--salvage" in refused("decode a.frac out.geojson")
    assert "lost" in run("decode a.frac out.geojson --salvage").stderr
    before, after = (
        [feature["geometry"] for feature in json.loads(path.read_text())["features"]]
        for path in (corpora / "aegean.geojson", Path("out.geojson"))
    )
    kept = [(old, new) for old, new in zip(before, after, strict=True) if new]
    assert 0 < len(kept) < len(before)
    assert all(old == new for old, new in kept)


def test_salvage_is_not_offered_without_a_head(refused, dem_frac):
    flip(dem_frac, 12)
    for command in ("verify dem.frac", "decode dem.frac a.tif", "decode dem.frac a.tif --salvage"):
        message = refused(command)
        assert "head" in message
        assert "--salvage" not in message


def test_a_later_format_is_named(refused, dem_frac):
    blob = Path(dem_frac).read_bytes()
    Path(dem_frac).write_bytes(blob[:4] + b"\x02" + blob[5:])
    assert "format version 2" in refused("info dem.frac")

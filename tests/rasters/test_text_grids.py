"""Esri ASCII grids, gridded points and matrices."""

import numpy as np
import pytest
from rasterio import Affine

from fraccodec.errors import InputError
from fraccodec.raster.formats import claims
from tests.rasters.support import UTM, assert_within, decode, encode, gdal, heights, hills, save

HEIGHTS = [[398.61, np.nan, 398.7], [398.78, 398.84, -0.1]]
PLACE = Affine(0.5, 0, 429252.25, 0, -0.5, 5150736)
ASC = (
    "ncols 3\nnrows 2\nxllcorner 429252.25\nyllcorner 5150735\ncellsize 0.5\nNODATA_value -9999\n"
    "398.61 -9999 398.7\n398.78 398.84 -0.1\n"
)
XYZ = (
    "429252.5 5150735.75 398.61\n429253.5 5150735.75 398.7\n"
    "429252.5 5150735.25 398.78\n429253 5150735.25 398.84\n429253.5 5150735.25 -0.1\n"
)
SPELLINGS = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
    "title": lambda text: ("Relevé du lac\n\n" + text).encode("cp1252"),
    "commas": lambda text: text.replace(" ", ",").encode(),
    "semicolons": lambda text: text.replace(" ", ";").encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "spreadsheet": lambda text: text.replace(" ", ";").replace(".", ",").encode(),
}


def written(tmp_path, name, text):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return tmp_path / name


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("name", "text"), [("in.asc", ASC), ("in.xyz", XYZ)], ids=["asc", "xyz"])
def test_every_spelling_gives_the_same_grid(tmp_path, name, text, spelling):
    out = decode(encode(written(tmp_path, name, SPELLINGS[spelling](text))))
    assert_within(heights(out), HEIGHTS)
    with gdal(out) as dataset:
        assert dataset.transform == PLACE


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.asc", ASC.replace("398.84", "oops"), "line 8: 'oops'"),
        ("a.asc", ASC.replace(" -0.1", ""), "5 values where ncols and nrows promise 6"),
        ("a.asc", ASC.replace("nrows 2", "nrows 2000000000"), "6 values where"),
        ("a.asc", ASC.replace("cellsize 0.5\n", ""), "cellsize"),
        ("a.asc", ASC[: ASC.index("398")] + "1,234 2,345 3,456\n4 5 6", "--decimal"),
        ("a.xyz", XYZ + "429253 5150735.25 1\n", "line [46]: another line gives a different"),
        ("a.xyz", XYZ + "429253.81 5150735.25 1\n", "do not lie on an even grid"),
        ("a.xyz", XYZ + "nan 5150735.25 1\n", "line 6: x or y is missing"),
        ("a.xyz", "1 2\n3 4\n", "--columns"),
        ("a.xyz", "", "empty"),
    ],
)
def test_bad_text_is_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        encode(written(tmp_path, name, text))


def test_points_in_any_order_with_rounded_coordinates(tmp_path):
    rows, cols = np.mgrid[:40, :50].reshape(2, -1)[:, np.random.default_rng(0).permutation(2000)]
    lines = [
        f"{hills(dtype='i2')[r, c]},{45 - r / 1200:.5f},{5 + c / 1200:.5f}"
        for r, c in zip(rows, cols, strict=True)
    ]
    source = written(tmp_path, "in.csv", "\n".join(["Elevation,Lat,Lon", *lines]))
    with gdal(decode(encode(source))) as out:
        assert np.array_equal(out.read(1), hills(dtype="i2"))
        assert out.xy(39, 49) == pytest.approx((5 + 49 / 1200, 45 - 39 / 1200), abs=1e-5)


def test_matrices_with_and_without_coordinates(tmp_path):
    samples = hills(6, 7).astype("f8")
    np.savetxt(tmp_path / "bare.csv", samples, delimiter=",")
    assert_within(heights(decode(encode(tmp_path / "bare.csv"))), samples)
    lines = [",".join(map(str, [50 - 2 * i, *row])) for i, row in enumerate(samples.tolist())]
    source = written(tmp_path, "labelled.csv", "\n".join([",1,3,5,7,9,11,13", *lines]))
    with gdal(decode(encode(source))) as out:
        assert np.array_equal(out.read(1), samples)
        assert out.transform == Affine(2, 0, 0, 0, -2, 51)


@pytest.mark.parametrize("void", ["", "NA", "nan"])
@pytest.mark.parametrize("title", ["", "Lake survey,,,,,,\n,,,,,,\n"])
def test_a_matrix_keeps_its_void_rows_and_columns(tmp_path, void, title):
    samples = hills(6, 7).astype("f8")
    samples[[3, 5]] = samples[:, 6] = samples[:2, 0] = np.nan
    if not title:
        samples[0] = np.nan
    rows = "".join(",".join(map(str, row)) + "\n" for row in samples.tolist())
    source = written(tmp_path, "in.csv", title + rows.replace("nan", void))
    assert_within(heights(decode(encode(source))), samples)


def test_an_asc_with_one_value_on_each_line(tmp_path):
    samples = hills(200, 200, "i2")
    header = "ncols 200\nnrows 200\nxllcorner 0\nyllcorner 0\ncellsize 2\n"
    text = header + "\n".join(map(str, samples.ravel()))
    assert_within(heights(decode(encode(written(tmp_path, "in.asc", text)))), samples)
    with pytest.raises(InputError, match="line 40005"):
        encode(written(tmp_path, "in.asc", text + "m"))


def test_a_track_is_not_taken_for_a_grid(tmp_path):
    track = "x,y,z\n" + "".join(f"{i},{i * i % 17},{i}\n" for i in range(60))
    assert not claims(written(tmp_path, "track.csv", track))
    assert not claims(written(tmp_path, "ring.csv", "x,y,z\n0,0,1\n1,0,1\n1,1,1\n0,1,1\n0,0,1"))
    assert claims(written(tmp_path, "grid.txt", ASC))


@pytest.mark.parametrize("flip", [1, -1], ids=["north-up", "south-up"])
def test_asc_output_is_exact_and_keeps_its_metadata(tmp_path, flip):
    samples = hills()
    samples[4, 4] = np.nan
    place = UTM if flip == 1 else UTM @ Affine.translation(0, 40) @ Affine.scale(1, -1)
    about = {"crs": "EPSG:3035", "transform": place, "tags": {"by": "us"}, "band": {"units": "m"}}
    out = decode(encode(save(tmp_path / "in.tif", samples[::flip], **about)), "out.asc")
    assert_within(heights(out), samples)
    with gdal(decode(encode(out))) as again:
        assert (again.crs.to_epsg(), again.transform, again.units) == (3035, UTM, ("m",))
        assert (again.tags()["by"], again.dtypes) == ("us", ("float32",))


def test_asc_cannot_be_rotated(tmp_path):
    frac = encode(save(tmp_path / "in.tif", hills(), transform=UTM @ Affine.rotation(10)))
    with pytest.raises(InputError, match="rotated"):
        decode(frac, "out.asc")

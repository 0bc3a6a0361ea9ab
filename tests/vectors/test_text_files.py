import csv
from xml.etree import ElementTree

import pytest

import fraccodec
from fraccodec import FraccodecWarning, InputError
from tests.vectors.support import collection, decode, encode, feature, features_of, save

XY = [[1.5, 2.25], [3.5, 4.75], [5.5, 2.5]]
A, B = [[0.5, 1], [2, 3]], [[4, 5.5], [6, 7]]
WKT_A, WKT_B = "LINESTRING (0.5 1,2 3)", "LINESTRING (4 5.5,6 7)"


def written(folder, text, encoding="utf-8", name="in.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def lines_of(source, **options):
    return [f["geometry"]["coordinates"] for f in features_of(source, **options)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.5,2.25\n3.5,4.75\n5.5,2.5\n",
        "1.5 2.25\n3.5\t4.75\n\n  5.5   2.5",
        "Survey of 2020;\r\n\r\nEasting;Northing\r\n1,5;2,25\r\n;\r\n3,5;4,75\r\n5,5;2,5\r\n",
        '# made by hand\n"lat","lon"\n"2.25","1.5"\n"4.75","3.5"\n"2.5","5.5"\n',
        "x,y,\n1.5,2.25,\n3.5,4.75,\n5.5,2.5,\n",
    ],
)
def test_vertices_however_they_were_saved(tmp_path, text, encoding):
    assert features_of(written(tmp_path, text, encoding)) == [feature("LineString", XY)]


def test_a_table_of_vertices_comes_back_as_one(tmp_path):
    text = (
        "line,lon,lat,ele\r\na,0.5,1.0,9.0\r\na,2.0,3.0,8.0\r\nb,4.0,5.5,7.0\r\nb,6.0,7.5,1.0\r\n"
    )
    encoded = encode(written(tmp_path, text))
    with fraccodec.open(encoded) as file:
        assert (len(file), file.crs) == (2, "EPSG:4326")
    assert decode(encoded, "out.csv").read_bytes() == text.encode()


def test_an_id_on_each_vertex_does_not_cut_the_line(tmp_path):
    source = written(tmp_path, "id,x,y\n1,1.5,2.25\n2,3.5,4.75\n3,5.5,2.5\n")
    with pytest.warns(FraccodecWarning, match="left out: 'id'"):
        assert lines_of(source) == [XY]


def test_a_total_is_not_a_vertex(tmp_path):
    with pytest.warns(FraccodecWarning, match="total"):
        assert lines_of(written(tmp_path, "line,x,y\na,0.5,1\na,2,3\nTotal,2.5,4\n")) == [A]


def test_gmt_segments_keep_their_headers(tmp_path):
    text = "# faults\r\n> -Z5 San José\r\n 0.5 1\r\n 2 3\r\n>\r\n4 5.5\r\n6 7\r\n"
    expected = [
        feature("LineString", A, header="-Z5 San José"),
        feature("LineString", B, header=None),
    ]
    assert features_of(written(tmp_path, text, name="in.txt")) == expected
    source = written(tmp_path, text, "cp1252", "in.gmt")
    with pytest.raises(InputError, match="--encoding"):
        encode(source)
    assert features_of(source, encoding="cp1252") == expected


def test_a_row_of_nan_ends_a_line(tmp_path):
    assert lines_of(written(tmp_path, "0.5,1\n2,3\nNaN,NaN\n4,5.5\n6,7\n")) == [A, B]


def test_untitled_ids_are_not_taken_for_x(tmp_path):
    source = written(tmp_path, "1,0.5,1\n1,2,3\n2,4,5.5\n2,6,7\n")
    with pytest.raises(InputError, match="--columns 2,3"):
        encode(source)
    assert lines_of(source, columns="2,3") == [A, B]


@pytest.mark.parametrize(
    "text",
    [
        f'name,WKT\nnone,\n#1,"{WKT_A}"\n"> a,(b)","{WKT_B}"\n',
        f"\ufeffRoads;\r\n\r\nname;geometry\r\nnone;\r\n#1;{WKT_A}\r\n;\r\n> a,(b);{WKT_B}\r\n",
        f"sep=\t\nWKT\tname\t\n\tnone\t\n{WKT_A}\t#1\t\n{WKT_B.lower()}\t> a,(b)\t\n# end\n",
    ],
)
def test_wkt_however_it_was_saved(tmp_path, text):
    assert features_of(written(tmp_path, text)) == [
        feature(None, None, name="none"),
        feature("LineString", A, name="#1"),
        feature("LineString", B, name="> a,(b)"),
    ]


def test_wkt_dialects(tmp_path):
    text = "SRID=27700;MULTIPOINT(1 2, 3 4)\nPOINT M (1 2 3)\nLINESTRING ZM(1 2 3 4,5 6 7 8e0)\n"
    with pytest.warns(FraccodecWarning, match="M values"):
        found = lines_of(written(tmp_path, text, name="in.wkt"))
    assert found == [[[1, 2], [3, 4]], [1, 2], [[1, 2, 3], [5, 6, 7]]]
    with fraccodec.open(tmp_path / "in.frac") as file:
        assert file.crs == "EPSG:27700"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1.5,2\n3,oops\n4,5\n", "line 3.*'oops'"),
        ("x,y\n1.5,2\n3,\n4,5\n", "line 3.*missing"),
        ("x;y\n1,234;2,345\n3,456;4,567\n", "--decimal"),
        ("a,b,c,d\n1.5,2,3,4\n5,6,7,8\n", "--columns"),
        ("just some words\n", "--columns"),
        (f'WKT,n\n"{WKT_A}",1\n"LINESTRING (1 2,,3 4)",2\n', "line 3.*not the WKT"),
        (f'WKT,n\n"{WKT_A}",1\n"LINESTRING (1 2,3', "line 3.*quotes"),
        (f'WKT,n\n"{WKT_A}","open\n"{WKT_B}",2\n', "line"),
        (f"WKT,n\n{WKT_A},1\n", "quotes"),
    ],
)
def test_bad_tables_get_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        encode(written(tmp_path, text), kind="curves")


HOSTILE = [
    "=1+1",
    "+a",
    "-2+3",
    "@SUM(A1)",
    "\t=x",
    " =x",
    "'=x",
    'a,"b"\nc',
    "</title><script>&",
    "-5",
]


def test_text_stays_text_in_csv(tmp_path):
    features = [feature("Point", [1, 2], **{"=key": text, "n": -1}) for text in HOSTILE]
    with pytest.warns(FraccodecWarning, match="formula"):
        output = decode(encode(save(tmp_path, collection(features))), "out.csv")
    with output.open(newline="") as stream:
        found = [cell for row in csv.reader(stream) for cell in row]
    assert {cell for cell in found if cell.lstrip()[0] in "=+-@"} == {"-1", "-5"}
    assert features_of(output) == features


def test_text_stays_text_in_svg(tmp_path):
    features = [feature("LineString", A, **{"<b>": text + "\x01"}) for text in HOSTILE]
    root = ElementTree.parse(
        decode(encode(save(tmp_path, collection(features))), "o.svg")
    ).getroot()
    assert {node.tag.split("}")[1] for node in root.iter()} == {"svg", "g", "title", "path"}
    assert [group[0].text for group in root] == [f"<b>: {text}\ufffd" for text in HOSTILE]
    start, end = (pair.split(",") for pair in root[0][1].get("d")[1:].split())
    assert float(start[0]) < float(end[0]) and float(start[1]) > float(end[1])  # North is up.

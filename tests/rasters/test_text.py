"""Delimited text as people and spreadsheets save it."""

import numpy as np
import pytest

from fraccodec.errors import InputError
from fraccodec.text import columns
from fraccodec.text.tables import open_table

VALUES = [[1000.5, 20, -3.25], [1001.5, 20, 4], [1002.5, 21, 5.5]]
CLEAN = "x,y,z\n1000.5,20,-3.25\n1001.5,20,4\n1002.5,21,5.5\n"
SEMICOLONS = CLEAN.replace(",", ";")
SAME = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank lines": CLEAN.replace("\n", "\n \n") + ",,\n",
    "title": "Survey of 2020\n\n" + CLEAN,
    "details": "Exported,today,\nRows,3,\n" + CLEAN,
    "units": CLEAN.replace("z\n", "z\nm,m,m\n"),
    "comment": "# made by hand, 1, 2\n" + CLEAN,
    "no header": CLEAN[6:],
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "tabs": CLEAN.replace(",", "\t"),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.split()),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("100", "1.00"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("100", "1\u00a000"),
    "thousands commas": SEMICOLONS.replace("100", "1,00"),
}


def table(tmp_path, content, saved_as="utf-8", **options):
    path = tmp_path / "points.csv"
    path.write_bytes(content.encode(saved_as))
    return open_table(path, **options)


def numbers(found, wanted):
    return np.concatenate([values for _, values in found.batches(wanted)])


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_numbers(tmp_path, name):
    found = table(tmp_path, SAME[name])
    assert numbers(found, [0, 1, 2]).tolist() == VALUES
    assert found.names == (None if name == "no header" else ("x", "y", "z"))


@pytest.mark.parametrize("saved_as", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, saved_as):
    assert numbers(table(tmp_path, "Höhen\n" + CLEAN, saved_as), [0, 1, 2]).tolist() == VALUES


def test_an_unknown_code_page_is_refused_where_words_matter(tmp_path):
    content = "x,y,name\n1,2,Køge\n"
    with pytest.raises(InputError, match="--encoding"):
        list(table(tmp_path, content, "cp1252").rows(words_matter=True))
    rows = table(tmp_path, content, "cp1252", encoding="cp1252").rows(words_matter=True)
    assert list(rows) == [(2, ["1", "2", "Køge"])]


def test_an_ambiguous_comma_is_named_and_can_be_settled(tmp_path):
    content = "1;2;1,234\n2;2;1,250\n"
    with pytest.raises(InputError, match=r"'1,234'.*--decimal"):
        table(tmp_path, content)
    assert numbers(table(tmp_path, content, decimal=","), [2]).tolist() == [[1.234], [1.25]]
    assert numbers(table(tmp_path, content, decimal="."), [2]).tolist() == [[1234], [1250]]


def test_commas_for_both_purposes_are_refused(tmp_path):
    with pytest.raises(InputError, match="both its separator and its decimal mark"):
        table(tmp_path, "x,y,z\n1,5,2,5,3,5\n2,5,2,5,4,5\n")


def test_a_bad_first_row_is_reported_not_taken_for_a_title(tmp_path):
    with pytest.raises(InputError, match=r"line 2: 'about 1000.5'"):
        numbers(table(tmp_path, CLEAN.replace("1000.5", "about 1000.5")), [0, 1, 2])
    assert np.isnan(numbers(table(tmp_path, CLEAN.replace("1000.5", "#N/A")), [0])[0, 0])


@pytest.mark.parametrize("slip", ["", "\n", "# note\n"])
def test_line_numbers_hold_through_a_long_table(tmp_path, slip):
    rows = "1,2,3\n" * 50_000
    batches = list(table(tmp_path, rows + slip + "4,5,6\n").batches([2, 0]))
    assert sum(len(values) for _, values in batches) == 50_001
    assert (batches[-1][0][-1], *batches[-1][1][-1]) == (50_001 + bool(slip), 6, 4)


def test_named_axes_wkt_and_segment_marks(tmp_path):
    assert columns.choose(table(tmp_path, "Elev (m),Lat,Lon\n1,2,3\n"), None).columns == (2, 1, 0)
    wkt = table(tmp_path, 'WKT,n\n"LINESTRING (1 2,3 4)",\n"POINT (1 2)",5\n')
    assert [row for _, row in wkt.rows()] == [["LINESTRING (1 2,3 4)", ""], ["POINT (1 2)", "5"]]
    gmt = table(tmp_path, "> a b\n 1 2\n 3 4\n>\n5 6\n")
    assert [row for _, row in gmt.rows()] == [["> a b"], ["1", "2"], ["3", "4"], [">"], ["5", "6"]]

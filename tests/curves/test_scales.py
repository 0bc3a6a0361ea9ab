"""What the maps do, finer and coarser scales, and the choices that an encoding takes."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from fraccodec import FraccodecError, InputError, decode_curves, encode_curves, encode_grid
from fraccodec.errors import LimitError
from tests.curves.support import (
    contacts,
    encode,
    farthest,
    hausdorff,
    in_metres,
    length,
    nesting,
    reader,
    rings_of,
    wander,
    windings,
)


@pytest.fixture(scope="module")
def islands():
    return in_metres(rings_of("greek_islands.geojson"))


@pytest.fixture(scope="module")
def blob(islands):
    return encode_curves(islands, max_error=59)


def test_a_coastline_gets_longer_with_each_iteration_within_the_bound(islands, blob):
    views = [decode_curves(blob, scale=scale) for scale in (1, 2, 4, 8, 16)]
    for coarse, fine in pairwise(views):
        assert length(fine) > 1.001 * length(coarse)
        assert set(map(tuple, coarse[0])) < set(map(tuple, fine[0]))
    smallest = min(range(len(islands)), key=lambda number: len(islands[number]))
    assert hausdorff(islands[smallest], views[-1][smallest]) <= 59


def test_no_detail_adds_no_length(blob):
    assert length(decode_curves(blob, scale=8, detail=0)) == pytest.approx(
        length(decode_curves(blob))
    )


def test_a_scale_between_doublings_rounds_up(blob):
    assert np.array_equal(decode_curves(blob, scale=3)[0], decode_curves(blob, scale=4)[0])


def test_maps_save_bytes_and_knots(islands, blob):
    straight = encode(islands, 59, maps=False)
    assert len(blob) < len(straight)
    assert len(reader(blob).knots().coordinates) < 0.85 * len(reader(straight).knots().coordinates)
    assert not list(reader(straight).maps())
    assert reader(straight).dimension() == 1 < reader(blob).dimension() < 1.4


def test_a_listed_map_gives_the_middle_of_its_interval(blob):
    lines, middles = decode_curves(blob), {"arch": 1, "early arch": 0.75, "late arch": 0.75, "S": 0}
    maps = list(reader(blob).maps())
    assert {row["domain"] for row in maps} == set(middles)
    for row in maps:
        start, end = np.array(row["from"]), np.array(row["to"])
        left = (end - start)[::-1] * (-1, 1) / np.linalg.norm(end - start)
        middle = (start + end) / 2 + left * row["factor"] * middles[row["domain"]]
        assert np.linalg.norm(lines[row["line"]] - middle, axis=1).min() < 1e-6


def test_each_factor_method_chooses_its_own_factors_on_the_same_knots(islands):
    methods = "hull", "least-squares", "minimax"
    files = [
        reader(encode(islands, 150, keep_topology=False, effort="fast", factors=name))
        for name in methods
    ]
    assert len({file.knots().coordinates.tobytes() for file in files}) == 1
    assert len({tuple(row["factor"] for row in file.maps()) for file in files}) == 3


def test_more_effort_gives_fewer_bytes(islands, blob):
    fast, best = (encode_curves(islands, max_error=59, effort=name) for name in ("fast", "best"))
    assert len(best) <= len(blob) < len(fast)


def test_threads_do_not_change_the_bytes():
    lines = in_metres(rings_of("aegean.geojson"))
    one, two = (encode_curves(lines, max_error=300, threads=n, effort="fast") for n in (1, 2))
    assert one == two


@pytest.mark.parametrize("bound", [0, 59])
def test_resolution_is_the_longest_segment(islands, bound):
    file = reader(encode(islands, bound))
    for line in file.read(resolution=20):
        assert 15 < np.linalg.norm(np.diff(line, axis=0), axis=1).max() <= 20 * (1 + 1e-12)
    assert length(file.read(resolution=20)) >= length(file.read()) * (1.001 if bound else 0.999999)


@pytest.mark.parametrize("bound", [0, 59])
def test_overviews_have_fewer_vertices_and_stay_clean(islands, bound):
    shore = shapely.Polygon(islands[0])
    lakes = shapely.get_parts(shore.buffer(-150, quad_segs=2))
    rings = [*islands, *(shapely.get_coordinates(lake.exterior) for lake in lakes)]
    blob = encode_curves(rings, max_error=bound)
    views = [decode_curves(blob, scale=scale) for scale in (1, 1 / 2, 1 / 8, 1 / 64)]
    for fine, coarse in pairwise(views):
        assert len(np.vstack(coarse)) < 0.8 * len(np.vstack(fine))
        assert not contacts(coarse)
        assert (nesting(coarse), windings(coarse)) == (nesting(rings), windings(rings))
    if bound:
        assert farthest(islands[0], views[2][0]) <= bound * (1 + 8 / 2**0.5)


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ([[(0, 0), (1, 1)], [(0, 0), (1, np.nan)]], {}, "vertex 1 of line 1"),
        ([[(0, 0, 0), (1, 1, np.inf)]], {"max_error": 1}, "NaN or infinite"),
        (wander(5), {}, "list of lines"),
        ([wander(5)], {"max_error": -1}, "not negative"),
        ([wander(5)], {"max_error": np.nan}, "finite"),
        ([wander(5)], {"max_error": "5m"}, "must be a number"),
        ([wander(5)], {"step": 2}, "chooses its own partition"),
        ([wander(5)], {"model": "bivariate"}, "model must be"),
        ([wander(5)], {"threads": 0}, "threads"),
    ],
)
def test_bad_input_is_refused(lines, options, message):
    with pytest.raises(InputError, match=message):
        encode_curves(lines, **options)


@pytest.mark.parametrize(
    "options", [{"scale": 0}, {"scale": np.nan}, {"detail": 3.5}, {"detail": -1}]
)
def test_bad_requests_are_refused(blob, options):
    with pytest.raises(InputError):
        decode_curves(blob, **options)


def test_huge_requests_are_refused(islands):
    file = reader(encode([ring + np.array([1e6 * n, 0]) for n in range(4) for ring in islands], 59))
    for options in {"scale": 1e6}, {"scale": 65536}, {"resolution": 1e-9}, {"resolution": 1e-320}:
        with pytest.raises(LimitError):
            file.read(**options)


def test_a_grid_is_not_curves():
    with pytest.raises(FraccodecError, match="decode_grid"):
        decode_curves(encode_grid(np.zeros((2, 2))))

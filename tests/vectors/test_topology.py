"""The counts of `compare`, and the inputs that have broken the topology of other codecs."""

import subprocess
import sys

import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPolygon, Polygon

import fraccodec
from fraccodec.vector.formats.geometries import from_shapely
from fraccodec.vector.topology import Topology
from tests.vectors.support import CORPORA, hausdorff, island, wiggle

BOX = "POLYGON ((0 0,4 0,4 2,4 3,4 4,0 4,0 0))"
EAST = "POLYGON ((4 0,8 0,8 4,4 4,4 3,4 2,4 0))"


def faults(before, after):
    before, after = (Topology(from_shapely(each, None)) for each in (before, after))
    return {name: count for name, count in before.faults(after).items() if count}


@pytest.mark.parametrize(
    ("same", "before", "after", "expected"),
    [
        ("LINESTRING (0 0,9 0)", "LINESTRING (0 1,9 1)", "LINESTRING (0 1,9 -1)", "new_crossings"),
        (
            "LINESTRING (0 0,9 0)",
            "LINESTRING (0 0,5 1,9 1)",
            "LINESTRING (0 0,5 1,9 -1)",
            "new_crossings",
        ),
        (None, "LINESTRING (0 0,4 0,4 4,2 1)", "LINESTRING (0 0,4 0,4 4,2 -1)", "new_crossings"),
        (
            "LINESTRING (0 0,9 0)",
            "LINESTRING (9 0,9 5)",
            "LINESTRING (9 1,9 5)",
            "junctions_parted",
        ),
        (
            "LINESTRING (0 0,9 0)",
            "LINESTRING (5 0,5 5)",
            "LINESTRING (5 1,5 5)",
            "junctions_parted",
        ),
        (None, BOX, "POLYGON ((0 0,0 4,4 4,0 0))", "rings_flipped"),
        (None, BOX, "POLYGON ((0 0,1 1,0 0,0 0))", "rings_lost invalid_polygons new_crossings"),
        (BOX, "POINT (1 1)", "POINT (5 1)", "sides_changed"),
        (
            BOX,
            "POLYGON ((5 1,6 1,6 2,5 1))",
            "POLYGON ((1 1,2 1,2 2,1 1))",
            "sides_changed new_overlaps",
        ),
        (BOX, EAST, EAST.replace("4 2", "5 2"), "borders_parted"),
        (BOX, EAST, EAST.replace("4 2", "3 2"), "borders_parted new_overlaps"),
        (BOX, EAST, "POLYGON ((4 0,8 1,8 4,4 4,4 3,4 2,4 0))", ""),
        ("LINESTRING (0 0,9 0)", "LINESTRING (0 1,9 -1)", "LINESTRING (0 2,9 -2)", ""),
        ("POINT EMPTY", None, None, ""),
    ],
)
def test_each_fault_is_counted(same, before, after, expected):
    found = faults(shapely.from_wkt([same, before]), shapely.from_wkt([same, after]))
    assert found == dict.fromkeys(expected.split(), 1)


def at_each_scale(geometries, bound=1.0):
    blob = fraccodec.encode_features(geometries, max_error=bound)
    for scale in (1, 4, 16):
        decoded = fraccodec.decode_geometries(blob, scale=scale)
        assert faults(geometries, decoded) == {}
        yield decoded


def test_close_contours_do_not_cross():
    wave = np.column_stack([np.arange(300) / 2, 3 * np.sin(np.arange(300) / 9)])
    spike = LineString([(20, -9), (wave[60, 0], wave[60, 1] - 0.1), (40, -9)])
    for lines in at_each_scale([LineString(wave), LineString(wave + np.array([0, 0.3])), spike]):
        assert shapely.MultiLineString(lines).is_simple
        assert hausdorff(wave, np.array(lines[0].coords), parts=2) <= 1


def test_a_tiny_island_and_a_tiny_hole_survive():
    land = Polygon(island(80, 20), [island(9, 0.25, (3, 3))[::-1]])
    for big, small in at_each_scale([land, Polygon(island(9, 0.25, (30, 0)))]):
        (hole,) = big.interiors
        assert big.is_valid and Polygon(hole).area > 0 and not hole.is_ccw
        assert small.is_valid and small.area > 0 and small.exterior.is_ccw


def test_valid_in_is_valid_out():
    shell = island(120, 20)
    inner = shapely.get_coordinates(Polygon(shell).buffer(-0.2, join_style="bevel").exterior)
    east = shell[shell[:, 0].argmax()]
    touching = Polygon([east, east + np.array([5, -2]), east + np.array([5, 2])])
    source = MultiPolygon([Polygon(shell, [inner]), touching])
    assert source.is_valid
    for (back,) in at_each_scale([source]):
        assert back.is_valid and back.geoms[0].touches(back.geoms[1])


def test_shared_borders_leave_no_gap_and_no_overlap():
    def spoke(number):
        turn = np.exp(2j * np.pi * number / 3)
        points = np.r_[0, (wiggle(60, number) * (1, 0.5)) @ (1, 1j)] * turn
        return np.column_stack([points.real, points.imag])

    spokes, polygons = list(map(spoke, range(3))), []
    for number in range(3):
        ring = np.r_[spokes[number], spokes[(number + 1) % 3][:0:-1]]
        polygons.append(Polygon(np.roll(ring, 17 * number + 5, axis=0)))
    for decoded in at_each_scale(polygons):
        union = shapely.union_all(decoded)
        assert shapely.coverage_is_valid(decoded)
        assert isinstance(union, Polygon) and not union.interiors
        assert union.area == pytest.approx(sum(shapely.area(decoded)), 1e-12)


def test_a_long_ring_far_from_the_origin_does_not_drift():
    angles = np.linspace(0, 2 * np.pi, 60_000)
    radii = 9000 + 40 * np.sin(90 * angles) + np.random.default_rng(0).normal(0, 0.1, 60_000)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None]
    ring += (5425435.73, 2012689.64)
    ring[-1] = ring[0]
    (back,) = fraccodec.decode_geometries(
        fraccodec.encode_features(LineString(ring), max_error=0.5)
    )
    assert back.is_closed
    assert hausdorff(ring, np.array(back.coords), parts=1) <= 0.5


def test_distinct_points_stay_distinct_and_on_their_side():
    points = shapely.points(np.random.default_rng(0).uniform(-3, 3, (12, 2)))
    for land, *back in at_each_scale([Polygon(island(20, 2)), *points], bound=3):
        assert len(set(back)) == len(points)
        assert list(land.contains(back)) == list(Polygon(island(20, 2)).contains(points))


def test_invalid_input_is_encoded():
    bow_tie = Polygon([(0, 0), (9, 9), (9, 0), (0, 9)])
    for back, _ in at_each_scale([bow_tie, LineString([(-1, 4), (10, 5), (10, 5), (-1, 4)])]):
        assert shapely.hausdorff_distance(bow_tie, back) <= 1


def test_the_checking_tool_passes_a_real_coast():
    tool = CORPORA.parent / "tools" / "check_curves.py"
    command = [sys.executable, tool, CORPORA / "greek_islands.geojson", "--band", "coarse"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "| greek_islands.geojson | 240m |" in output

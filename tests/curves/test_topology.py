"""Topology by shapely's checks, at scale 1 and finer."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from fraccodec import decode_curves, encode_curves
from tests.curves.support import (
    contacts,
    hausdorff,
    in_metres,
    island,
    nesting,
    rings_of,
    wander,
    windings,
)


def at_every_scale(lines, bound, **options):
    blob = encode_curves(lines, max_error=bound, **options)
    return [decode_curves(blob, scale=scale) for scale in (1, 4, 16)]


def assert_rings_kept(rings, bound):
    for decoded in at_every_scale(rings, bound):
        assert contacts(decoded) == contacts(rings)
        assert nesting(decoded) == nesting(rings)
        assert windings(decoded) == windings(rings)


def wave(height=0.0):
    x = np.linspace(0, 80, 300)
    return np.column_stack([x, 3 * np.sin(x / 2) + np.sin(1.7 * x) + height])


def test_close_contours_gain_no_crossing_though_they_would():
    peak = wave(-0.1)[150]
    lines = [wave(), wave(0.3), np.array([(peak[0] - 0.2, -9), peak, (peak[0] + 0.2, -9)])]
    assert not contacts(lines)
    assert contacts(at_every_scale(lines, 1, keep_topology=False)[0])
    assert not any(map(contacts, at_every_scale(lines, 1)))


def test_a_small_island_and_a_small_hole_survive():
    assert_rings_kept([island(40, 20), island(8, 0.25, (3, 3))[::-1], island(8, 0.25, (30, 0))], 1)


def test_a_hole_near_its_shell_stays_inside():
    shell = island(200, 20, roughness=0.03)
    holes = [island(7, 0.1, shell[i] * (1 - 0.35 / 20), i)[::-1] for i in range(0, 200, 9)]
    holes = [hole for hole in holes if shapely.Polygon(shell, [hole]).is_valid]
    assert len(holes) > 10
    assert_rings_kept([shell, *holes], 1)


@pytest.mark.parametrize("touch", [(10, 10), (10, 4.5)], ids=["at a vertex", "along a side"])
def test_parts_that_touch_at_a_point_stay_valid_and_touching(touch):
    square = np.array([(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)], float)
    outside = np.array([(14, 4), (14, 12), touch, (14, 4)], float)
    hole = np.array([(8, 4), (7, 6), touch, (8, 4)], float)
    for shell, part, lake in at_every_scale([square, outside, hole], 3):
        polygons = shapely.Polygon(shell, [lake]), shapely.Polygon(part)
        assert shapely.MultiPolygon(polygons).is_valid
        assert polygons[0].touches(polygons[1])


def strips():
    """Three polygons side by side, with jagged borders and different start vertices."""
    random = np.random.default_rng(4)
    borders = [
        np.column_stack([random.normal(x, 1, 200), np.arange(200)]) for x in range(0, 40, 10)
    ]
    rings = [np.vstack([east, west[::-1]]) for west, east in pairwise(borders)]
    rings = [np.roll(ring, 37 * number, axis=0) for number, ring in enumerate(rings)]
    return [np.vstack([ring, ring[:1]]) for ring in rings]


@pytest.mark.parametrize("heights", [None, "constant", "varying"])
def test_shared_borders_have_no_gap_and_no_overlap(heights):
    rings = strips()
    if heights:
        slope = 0.1 * (heights == "varying")
        rings = [np.column_stack([r, n * 5 + slope * r[:, 1]]) for n, r in enumerate(rings)]
    for decoded in at_every_scale(rings, 1.5):
        polygons = [shapely.Polygon(ring[:, :2]) for ring in decoded]
        assert shapely.coverage_is_valid(polygons)
        union = shapely.union_all(polygons)
        assert union.geom_type == "Polygon"
        assert not union.interiors


@pytest.mark.parametrize("bound", [0, 0.3])
def test_a_shared_border_is_stored_once(bound):
    line = wander(3000, turning=0.02)
    once, twice = (
        len(encode_curves(each, max_error=bound)) for each in ([line], [line, line[::-1]])
    )
    assert twice < once + 8


def test_junctions_stay_joined():
    river = wave()
    brooks = [river[i] + np.array([(0, 0), (0.1, 6), (1, 12)]) for i in (11, 105, 200)]
    road, lane = np.array([(0, -20), (80, -20)]), np.array([(33, -20), (34, -30)])
    lines = [river, *brooks, road, lane]
    for decoded in at_every_scale(lines, 2):
        assert contacts(decoded) == contacts(lines)
        assert all((decoded[0] == brook[0]).all(axis=1).any() for brook in decoded[1:4])


def test_points_stay_apart_and_on_their_side():
    ring = island(60, 10)
    points = list(np.random.default_rng(0).uniform(-11, 11, (300, 1, 2)))
    inside = shapely.contains_xy(shapely.Polygon(ring), *np.vstack(points).T)
    for shore, *decoded in at_every_scale([ring, *points], 2):
        assert len(np.unique(np.vstack(decoded), axis=0)) == len(points)
        assert (shapely.contains_xy(shapely.Polygon(shore), *np.vstack(decoded).T) == inside).all()


def test_lines_a_rounding_error_apart_do_not_cross():
    lines = [wave()[:30], wave(1e-14)[:30]]
    assert not contacts(lines)
    assert not any(map(contacts, at_every_scale(lines, 1)))


def test_a_repair_is_local():
    line = np.column_stack([np.arange(6000), wander(6000)[:, 1]])
    thorn = line[3000] + np.array([(0, 0.001), (0, 30)])
    alone, repaired = (len(encode_curves(each, max_error=1)) for each in ([line], [line, thorn]))
    assert not contacts(at_every_scale([line, thorn], 1)[1])
    assert repaired < 1.08 * alone


def test_invalid_input_is_encoded_at_little_cost():
    bow_tie = np.array([(0, 0), (9, 9), (9, 0), (0, 9), (0, 0)], float)
    lines = [bow_tie, wander(300, turning=3), np.array([(0, 0), (5, 5), (0, 0), (0, 0)], float)]
    kept, free = (encode_curves(lines, max_error=1, keep_topology=keep) for keep in (True, False))
    assert len(kept) < 1.5 * len(free)
    for source, decoded in zip(lines, decode_curves(kept), strict=True):
        assert hausdorff(source, decoded) <= 1
    assert len(decode_curves(kept)[2]) >= 4


@settings(max_examples=25)
@given(seed=st.integers(0, 10_000), bound=st.sampled_from([0.1, 0.4, 1.5, 30]))
def test_the_rings_of_a_random_landscape_are_kept(seed, bound):
    random = np.random.default_rng(seed)
    blobs = [
        shapely.Polygon(island(12, random.lognormal(0, 0.8), random.uniform(0, 15, 2), number, 0.6))
        for number in range(50)
    ]
    land = shapely.union_all(blobs[:30]).difference(shapely.union_all(blobs[30:]))
    rings = shapely.get_rings(shapely.get_parts(land))
    assert_rings_kept([shapely.get_coordinates(ring) for ring in rings], bound)


def test_the_aegean_is_kept_at_a_coarse_bound():
    assert_rings_kept(in_metres(rings_of("aegean.geojson")[20:]), 500)

"""The Hausdorff bound, at scale 1 and finer, in the plane, in space and on the globe."""

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from fraccodec import InputError, decode_curves, encode_curves
from tests.curves.support import encode, hausdorff, island, reader, sampled, wander

GEOD = pyproj.Geod(ellps="WGS84")


@given(
    count=st.integers(1, 70),
    seed=st.integers(0, 10_000),
    width=st.sampled_from([2, 3]),
    closed=st.booleans(),
    turning=st.sampled_from([0.05, 0.6, 3]),
    bound=st.sampled_from([1e-5, 0.03, 0.2, 0.5, 1, 3, 1000]),
    size=st.sampled_from([1e-6, 1, 1e9]),
    offset=st.sampled_from([0, -5e6]),
    options=st.fixed_dictionaries(
        {
            "keep_topology": st.booleans(),
            "effort": st.sampled_from(["fast", "default", "best"]),
            "factors": st.sampled_from(["hull", "least-squares", "minimax"]),
        }
    ),
)
def test_any_line_keeps_the_bound(
    count, seed, width, closed, turning, bound, size, offset, options
):
    line = (wander(count, seed, width, turning) + offset) * size
    if closed:
        line = np.vstack([line, line[:1]])
    blob = encode_curves([line], max_error=bound * size, **options)
    for scale, detail in (1, 1), (2, 0.5), (16, 1):
        (decoded,) = decode_curves(blob, scale=scale, detail=detail)
        assert decoded.shape[1] == width
        assert hausdorff(line, decoded) <= bound * size
        assert (decoded[0] == decoded[-1]).all() == (line[0] == line[-1]).all()


@given(
    lines=st.lists(
        st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=9),
        max_size=5,
    ),
    bound=st.sampled_from([0.1, 0.7, 2, 50]),
)
def test_lines_that_repeat_overlap_and_cross_keep_the_bound(lines, bound):
    sources = [np.array(line, float) for line in lines]
    decoded = decode_curves(encode_curves(sources, max_error=bound), scale=4)
    for source, line in zip(sources, decoded, strict=True):
        assert hausdorff(source, line) <= bound
        assert (len(line) == 1) == (len(source) == 1)


def test_deep_iteration_keeps_the_bound():
    line = wander(40, seed=3)
    (decoded,) = decode_curves(encode_curves([line], max_error=0.6), scale=512)
    assert len(decoded) > 2000
    assert hausdorff(line, decoded) <= 0.6


def test_a_long_ring_far_from_the_origin_closes_and_does_not_drift():
    ring = island(60_000, 9000, (5425435.73, 2012689.64), roughness=0.0002)
    (decoded,) = decode_curves(encode_curves([ring], max_error=0.3), scale=2)
    assert (decoded[0] == decoded[-1]).all()
    for points, line in (ring, decoded), (decoded, ring):
        segments = shapely.STRtree(shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1)))
        some = shapely.points(points[::13])
        assert len(set(segments.query(some, "dwithin", 0.3)[0])) == len(some)


@pytest.mark.parametrize(("size", "bound"), [(1, 1e-300), (1e300, 1), (1e-300, 1), (1e30, 1e28)])
def test_extreme_sizes_keep_the_bound(size, bound):
    line = wander(30) * size
    (decoded,) = decode_curves(encode_curves([line], max_error=bound))
    assert np.array_equal(decoded, line) or hausdorff(line / size, decoded / size) <= bound / size


def test_a_constant_z_is_exact_and_other_lines_keep_their_width():
    contour, flat, climbing = (
        np.column_stack([wander(50), np.full(50, 1234.5678)]),
        wander(50, seed=1),
        wander(50, seed=2, width=3),
    )
    sources = [contour, np.empty((0, 2)), flat, np.empty((0, 3)), climbing]
    decoded = decode_curves(encode_curves(sources, max_error=0.5), scale=4)
    assert [line.shape[1] for line in decoded] == [3, 2, 2, 3, 3]
    assert set(decoded[0][:, 2]) == {1234.5678}
    assert [len(decoded[1]), len(decoded[3])] == [0, 0]
    assert hausdorff(climbing, decoded[4]) <= 0.5


def test_coordinates_that_are_never_negative_decode_so():
    line = np.abs((wander(3000, seed=1, turning=0.3) % 16) - 8)  # It bounces off both axes.
    line -= line.min(axis=0)
    assert decode_curves(encode_curves([line], max_error=0.5), scale=16)[0].min() >= 0
    assert decode_curves(encode_curves([line - 1e-9], max_error=0.5), scale=16)[0].min() < 0


def around(lon, lat, plan):
    """Longitudes and latitudes of points given in metres from a place."""
    azimuths, distances = np.degrees(np.arctan2(*plan.T)), np.hypot(*plan.T)
    lons, lats, _ = GEOD.fwd(*np.full((len(plan), 2), (lon, lat)).T, azimuths, distances)
    return np.column_stack([lons, lats])


def on_ellipsoid(line):
    transformer = pyproj.Transformer.from_crs(4979, 4978, always_xy=True)
    fine = sampled(line, 3)  # A segment is straight in degrees.
    return np.column_stack(transformer.transform(fine[:, 0] % 360, fine[:, 1], np.zeros(len(fine))))


@pytest.mark.parametrize(
    ("lon", "lat"), [(10, 0), (-70, 45), (120, -60), (0, 80), (30, 89.9), (180, 65), (0, -90)]
)
@pytest.mark.parametrize("first_lon", [-180, 0])
def test_metres_hold_everywhere_on_the_globe(lon, lat, first_lon):
    line = around(lon, lat, wander(40, seed=5) * 100 + (-300, 700))
    line[:, 0] = (line[:, 0] - first_lon) % 360 + first_lon
    (decoded,) = decode_curves(encode([line], 50, geodesic=True), scale=2)
    assert first_lon <= decoded[:, 0].min() <= decoded[:, 0].max() <= first_lon + 360
    assert np.abs(decoded[:, 1]).max() <= 90

    def short_way(points):
        return np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]])

    assert hausdorff(*(on_ellipsoid(short_way(each)) for each in (line, decoded))) <= 50


def test_no_latitude_pays_for_another():
    plan = wander(3000, seed=1, turning=0.3) * 100
    lines = [around(0, lat, plan) for lat in (0, 50, -80)]
    assert len(encode(lines, 50, geodesic=True)) < 1.06 * 3 * len(encode([plan], 50))


def test_the_edges_of_the_map_stay_exact():
    shore = np.column_stack([np.linspace(-180, 180, 300), -70 + np.sin(np.arange(300))])
    ring = np.vstack([shore, [(180, -80), (180, -90), (0, -90), (-180, -90)], shore[:1]])
    (decoded,) = decode_curves(encode([ring], 30_000, geodesic=True), scale=4)
    corners = {tuple(ring[i]) for i in (0, 299, 301, 303)}
    assert corners <= set(map(tuple, decoded))
    assert shapely.Polygon(decoded).is_valid


def test_z_counts_in_its_own_unit_beside_degrees():
    track = wander(60, seed=2, width=3) * 10
    line = np.column_stack([track[:, 0] / 111_320, track[:, 1] / 110_574, track[:, 2] / 0.3048])
    (decoded,) = decode_curves(encode([line], 3, geodesic=True, z_scale=0.3048), scale=4)
    assert 2 < hausdorff(track, decoded * (111_320, 110_574, 0.3048)) <= 3


def test_a_leap_across_the_antimeridian_stays_one_segment():
    line = np.array([(178, 1), (179.5, 1.2), (-179.5, 1.1), (-178, 1)])
    for options in {"scale": 8}, {"resolution": 10_000}, {"scale": 0.001}:
        (decoded,) = reader(encode([line], 5000, geodesic=True)).read(**options)
        (leap,) = np.flatnonzero(np.abs(np.diff(decoded[:, 0])) > 5)
        assert np.array_equal(decoded[leap : leap + 2], line[1:3])


def test_no_leap_is_made_or_split():
    parallel = np.column_stack([np.arange(-170, 171), np.full(341, 10)])
    leap, stick = np.array([(179, 1), (-179, 1)]), np.array([(20, 1), (20, 5)])
    decoded = decode_curves(encode([parallel, leap, stick], 5000, geodesic=True))
    assert np.abs(np.diff(decoded[0][:, 0])).max() <= 180
    assert np.array_equal(decoded[1], leap)


def test_latitudes_past_the_poles_are_refused():
    with pytest.raises(InputError, match="past the poles"):
        encode([[(0, 0), (1, 120)]], 5, geodesic=True)

"""Lines and polygons keep their relation to each other, to a sheet's edge and to the globe."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

import fraccodec
from fraccodec.curve import Lines
from fraccodec.curve.snapping import Snapping
from fraccodec.vector.features.layer import Layer
from fraccodec.vector.topology import Topology


def back(shapes, bound, crs="EPSG:32633", **request):
    blob = fraccodec.encode_features(list(shapes), max_error=bound, crs=crs)
    return np.array(fraccodec.decode_geometries(blob, **request))


def rounded(shapes, decimals):
    return shapes if decimals is None else shapely.transform(shapes, lambda xy: xy.round(decimals))


def roads(decimals=None):
    main = shapely.LineString([(500000, 5000000), (501000, 5000371)])
    ends = shapely.get_coordinates(shapely.line_interpolate_point(main, np.arange(1, 21) * 50.3))
    sides = shapely.linestrings(np.stack([ends, ends + np.array([-20, 90])], axis=1))
    return rounded(np.array([main, *sides]), decimals)


def parcels(angle, decimals=None):
    boxes = [(0, 0, 200, 103), (0, 103, 77, 211), (77, 103, 200, 211)]
    return rounded([affinity.rotate(shapely.box(*box), angle, (0, 0)) for box in boxes], decimals)


def island():
    turns = np.linspace(0, 2 * np.pi, 800)[:-1]
    radius = 500 + 30 * np.sin(9 * turns) + np.random.default_rng(1).normal(0, 3, 799)
    return shapely.Polygon(np.c_[1000 + radius * np.cos(turns), radius * np.sin(turns)])


@pytest.mark.parametrize("decimals", [None, 3])
def test_roads_snapped_to_a_slanted_road_still_meet_it(decimals):
    source = roads(decimals)
    found = back(source, "5m")
    assert shapely.intersects(found[0], shapely.get_point(found[1:], 0)).all()
    assert shapely.hausdorff_distance(source, found, 0.01).max() <= 5


def test_a_road_that_stops_short_is_not_joined():
    main, *sides = roads(3)
    found = back([main, *(affinity.translate(side, 0, 0.01) for side in sides)], "5m")
    assert not shapely.intersects(found[0], found[1:]).any()


@pytest.mark.parametrize("decimals", [None, 3])
@pytest.mark.parametrize("angle", [23, 31, 47])
def test_parcels_that_meet_on_a_slanted_side_leave_no_gap_or_overlap(angle, decimals):
    found = back(parcels(angle, decimals), "2m")
    whole = shapely.union_all(found)
    assert shapely.coverage_is_valid(found)
    assert whole.geom_type == "Polygon" and not whole.interiors


def test_a_ring_that_nearly_touches_itself_stays_valid():
    pinched = shapely.Polygon([(50, 10 + 1e-14), (100, 50), (100, 20), (0, 0), (0, 50)])
    assert pinched.is_valid and back([pinched], "2m")[0].is_valid


@pytest.mark.parametrize("shapes", [roads(), roads(3), parcels(31), parcels(23, 3)])
def test_compare_counts_snapped_vertices_that_part(shapes):
    lines = [shapely.get_coordinates(shape) for shape in shapes]
    layer = Layer.of_bare_lines(Lines.from_arrays(lines))
    before = Topology(layer, Snapping.of(layer.lines, 2))

    def faults(decoded):
        return before.faults(Topology(replace(layer, lines=Lines.from_arrays(decoded))))

    assert not any(
        faults(fraccodec.decode_curves(fraccodec.encode_curves(lines, max_error=2))).values()
    )
    assert faults([lines[0] - (0, 1), *lines[1:]])["junctions_parted"] >= len(lines) - 1


@pytest.mark.parametrize("bound", ["0.05deg", "0.1deg", "5km"])
def test_a_polar_cap_stays_on_the_globe(bound):
    cap = shapely.Polygon([(-180, -90), (180, -90), (180, -70), (0, -66), (-180, -70)])
    assert back([cap], bound, "EPSG:4326")[0].bounds[:3] == (-180, -90, 180)


def test_a_vertex_on_the_antimeridian_is_exact_with_a_bound_in_degrees():
    cape = shapely.Polygon([(170, 10), (180, 12.345), (171, 15)])
    assert [180, 12.345] in shapely.get_coordinates(back([cape], "0.7deg", "EPSG:4326")).tolist()


@pytest.mark.parametrize("cut", [900, 1000 * np.pi / 3])
def test_sheets_that_are_encoded_apart_still_meet(cut):
    halves = [island() & shapely.box(a, -1e3, b, 1e3) for a, b in ((0, cut), (cut, 2000))]
    west, east = (
        back([half], bound, scale=4)[0] for half, bound in zip(halves, (10, 3), strict=True)
    )
    assert west.bounds[2] == east.bounds[0] == cut
    assert (west & east).equals(halves[0] & halves[1])


def test_lines_on_sheets_that_are_encoded_apart_still_meet():
    shores = [island().exterior, affinity.scale(island(), 0.8, 0.8).exterior]
    ends = []
    for box in shapely.box(0, 100, 900, 1e3), shapely.box(900, 100, 2000, 1e3):
        found = back(shapely.line_merge(shapely.intersection(shores, box)), "10m")
        assert box.covers(shapely.union_all(found))
        ends.append({(x, y) for x, y in shapely.get_coordinates(found).tolist() if x == 900})
    assert ends[0] == ends[1] and len(ends[0]) == 2

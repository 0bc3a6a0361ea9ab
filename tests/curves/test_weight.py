"""What a lossy line keeps of its source's size: its area, and no more than its vertices."""

import numpy as np
import pytest
import shapely

from fraccodec import decode_curves, encode_curves
from tests.curves.support import hausdorff, in_metres, island, rings_of, wander


def areas(rings):
    return np.array([shapely.Polygon(ring).area for ring in rings])


def islets():
    return [ring for ring in in_metres(rings_of("aegean.geojson")) if len(ring) < 40][:600]


def discs():
    return [island(30, 50 + n, (900 * n, 0), n, roughness=0.05) for n in range(130)]


@pytest.mark.parametrize(("make", "bound"), [(islets, 59), (islets, 240), (discs, 59)])
def test_small_rings_keep_their_area(make, bound):
    rings = make()
    decoded = decode_curves(encode_curves(rings, max_error=bound))
    small = (areas(rings) >= 2 * bound**2) & (areas(rings) <= 30 * bound**2)
    assert small.sum() > 40
    assert np.median((areas(decoded) / areas(rings))[small]) == pytest.approx(1, abs=0.04)
    assert max(map(hausdorff, rings, decoded)) <= bound


@pytest.mark.parametrize("effort", ["fast", "default", "best"])
@pytest.mark.parametrize("bound", [0.05, 0.2, 0.6])
def test_no_line_has_more_vertices_than_its_source(bound, effort):
    shore = island(150, 20, (0, 200), roughness=0.1)
    lines = [wander(count, count) + 99 * count for count in (3, 4, 9, 30, 400)]
    lines += [shore, (shore - (0, 200)) * 0.999 + (0, 200), island(5, 1, (60, 200))]
    decoded = decode_curves(encode_curves(lines, max_error=bound, effort=effort))
    assert all(len(after) <= len(before) for before, after in zip(lines, decoded, strict=True))

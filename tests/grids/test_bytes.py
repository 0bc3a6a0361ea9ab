"""What the encoder finds in data, and what its bytes do not depend on."""

import io

import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

import fraccodec
from fraccodec import decode_grid, encode_grid
from fraccodec._native import kernels
from fraccodec.container import Writer
from fraccodec.grid import plan_grid
from fraccodec.grid.arrays import write_grid
from fraccodec.settings import EFFORTS, Settings

CENTRES = np.mgrid[1:64:4, 1:64:4].reshape(2, -1).T
TAPS = np.array([-3, -1, 1, 3])


def size_of(heights, **options):
    return len(encode_grid(heights, **options))


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("bound", [0, 5])
def test_threads_and_instruction_set(four_tiles, effort, bound):
    heights = four_tiles[:300] if effort == "best" else four_tiles
    blob = encode_grid(heights, max_error=bound, effort=effort, threads=2)
    back = decode_grid(blob, threads=2)
    kernels.allow_avx2(False)
    try:
        assert encode_grid(heights, max_error=bound, effort=effort, threads=1) == blob
        np.testing.assert_array_equal(decode_grid(blob, threads=1), back)
    finally:
        kernels.allow_avx2(True)


def test_more_effort_gives_fewer_bytes(canyon):
    fast, default, best = (size_of(canyon, max_error=4, effort=effort) for effort in EFFORTS)
    assert fast > default > best


@pytest.mark.parametrize(
    "spell",
    [
        lambda k: k.astype("f4"),
        lambda k: (k / 100).astype("f4"),
        lambda k: k / 100,
        lambda k: k * 0.01,
        lambda k: k.astype("f4") * np.float32(0.1),
        lambda k: (k * 0.3046875 - 7).astype("f4"),
        lambda k: (7 * k + 3).astype("i4"),
    ],
)
def test_lattices_are_found(canyon, spell):
    heights = spell(canyon[:256, :256])
    assert decode_grid(encode_grid(heights)).tobytes() == heights.tobytes()
    assert size_of(heights) < 1.02 * size_of(canyon[:256, :256])


def test_a_lattice_serves_a_finer_bound(canyon):
    assert size_of(canyon.astype("f4"), max_error=0.01) < 1.02 * size_of(canyon)


def test_strays_do_not_hide_a_lattice(canyon):
    heights = 2 * canyon + 1
    heights[::150, ::150] += 1
    np.testing.assert_array_equal(decode_grid(encode_grid(heights)), heights)
    assert size_of(heights) < 1.02 * size_of(canyon)


@pytest.mark.parametrize("spell", [np.sqrt, lambda k: np.rint(k / 0.3048).astype("i2")])
def test_palettes_are_found(canyon, spell):
    heights = spell(canyon)
    np.testing.assert_array_equal(decode_grid(encode_grid(heights)), heights)
    assert size_of(heights) < 1.06 * size_of(canyon)


def test_float32_kept_as_float64_costs_no_more(terrains):
    heights = terrains["prairie_lidar_1m"]
    assert size_of(heights.astype("f8")) < 1.01 * size_of(heights) < 0.38 * heights.nbytes


def test_float32_shifted_as_float64_costs_little_more(terrains):
    heights = terrains["prairie_lidar_1m"]
    shifted = heights.astype("f8") + np.where(heights > 395, 0.1, 0.37)
    assert decode_grid(encode_grid(shifted)).tobytes() == shifted.tobytes()
    assert size_of(shifted) < 1.25 * size_of(heights)


def test_flat_roofs_cost_their_outlines():
    rng = np.random.default_rng(3)
    city = np.add.outer(np.arange(300) * 0.01, np.arange(300) * 0.02)
    for row, col in rng.integers(0, 280, (150, 2)):
        city[row : row + 14, col : col + 18] = rng.uniform(15, 40)
    assert size_of(city, max_error=0.05) * 8 / city.size < 0.6


def test_noise_is_not_blown_up():
    noise = np.random.default_rng(0).integers(0, 256, 8 * 90 * 90, "u1")
    for dtype in ("u1", "i2", "u4", "f4", "f8"):
        heights = noise.view(dtype).reshape(-1, 90)
        assert decode_grid(encode_grid(heights)).tobytes() == heights.tobytes()
        assert size_of(heights) < 1.05 * heights.nbytes


def self_affine(factors, cell, rng):
    """The attractor of the default model's maps, from random coarse levels."""

    def doubled(values):
        for _ in range(2):
            v = np.pad(values, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
            values = np.empty((2 * len(values) - 1, v.shape[1]))
            values[::2] = v[1:-1]
            values[1::2] = (9 * (v[1:-2] + v[2:-1]) - v[:-3] - v[3:]) / 16
            values = values.T
        return values

    last, stride = len(factors) * cell, cell // 4
    detail = rng.normal(size=(last // stride + 1,) * 2) * 3000
    detail[::2, ::2] = 0
    heights = detail.copy()
    while stride > 1:
        at = np.arange(0, last + 1, stride // 2)
        cells = np.minimum(at // cell, len(factors) - 1)
        domain = last - abs(last - abs(2 * at - cells * cell - cell // 2))
        detail = factors[np.ix_(cells, cells)] * detail[np.ix_(domain // stride, domain // stride)]
        heights, stride = doubled(heights) + detail, stride // 2
    return heights


@pytest.mark.parametrize("method", ["hull", "least-squares", "minimax"])
def test_maps_shrink_their_own_attractor(method):
    rng = np.random.default_rng(0)
    heights = self_affine(rng.choice([-12, -10, -9, 9, 11, 12], (4, 4)) / 16, 128, rng)
    sizes = []
    for maps in (True, False):
        settings, writer = Settings(factors=method, maps=maps), Writer()
        spec = plan_grid(heights.shape, heights.dtype, settings, max_error=1)
        write_grid(writer, spec, settings, lambda window: heights[window.slices])
        blob = writer.to_bytes(spec.fields())
        assert np.abs(decode_grid(blob) - heights).max() <= 1
        sizes.append(len(blob))
    assert 5 * sizes[0] < sizes[1]


def test_hull_factors_are_near_the_exact_optimum(canyon):
    """The exact overlap is by Qhull, on the 16 x 16 centres that the encoder takes in a cell."""
    heights = canyon.astype("f8")
    rule = np.array([-1, 9, 9, -1]) / 16

    def hull(places, reach, factor):
        near = [heights[np.ix_(y + reach * TAPS, x + reach * TAPS)] for y, x in places]
        detail = heights[tuple(places.T)] - rule @ np.array(near) @ rule
        return ConvexHull(np.column_stack([CENTRES, factor * detail]))

    def difference(cell, domain):
        planes = np.vstack([cell.equations, domain.equations])
        corners = HalfspaceIntersection(planes, np.array([30.0, 30.0, 0.0])).intersections
        return cell.volume + domain.volume - 2 * ConvexHull(corners, qhull_options="QJ").volume

    ratios = []
    for found in fraccodec.open(io.BytesIO(encode_grid(canyon[:256]))).maps():
        corner = np.array([found["row"], found["col"]])
        if found["row"] == 128 and 0 < found["col"] < 448:
            cell, domain = hull(corner + CENTRES, 1, 1), corner - 32 + 2 * CENTRES
            costs = {k / 16: difference(cell, hull(domain, 2, k / 16)) for k in range(-15, 16) if k}
            ratios.append(costs[found["factor"]] / min(costs.values()))
    assert len(ratios) == 6 and np.mean(ratios) < 1.1

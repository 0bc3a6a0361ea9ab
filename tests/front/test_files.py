import io
import os
from pathlib import Path

import numpy as np
import pytest

import fraccodec


def test_every_public_name_loads():
    assert all(getattr(fraccodec, name) for name in fraccodec.__all__)
    assert not hasattr(fraccodec, "unknown")


def test_the_version_is_that_of_the_package():
    from importlib.metadata import version

    assert fraccodec.__version__ == version("fraccodec")


def test_the_default_is_lossless_and_beside_the_source(dem, heights):
    report = fraccodec.encode_file(Path(dem))
    assert (report.bound, report.max_error, report.ok) == (0, 0, True)
    assert (report.bytes, report.source_bytes) == tuple(map(os.path.getsize, ("dem.frac", dem)))
    fraccodec.decode_file("dem.frac", "back.npy")
    np.testing.assert_array_equal(np.load("back.npy"), heights)


def test_open_closes_only_what_it_opened(dem_frac, heights):
    stream = io.BytesIO(Path(dem_frac).read_bytes())
    with fraccodec.open(stream) as grid:
        assert (grid.kind, grid.info()["bound"]) == ("grid", 2)
        assert abs(grid.read() - heights).max() <= 2
    assert not stream.closed
    with fraccodec.open(dem_frac) as grid:
        pass
    with pytest.raises(ValueError, match="closed"):
        grid.read()


def test_curves_open_and_compare(coast, coast_frac):
    with fraccodec.open(coast_frac) as curves:
        assert (curves.kind, curves.info()["bound"]) == ("curves", 50)
    assert 0 < fraccodec.compare_file(coast, coast_frac).max_error <= 50


def test_maps_keep_their_file_open(coast_frac):
    maps = fraccodec.open(coast_frac).maps()
    assert len(list(maps)) > 10


@pytest.mark.parametrize("source", [b"\x89FRC", None, 3, io.StringIO("text"), "a\0b"])
def test_what_is_not_a_file_is_refused(source):
    with pytest.raises(fraccodec.InputError):
        fraccodec.open(source)


def test_a_misspelt_option_is_not_ignored(dem):
    with pytest.raises(TypeError, match="max_eror"):
        fraccodec.encode_file(dem, max_eror=2)


def test_progress_rises_to_its_total(four_tiles):
    for work in (
        lambda **how: fraccodec.encode_file("tiles.npy", "again.frac", max_error=1, **how),
        lambda **how: fraccodec.decode_file(four_tiles, "out.npy", **how),
    ):
        shares = []
        work(progress=lambda done, total, shares=shares: shares.append(done / total))
        assert len(shares) >= 4
        assert shares == sorted(shares)
        assert shares[-1] == 1


@pytest.mark.parametrize("factor", [1e-6, 1, 1e6])
def test_a_ratio_is_just_reached_whatever_the_units(heights, factor):
    rough = heights + np.random.default_rng(0).random(heights.shape)
    np.save("a.npy", (rough * factor).astype(np.float32))
    report = fraccodec.encode_file("a.npy", ratio=12)
    assert 12 <= report.raw_bytes / os.path.getsize("a.frac") <= 12.5
    # The bound that is reported makes the same file.
    fraccodec.encode_file("a.npy", "b.frac", max_error=report.bound)
    assert Path("a.frac").read_bytes() == Path("b.frac").read_bytes()
    assert sorted(os.listdir()) == ["a.frac", "a.npy", "b.frac"]


def test_a_ratio_on_whole_numbers_gives_the_least_whole_bound(dem):
    bound = fraccodec.encode_file(dem, ratio=8).bound
    assert bound == int(bound)
    assert fraccodec.encode_file(dem, "tighter.frac", max_error=bound - 1).ratio < 8


def test_a_ratio_on_the_globe_gives_metres(coast):
    report = fraccodec.encode_file(coast, ratio=15)
    assert (report.unit, report.ok) == ("m", True)
    assert 15 <= report.raw_bytes / os.path.getsize("coast.frac") <= 16.5


def test_a_ratio_that_lossless_reaches_loses_nothing(dem):
    assert fraccodec.encode_file(dem, ratio=1).bound == 0


def test_a_ratio_out_of_reach_is_refused(dem):
    with pytest.raises(fraccodec.InputError, match="at most"):
        fraccodec.encode_file(dem, ratio=1e6)
    assert os.listdir() == [dem]

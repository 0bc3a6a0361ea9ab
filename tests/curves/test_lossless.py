"""Bound 0 returns the same doubles, in fewer bytes than general compressors."""

import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fraccodec import decode_curves, encode_curves
from tests.curves.support import rings_of, wander

NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([0.0, -0.0, 1.5, 0.1])
LINES = st.lists(st.tuples(NUMBERS, NUMBERS), max_size=8) | st.lists(
    st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=8
)


def assert_same_bits(lines, **options):
    blob = encode_curves(lines, **options)
    decoded = decode_curves(blob, scale=4)
    assert [np.array(line, float).tobytes() for line in lines] == [d.tobytes() for d in decoded]
    return blob


@given(lines=st.lists(LINES, max_size=5), keep_topology=st.booleans())
def test_any_doubles_come_back(lines, keep_topology):
    assert_same_bits([*lines, *(line[::-1] for line in lines)], keep_topology=keep_topology)


@pytest.mark.parametrize(
    "line",
    [
        (wander(20_000) * 1e-4 + (151.2, -33.8)).round(9),
        (wander(3000, width=3) + 500).astype(np.float32).astype(float),
        wander(3000),
    ],
    ids=["nine decimals", "float32", "full doubles"],
)
def test_each_kind_of_number_is_smaller_than_xz(line):
    assert len(assert_same_bits([line])) < len(lzma.compress(line.T.tobytes()))


def test_decimal_coordinates_are_smaller_than_delta_varints_and_xz():
    rings = rings_of("greek_islands.geojson")
    wholes = np.rint(np.vstack(rings) * 1e6).astype(np.int64)
    varints = bytearray()
    for delta in np.diff(wholes, axis=0).ravel().tolist():
        value = 2 * delta if delta >= 0 else -2 * delta - 1
        while value > 127:
            varints.append(value & 127 | 128)
            value >>= 7
        varints.append(value)
    assert len(assert_same_bits(rings)) < 0.9 * len(lzma.compress(varints))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import fraccodec
from fraccodec.container import Writer
from fraccodec.grid.chunks import ChunkOptions, decode_chunk, decode_chunk_as, encode_chunk

TYPES = st.sampled_from(["i1", "u1", "<i2", ">u2", "i4", "u4", "<f4", ">f4", "f8"])
BOUNDS = st.sampled_from([0, 5e-324, 1e-20, 0.0003, 0.1, 0.5, 1, 7.9, 1e6, 1e38, 1.7e308])


@given(
    arrays.arrays(TYPES, arrays.array_shapes(min_dims=0, max_dims=4)),
    BOUNDS,
    st.sampled_from([None, 0, 1, -9999]),
)
def test_a_chunk_keeps_the_bound_and_a_second_coding_changes_nothing(chunk, bound, nodata):
    options = ChunkOptions(bound, nodata)
    once = decode_chunk(encode_chunk(chunk, options))
    assert (once.shape, once.dtype) == (chunk.shape, chunk.dtype)
    before, after = (np.array([float(n) for n in array.flat]) for array in (chunk, once))
    void = ~np.isfinite(before) | (before == nodata)
    np.testing.assert_array_equal(after[void], before[void])
    assert (np.abs(after[~void] - before[~void]) <= bound).all()
    assert (after[~void] != nodata).all()
    np.testing.assert_array_equal(decode_chunk(encode_chunk(once, options)), once)


def test_every_float32_near_8000_keeps_small_bounds():
    first, last = np.float32([8000, 8010]).view(np.int32)
    chunk = np.arange(first, last, dtype=np.int32).view(np.float32).reshape(-1, 128)
    for bound in (0.1, 0.02, 0.0003):
        decoded = decode_chunk(encode_chunk(chunk, ChunkOptions(bound)))
        assert np.abs(decoded.astype(float) - chunk).max() <= bound


def test_a_chunk_is_a_frac_file(terrain):
    chunk = terrain(3, 20, 30)
    blob = encode_chunk(chunk, ChunkOptions(0.5, write_once=True))
    assert np.abs(fraccodec.decode_grid(blob) - chunk.reshape(60, 30)).max() <= 0.5


@pytest.mark.parametrize(("shape", "dtype"), [((30, 20), "f4"), ((20, 30), "i4")])
def test_a_chunk_of_another_array_is_refused(terrain, shape, dtype):
    with pytest.raises(fraccodec.CorruptError, match="belong"):
        decode_chunk_as(encode_chunk(terrain(20, 30), ChunkOptions()), shape, np.dtype(dtype))


@pytest.mark.parametrize(
    ("layout", "error"),
    [
        (b"", fraccodec.CorruptError),
        (b"\4\2\3", fraccodec.UnsupportedError),
        (b"\0\2\0\3", fraccodec.CorruptError),
        (b"\0\2\4", fraccodec.CorruptError),
        (b"\0\2\3" + b"\1" * 63, fraccodec.CorruptError),
    ],
)
def test_a_malformed_layout_is_refused(monkeypatch, layout, error):
    add = Writer.add
    monkeypatch.setattr(
        Writer, "add", lambda w, tag, b: add(w, tag, layout if tag == "chnk" else b)
    )
    blob = encode_chunk(np.zeros((1, 2, 3)), ChunkOptions())
    with pytest.raises(error):
        decode_chunk(blob)


@pytest.mark.parametrize(
    "options",
    [{"max_error": -1}, {"max_error": np.nan}, {"max_error": "1m"}, {"max_error": None},
     {"nodata": "x"}, {"write_once": "no"}],
)  # fmt: skip
def test_bad_options_are_refused(options):
    with pytest.raises(fraccodec.InputError):
        ChunkOptions(**options)

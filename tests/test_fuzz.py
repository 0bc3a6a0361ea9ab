"""The fuzzer reaches the decoders and lets no stray error pass. Also its finds in valid files."""

import io
import random
import warnings

import numpy as np
import pytest

import fraccodec
from fraccodec._native import kernels
from tools.forge import File, plain_map
from tools.fuzz.cases import Cases
from tools.fuzz.exercise import exercise
from tools.golden import GOLDEN


@pytest.fixture(autouse=True)
def strict():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", fraccodec.FraccodecWarning)
        yield
    kernels.allow_avx2(True)


@pytest.mark.parametrize("target", ["grid", "curves"])
def test_cases_repeat_and_pass_their_checksums_and_some_decode(target):
    cases = Cases(target)
    blobs = [cases.make(random.Random(number)) for number in range(30)]
    assert blobs[:8] == [cases.make(random.Random(number)) for number in range(8)]
    decoded = 0
    for blob in blobs:
        try:
            fraccodec.open(io.BytesIO(blob)).read()
            decoded += 1
        except fraccodec.FraccodecError as error:
            assert "checksum" not in str(error)
    assert 3 <= decoded <= 27


def test_a_stray_error_is_not_taken_for_a_refusal(monkeypatch):
    blob = (GOLDEN / "grids/example.frac").read_bytes()
    assert exercise(blob, "grid")
    assert not exercise(blob[:-1], "grid")
    monkeypatch.setattr(kernels, "decode_flat", lambda *_: int("x"))
    with pytest.raises(ValueError, match="invalid literal"):
        exercise(blob, "grid")


def test_heights_of_a_signalling_nan_and_past_the_largest_float():
    samples = np.array([[0x7F800001, 0x7F000000]], np.uint32).view(np.float32)
    file = File.parse(fraccodec.encode_grid(samples))
    blob = file.with_sections(GEOR=[plain_map({"scale": 1e300})]).to_bytes()
    heights = fraccodec.open(io.BytesIO(blob)).read(heights=True)
    np.testing.assert_array_equal(heights, [[np.nan, np.inf]])

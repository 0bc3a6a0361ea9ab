"""The tool that makes the knot coder's starting probabilities."""

import numpy as np

from fraccodec import encode_curves
from tests.curves.support import in_metres, rings_of
from tools import curve_priors


def test_a_trained_table_has_the_present_shape_and_suits_its_lines_better():
    blob = encode_curves(in_metres(rings_of("greek_islands.geojson")), max_error=59)
    counts, present = curve_priors.count(blob)
    made, ratio = curve_priors.train([blob])
    assert {name: table.shape for name, table in made.items()} == {
        name: table.shape for name, table in present.items()
    }
    assert 0.7 < ratio < 1
    busy = counts["turn"].sum(-1) > 50
    assert np.corrcoef(made["turn"][busy], present["turn"][busy])[0, 1] > 0.7

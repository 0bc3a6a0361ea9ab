"""The `generalized` model: Method 1, with a full contractivity matrix for each interval."""

from functools import partial

from fraccodec.curve.models._arc import load_arc
from fraccodec.curve.models._code import Form
from fraccodec.curve.models._fit import Fitting

_FORM = Form(matrices=True)

fit = partial(Fitting, _FORM)
load = partial(load_arc, _FORM)

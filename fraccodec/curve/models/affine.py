"""The `affine` model: y, and z, as functions of x."""

from functools import partial

from fraccodec.curve.models._arc import load_arc
from fraccodec.curve.models._code import Form
from fraccodec.curve.models._fit import Fitting

_FORM = Form(along_x=True)

fit = partial(Fitting, _FORM)
load = partial(load_arc, _FORM)

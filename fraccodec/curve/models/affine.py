"""The `affine` model: y, and z, as functions of x."""

from functools import partial

from fraccodec.curve.models._arc import load_arc
from fraccodec.curve.models._code import Form
from fraccodec.curve.models._fit import fit_arc

_FORM = Form(along_x=True)

fit = partial(fit_arc, _FORM)
load = partial(load_arc, _FORM)

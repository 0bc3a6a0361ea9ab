"""The `unfolded` model: Method 3, a function of the distance travelled along x."""

from functools import partial

from fraccodec.curve.models._arc import load_arc
from fraccodec.curve.models._code import Form
from fraccodec.curve.models._fit import Fitting

_FORM = Form(along_x=True, turns=True, matrices=True)

fit = partial(Fitting, _FORM)
load = partial(load_arc, _FORM)

"""A papers' model in the codec: its attractor is the guide that corrections are added to."""

from collections.abc import Callable, Sequence
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from fraccodec.grid.geometry import Window
from fraccodec.grid.spec import GridSpec
from fraccodec.settings import Settings

if TYPE_CHECKING:
    from fraccodec.grid.models._shared import Surface as Surface
else:
    Surface = Any

CODE_TAG = "CODE"


def _model(spec: GridSpec) -> ModuleType:
    return import_module(f"fraccodec.grid.models.{spec.model}")


def fit_code(spec: GridSpec, settings: Settings, samples: np.ndarray) -> bytes:
    data = np.ma.getdata(samples)
    holes = spec.holes(data) | np.ma.getmaskarray(samples)
    heights = np.where(holes, 0, data).astype(np.float64)
    if holes.any() and not holes.all():
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(holes, return_distances=False, return_indices=True)
        heights = heights[tuple(nearest)]
    return _model(spec).fit(heights, bound=spec.bound, step=settings.step, factors=settings.factors)


def load_surface(spec: GridSpec, code: bytes) -> Surface:
    return _model(spec).load(code, spec.shape)


def guide_at(surface: Surface, window: Window) -> np.ndarray:
    return evaluator(surface)(*(range(part.start, part.stop) for part in window.slices))


def evaluator(surface: Surface) -> Callable[[Sequence[float], Sequence[float]], np.ndarray]:
    """From rows and columns to heights, as the core asks for them."""

    def evaluate(rows: Sequence[float], cols: Sequence[float]) -> np.ndarray:
        with np.errstate(all="ignore"):
            heights = surface.evaluate(np.array(rows, np.float64), np.array(cols, np.float64))
        return np.ascontiguousarray(heights, np.float64)

    return evaluate

"""A papers' model in the codec: its attractor is the guide that corrections are added to."""

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from fraccodec.grid import resample
from fraccodec.grid.geometry import Window
from fraccodec.grid.spec import GridSpec
from fraccodec.settings import Settings

if TYPE_CHECKING:
    from fraccodec.grid.models._shared import Surface as Surface
else:
    Surface = Any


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


def guide_at(surface: Surface, window: Window, stride: int) -> np.ndarray:
    rows, cols = (np.arange(s.start, s.stop, stride, dtype=np.float64) for s in window.slices)
    return np.ascontiguousarray(surface.evaluate(rows, cols))


def add_attractor(
    smooth: np.ndarray,
    surface: Surface,
    patch: resample.Patch,
    rows: np.ndarray,
    cols: np.ndarray,
    doublings: int,
    detail: float,
    levels: Iterable[float],
) -> np.ndarray:
    """Add what the attractor has between the samples and smooth interpolation lacks."""
    guide = guide_at(surface, Window(patch.top, patch.left, *patch.heights.shape), 1)
    guide[np.isnan(patch.heights)] = np.nan
    plain = resample.resample(replace(patch, heights=guide), rows, cols, doublings, None, levels)
    values = smooth + (surface.evaluate(rows, cols) - plain) * detail
    corners = [
        patch.heights[
            np.ix_(
                down(rows).astype(np.intp) - patch.top, across(cols).astype(np.intp) - patch.left
            )
        ]
        for down in (np.floor, np.ceil)
        for across in (np.floor, np.ceil)
    ]
    lowest, highest = np.fmin.reduce(corners), np.fmax.reduce(corners)
    for level in levels:
        values[((values < level) & (lowest >= level)) | ((values > level) & (highest <= level))] = (
            level
        )
    return values

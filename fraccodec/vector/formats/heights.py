"""Lines with a Z at only some vertices. A line has one at all of them or at none."""

import numpy as np

from fraccodec.vector.features.layer import LayerBuilder


def add_line(builder: LayerBuilder, vertices: np.ndarray) -> None:
    """Add a line in which NaN is a missing Z. A 0 in its place would be a pit."""
    if vertices.shape[1] == 3 and (missing := np.isnan(vertices[:, 2])).any():
        if missing.all():
            vertices = vertices[:, :2]
        else:
            builder.lose("some vertices have no Z, and were given one from their neighbours")
            with np.errstate(all="ignore"):
                along = np.append(0, np.hypot(*np.diff(vertices[:, :2], axis=0).T).cumsum())
            vertices = vertices.copy()
            vertices[missing, 2] = np.interp(along[missing], along[~missing], vertices[~missing, 2])
    builder.add_line(vertices)

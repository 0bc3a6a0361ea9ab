"""The xarray backend. xarray imports this whenever it lists its engines, so it stays light."""

import os
from collections.abc import Iterable
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint


class FracBackend(BackendEntrypoint):
    """`xarray.open_dataset(path, engine="fraccodec")` opens a grid lazily.

    `scale`, `size`, `resolution`, `bbox` and `detail` are those of `fraccodec.decode_file`.
    """

    description = "Open a fraccodec grid (.frac) lazily, at any scale"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: bool = True,
        decode_coords: Any = None,
        decode_times: Any = None,
        decode_timedelta: Any = None,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        resolution: float | str | None = None,
        bbox: tuple[float, float, float, float] | None = None,
        detail: float = 1.0,
    ) -> xarray.Dataset:
        """A grid has no times, and its CRS is always a coordinate: `decode_*` change nothing."""
        from fraccodec.adapters.xarray_grid import open_grid

        request = {"scale": scale, "size": size, "resolution": resolution, "bbox": bbox}
        stored = open_grid(filename_or_obj, detail, request)
        return xarray.decode_cf(
            stored,
            mask_and_scale=mask_and_scale,
            decode_coords="all",
            decode_times=False,
            decode_timedelta=False,
            drop_variables=drop_variables,
        )

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).lower().endswith(".frac")

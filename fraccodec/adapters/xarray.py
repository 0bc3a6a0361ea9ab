"""The xarray backend. xarray imports this whenever it lists its engines, so it stays light."""

import os
from collections.abc import Iterable
from typing import Any

import xarray
from xarray.backends import BackendEntrypoint

from fraccodec.paths import is_url, without_secrets


class FracBackend(BackendEntrypoint):
    """`xarray.open_dataset(path, engine="fraccodec")` opens a grid lazily.

    `scale`, `size`, `resolution`, `bbox`, `detail`, `resampling` and `band` are those of
    `fraccodec.decode_file`.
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
        use_cftime: bool | None = None,
        concat_characters: Any = None,
        scale: float | None = None,
        size: tuple[int, int] | None = None,
        resolution: float | str | None = None,
        bbox: tuple[float, float, float, float] | None = None,
        detail: float = 1.0,
        resampling: str | None = None,
        band: Any = None,
    ) -> xarray.Dataset:
        """The only times are the dates of bands, and the CRS is always a coordinate."""
        from fraccodec.adapters.xarray_grid import open_grid

        request = {"scale": scale, "size": size, "resolution": resolution, "bbox": bbox}
        stored = open_grid(filename_or_obj, detail, band, request | {"resampling": resampling})
        dataset = xarray.decode_cf(
            stored,
            mask_and_scale=mask_and_scale,
            decode_coords="all",
            decode_times=False,
            decode_timedelta=False,
            drop_variables=drop_variables,
        )
        # Apart from the grid, whose samples are never times.
        others = {n: each.variable for n, each in dataset.coords.items() if n not in ("y", "x")}
        dates = xarray.decode_cf(
            xarray.Dataset(coords=others),
            decode_times=True if decode_times is None else decode_times,
            decode_timedelta=decode_timedelta or False,
            use_cftime=use_cftime,
        )
        dataset.coords.update(dates.coords)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        name = without_secrets(filename_or_obj) if is_url(filename_or_obj) else filename_or_obj
        return is_path and str(name).lower().endswith(".frac")

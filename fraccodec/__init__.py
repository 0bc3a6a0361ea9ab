"""Error-bounded fractal compression of terrain and coastlines.

Arrays: `encode_grid`, `decode_grid`, `encode_curves`, `decode_curves`.
Shapely and GeoPandas: `encode_features`, `decode_geometries`, `decode_geodataframe`.
Files: `encode_file`, `decode_file`, `compare_file`, `verify_file`, `open`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from fraccodec.errors import (
    CorruptError,
    FraccodecError,
    FraccodecWarning,
    InputError,
    LimitError,
    OutputError,
    UnsupportedError,
)

if TYPE_CHECKING:
    from fraccodec.api.curves import decode_curves, encode_curves
    from fraccodec.api.files import compare_file, decode_file, encode_file, open
    from fraccodec.api.grids import decode_grid, encode_grid
    from fraccodec.api.inspection import verify_file
    from fraccodec.api.vector_frames import decode_geodataframe, decode_geometries, encode_features
    from fraccodec.report import Report

__version__ = "1.0.0"
__all__ = [
    "CorruptError",
    "FraccodecError",
    "FraccodecWarning",
    "InputError",
    "LimitError",
    "OutputError",
    "Report",
    "UnsupportedError",
    "compare_file",
    "decode_curves",
    "decode_file",
    "decode_geodataframe",
    "decode_geometries",
    "decode_grid",
    "encode_curves",
    "encode_features",
    "encode_file",
    "encode_grid",
    "open",
    "verify_file",
]

# Imported on first use, so that the command line starts fast and extras stay optional.
_HOMES = {
    "Report": "report",
    "compare_file": "api.files",
    "decode_curves": "api.curves",
    "decode_file": "api.files",
    "decode_geodataframe": "api.vector_frames",
    "decode_geometries": "api.vector_frames",
    "decode_grid": "api.grids",
    "encode_curves": "api.curves",
    "encode_features": "api.vector_frames",
    "encode_file": "api.files",
    "encode_grid": "api.grids",
    "open": "api.files",
    "verify_file": "api.inspection",
}
_SUBMODULES = ("dask", "hdf5", "ifs", "limits", "zarr")

if not TYPE_CHECKING:  # Otherwise type checkers would accept any name.

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return _import_module(f"fraccodec.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'fraccodec' has no attribute {name!r}")
        return getattr(_import_module(f"fraccodec.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Every flag, with its help. The values are checked in `fraccodec.api`."""

from typing import Annotated, Any

import typer

from fraccodec.settings import CURVE_MODELS, EFFORTS, FACTOR_METHODS, GRID_MODELS


def _flag(name: str, value: str | None, help: str) -> Any:
    return typer.Option(name, metavar=value, help=help, show_default=False)


def _argument(name: str) -> Any:
    return typer.Argument(metavar=name, show_default=False)


Paths = Annotated[list[str], _argument("IN... [OUT.frac | FOLDER]")]
Source = Annotated[str, _argument("SOURCE")]
Encoded = Annotated[str, _argument("IN.frac")]
EncodedFiles = Annotated[list[str], _argument("IN.frac...")]
Target = Annotated[str, _argument("OUT")]

Json = Annotated[bool, _flag("--json", None, "Print JSON.")]
Overwrite = Annotated[bool, _flag("--overwrite", None, "Replace an output that exists.")]
Threads = Annotated[int | None, _flag("--threads", "N", "Threads to use. Default: every core.")]

MaxError = Annotated[
    str | None,
    _flag(
        "--max-error",
        "E",
        "The bound: a number in the data's units, or 0.5m, 10cm, 2ft, 0.001deg. Default: lossless.",
    ),
]
Ratio = Annotated[
    float | None, _flag("--ratio", "R", "Find the bound that makes the raw data R times smaller.")
]
Model = Annotated[
    str,
    _flag(
        "--model",
        "M",
        f"Grids: {', '.join(GRID_MODELS)}. Curves: {', '.join(CURVE_MODELS)}. Default: recurrent.",
    ),
]
Factors = Annotated[
    str,
    _flag("--factors", "F", f"How factors are chosen: {', '.join(FACTOR_METHODS)}. Default: hull."),
]
Step = Annotated[
    int | None,
    _flag(
        "--step",
        "N",
        "A knot every N points, for a model other than recurrent. "
        "Without --max-error the file is the pure IFS code, with no bound.",
    ),
]
Effort = Annotated[str, _flag("--effort", "LEVEL", f"Time for size: {', '.join(EFFORTS)}.")]
KeepLevels = Annotated[
    list[float] | None,
    _flag("--keep-level", "H", "Grids: samples at H stay at H and none crosses it. Repeatable."),
]
NoTopology = Annotated[
    bool, _flag("--no-topology", None, "Curves: let lines cross and borders part, for fewer bytes.")
]
Scheduler = Annotated[
    str | None, _flag("--scheduler", "ADDRESS", "Grids: encode the tiles on this Dask cluster.")
]

Kind = Annotated[
    str | None, _flag("--kind", "KIND", "Read a file that could be either as grid or as curves.")
]
Crs = Annotated[
    str | None, _flag("--crs", "CRS", "The source's coordinate system, such as EPSG:4326.")
]
Nodata = Annotated[float | None, _flag("--nodata", "V", "Grids: the value that marks a void.")]
Band = Annotated[int | None, _flag("--band", "N", "Grids: the band to read, counted from 1.")]
Dataset = Annotated[
    str | None, _flag("--dataset", "NAME", "Grids: the array in an HDF5, netCDF or .npz file.")
]
Rgb = Annotated[
    str | None, _flag("--rgb", "NAME", "Grids: heights as colours, terrain-rgb or terrarium.")
]
Layer = Annotated[str | None, _flag("--layer", "NAME", "Curves: only this layer.")]
Encoding = Annotated[
    str | None, _flag("--encoding", "NAME", "Text: the character encoding, such as cp1252.")
]
Separator = Annotated[str | None, _flag("--separator", "C", "Text: what stands between columns.")]
Decimal = Annotated[str | None, _flag("--decimal", "C", "Text: the decimal mark, '.' or ','.")]
Columns = Annotated[
    str | None, _flag("--columns", "X,Y[,Z]", "Text: the columns, by title or by number from 1.")
]

Scale = Annotated[
    float | None,
    _flag("--scale", "S", "Below 1, an overview; above 1, synthetic fractal detail. Default: 1."),
]
Size = Annotated[str | None, _flag("--size", "WxH", "Grids: the output's width and height.")]
Resolution = Annotated[
    str | None,
    _flag("--resolution", "R", "A grid's sample spacing, or the largest spacing of vertices."),
]
Bbox = Annotated[
    tuple[float, float, float, float] | None,
    _flag("--bbox", "W S E N", "Only this area, in the data's coordinates."),
]
Detail = Annotated[
    float, _flag("--detail", "D", "Strength of the synthetic detail; 0 is smooth. Default: 1.")
]
Hillshade = Annotated[bool, _flag("--hillshade", None, "Grids: write a shaded PNG, not heights.")]
Salvage = Annotated[
    bool, _flag("--salvage", None, "Decode what is left of a damaged file and report the loss.")
]

Maps = Annotated[bool, _flag("--maps", None, "List the IFS code too, a map on each row.")]
Plot = Annotated[
    str | None, _flag("--plot", "OUT.png", "Draw the source, the result and the error.")
]

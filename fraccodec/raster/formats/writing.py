"""Chooses the writer for a file."""

import math
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from fraccodec import limits
from fraccodec.errors import InputError, OutputError
from fraccodec.raster.formats.model import Output, Raster

_GEOTIFF = (".tif", ".tiff")
_HDF5 = (".h5", ".hdf5", ".nc", ".nc4")


def writer_for(
    path: Path, *, dataset: str | None = None, rgb: str | None = None, hillshade: bool = False
) -> Callable[[Output], None]:
    """What writes an output to `path`, in the format that its extension and the options name."""
    suffix = path.suffix.lower()
    if (rgb or hillshade) and suffix != ".png":
        raise InputError(f"--{'rgb' if rgb else 'hillshade'} writes a PNG. Name a .png output")
    if rgb and hillshade:
        raise InputError("give only one of --rgb and --hillshade")
    if dataset is not None and suffix not in _HDF5:
        raise InputError("--dataset names the grid in an .h5 or .nc output. Leave it out")
    write = _format(suffix, dataset, rgb, hillshade)

    def checked(output: Output) -> None:
        check_room(path, output.raster)
        # Each writer deals with the infinities that absurd scales and places overflow to.
        with np.errstate(all="ignore"):
            write(path, output)

    return checked


def check_room(path: Path, raster: Raster) -> None:
    """Refuse, before any work, an output that is past the limits or cannot fit on its disk."""
    count = math.prod(raster.shape)
    remedy = "Choose a smaller --scale, --size or --bbox"
    limits.check(count, limits.SAMPLES_TO_FILE, "samples in one output", remedy)
    if path.suffix.lower() == ".png":
        remedy += ", or write GeoTIFF"
        limits.check(count, limits.SAMPLES_IN_IMAGE, "pixels in one PNG", remedy)
    # PNG is compressed, and a sample of text can be as short as "0 ".
    least = count * {".png": 0, ".asc": 2}.get(path.suffix.lower(), raster.dtype.itemsize)
    if least > (free := shutil.disk_usage(path.parent).free):
        raise OutputError(
            f"{path.name} needs at least {least:,} bytes, and its disk has {free:,} free. "
            f"{remedy}, or make room"
        )


def _format(
    suffix: str, dataset: str | None, rgb: str | None, shaded: bool
) -> Callable[[Path, Output], None]:
    if suffix in _GEOTIFF:
        from fraccodec.raster.formats import geotiff

        return geotiff.write
    if suffix in _HDF5:
        from fraccodec.raster.formats import hdf_writer

        return partial(hdf_writer.write, dataset=dataset)
    if shaded:
        from fraccodec.raster.formats import hillshade

        return hillshade.write
    if suffix == ".png":
        from fraccodec.raster.formats import images

        return partial(images.write_rgb, name=rgb) if rgb else images.write_grey
    if suffix not in (".asc", ".npy"):
        raise InputError(
            f"this file holds a grid, which cannot be written as {suffix or 'a bare name'}. "
            "End the output's name in .tif, .nc, .h5, .asc, .png or .npy"
        )
    from fraccodec.raster.formats import arrays, esri

    return esri.write if suffix == ".asc" else arrays.write_npy

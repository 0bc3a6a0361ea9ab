"""Chooses the writer for a file."""

import math
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fraccodec import limits
from fraccodec.errors import InputError, OutputError
from fraccodec.options import DecodeOptions
from fraccodec.raster.formats.model import Output, Raster

_GEOTIFF = (".tif", ".tiff")
_HDF5 = (".h5", ".hdf5", ".nc", ".nc4")


def writer_for(path: Path, options: DecodeOptions) -> Callable[[Sequence[Output]], None]:
    """What writes bands to `path`, in the format that its extension and the options name."""
    _check_options(path.suffix.lower(), options)
    write = _format(path.suffix.lower(), options)

    def checked(outputs: Sequence[Output]) -> None:
        check_room(path, [output.raster for output in outputs], options)
        # Each writer deals with the infinities that absurd scales and places overflow to.
        with np.errstate(all="ignore"):
            write(path, outputs)

    return checked


def _check_options(suffix: str, options: DecodeOptions) -> None:
    picture = "--rgb" if options.rgb else "--hillshade" if options.hillshade else None
    if picture and (options.cog or options.compress):
        other = "--cog" if options.cog else "--compress"
        raise InputError(f"{picture} writes a PNG, which does not take {other}. Leave one out")
    if picture and suffix != ".png":
        raise InputError(f"{picture} writes a PNG. Name a .png output")
    if options.rgb and options.hillshade:
        raise InputError("give only one of --rgb and --hillshade")
    if options.dataset is not None and suffix not in _HDF5:
        raise InputError("--dataset names the grid in an .h5 or .nc output. Leave it out")
    if options.cog and suffix not in _GEOTIFF:
        raise InputError("--cog writes a GeoTIFF. Name a .tif output")
    if options.compress and suffix not in (*_GEOTIFF, *_HDF5):
        raise InputError("--compress is for a .tif, .nc or .h5 output. Leave it out")
    if options.compress == "zstd" and suffix in _HDF5:
        raise InputError(
            f"--compress zstd would make a {suffix} file that needs a plugin to read. "
            "Use deflate, or write GeoTIFF"
        )


def check_room(path: Path, rasters: Sequence[Raster], options: DecodeOptions) -> None:
    """Refuse, before any work, an output that is past the limits or cannot fit on its disk."""
    if len(rasters) > 1 and path.suffix.lower() not in (*_GEOTIFF, *_HDF5, ".npy"):
        raise InputError(
            f"a {path.suffix} file holds one band, and here are {len(rasters)}. "
            "Choose one with --band, or write .tif, .nc, .h5 or .npy"
        )
    count = sum(math.prod(raster.shape) for raster in rasters)
    itemsize = min(raster.dtype.itemsize for raster in rasters)
    remedy = "Choose a smaller --scale, --size or --bbox"
    limits.check(count, limits.SAMPLES_TO_FILE, "samples in one output", remedy)
    if path.suffix.lower() == ".png":
        remedy += ", or write GeoTIFF"
        limits.check(count, limits.SAMPLES_IN_IMAGE, "pixels in one PNG", remedy)
    # PNG is compressed, and a sample of text can be as short as "0 ".
    least = count * {".png": 0, ".asc": 2}.get(path.suffix.lower(), itemsize)
    # A COG is copied from an uncompressed file.
    least *= options.cog or options.compress in (None, "none")
    if least > (free := shutil.disk_usage(path.parent).free):
        raise OutputError(
            f"{path.name} needs at least {least:,} bytes, and its disk has {free:,} free. "
            f"{remedy}, or make room"
        )


def _format(suffix: str, options: DecodeOptions) -> Callable[[Path, Sequence[Output]], None]:
    if suffix in _GEOTIFF:
        from fraccodec.raster.formats import geotiff

        compress = options.compress or ("deflate" if options.cog else "none")
        return partial(geotiff.write, compress=compress, cog=options.cog, threads=options.threads)
    if suffix in _HDF5:
        from fraccodec.raster.formats import hdf_writer

        deflate = options.compress == "deflate"
        return partial(hdf_writer.write, dataset=options.dataset, deflate=deflate)
    if suffix == ".npy":
        from fraccodec.raster.formats import arrays

        return arrays.write_npy
    write = _format_of_one_band(suffix, options)
    return lambda path, outputs: write(path, outputs[0])


def _format_of_one_band(suffix: str, options: DecodeOptions) -> Callable[[Path, Output], None]:
    if options.hillshade:
        from fraccodec.raster.formats import hillshade

        return hillshade.write
    if suffix == ".png":
        from fraccodec.raster.formats import images

        return partial(images.write_rgb, name=options.rgb) if options.rgb else images.write_grey
    if suffix != ".asc":
        raise InputError(
            f"this file holds a grid, which cannot be written as {suffix or 'a bare name'}. "
            "End the output's name in .tif, .nc, .h5, .asc, .png or .npy"
        )
    from fraccodec.raster.formats import esri

    return esri.write

"""Reads GeoTIFF, VRT, .hgt, images and whatever else GDAL opens."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from fraccodec.errors import InputError, warn
from fraccodec.raster.formats import crs, drivers, images, stacks
from fraccodec.raster.formats.drivers import GDAL_ERRORS, cause, open_dataset
from fraccodec.raster.formats.model import PIXELS, Choices, Description, Raster, Source, Transform
from fraccodec.raster.formats.samples import as_sample

# By default GDAL keeps blocks in 5% of the machine's memory.
CACHE_BYTES = 48 << 20
# The most rows that a tile can have, so that a strip is decompressed only once.
_CACHED_ROWS = 1024
# Formats that number their pictures, as in GTIFF_DIR:2:dem.tif.
_PAGE = re.compile(r"\w+:(\d+):")


@contextmanager
def open_source(path: Path, choices: Choices) -> Iterator[Source]:
    heard = drivers.Warnings(path.name)
    with rasterio.Env(), ExitStack() as stack:
        with heard.passed_on():
            dataset = stack.enter_context(_open(path, choices))
            if drivers.missing_bytes(dataset) > 0:
                raise InputError(
                    f"cannot read {path.name}: it is cut short. Restore it from a copy"
                )
            source = _source(dataset, choices, path.name)

        def read(rows: slice, cols: slice) -> np.ndarray:
            try:
                with heard.passed_on():
                    return source.read(rows, cols)
            except GDAL_ERRORS as error:
                raise InputError(
                    f"cannot read {path.name}: {cause(error)}. Restore it from a copy"
                ) from None

        # The fast path of the PNG driver returns a cut file's missing rows without an error.
        with rasterio.Env(GDAL_CACHEMAX=_cache_bytes(dataset), GDAL_PNG_WHOLE_IMAGE_OPTIM="NO"):
            yield replace(source, read=read)


def describe(dataset: rasterio.DatasetReader, band: int) -> Description:
    tags, transform = dataset.tags(), Transform(*dataset.transform[:6])
    point = tags.pop("AREA_OR_POINT", "").lower() == "point"
    band_tags = dataset.tags(band)
    return Description(
        crs=crs.to_text(dataset.crs),
        transform=None if transform == PIXELS else transform,
        point=point,
        scale=dataset.scales[band - 1],
        offset=dataset.offsets[band - 1],
        unit=dataset.units[band - 1] or None,
        label=dataset.descriptions[band - 1] or None,
        tags=tags,
        # Statistics describe the source's samples, not the decoded ones.
        band_tags={k: v for k, v in band_tags.items() if not k.startswith("STATISTICS_")},
    )


def _open(path: Path, choices: Choices) -> rasterio.DatasetReader:
    try:
        dataset = open_dataset(path.absolute())
        if dataset.driver.startswith("HDF5") and _is_bag(dataset):
            # GDAL knows one only by its extension, and would read it upside down and unplaced.
            dataset.close()
            dataset = open_dataset(path.absolute(), driver="BAG")
        if dataset.driver == "BAG" and "MIN_RESOLUTION_X" in dataset.tags():
            dataset.close()
            dataset = open_dataset(path.absolute(), driver="BAG", MODE="RESAMPLED_GRID")
            warn(
                f"{path.name} has a variable resolution. It is read as one grid at its finest, "
                f"{dataset.res[0]:.4g}, with the highest sounding in each pixel and voids between"
            )
        names = _parts(dataset)
        if dataset.count and choices.dataset is None and choices.likely_dataset not in names:
            if pages := [name for name in names if _PAGE.match(names[name])][1:]:
                warn(
                    f"{path.name} holds {len(pages) + 1} grids, and only the first is read. "
                    f"Choose another as in --dataset {pages[0]}"
                )
            return dataset
        dataset.close()
        if not names and choices.dataset is not None:
            raise InputError(f"--dataset does not apply: {path.name} holds one grid. Leave it out")
        return open_dataset(names[choices.dataset_of(list(names), path.name)])
    except (*GDAL_ERRORS, UnicodeError) as error:
        raise InputError(
            f"cannot read {path.name} as a grid: {cause(error)}. "
            "Check that it is whole, or convert it to GeoTIFF"
        ) from None


def _is_bag(dataset: rasterio.DatasetReader) -> bool:
    return any(name.startswith("BAG_root/") for name in _parts(dataset))


def _parts(dataset: rasterio.DatasetReader) -> dict[str, str]:
    """What GDAL calls each data set inside, by a short name."""
    found = {}
    for key, name in dataset.tags(ns="SUBDATASETS").items():
        if key.endswith("_NAME"):
            page = _PAGE.match(name)
            found[f"page{page[1]}" if page else name.rpartition(":")[2].strip('"/')] = name
    return found


def _cache_bytes(dataset: rasterio.DatasetReader) -> int:
    block_rows, block_cols = dataset.block_shapes[0]
    sample_bytes = sum(np.dtype(kind).itemsize for kind in dataset.dtypes if "complex" not in kind)
    if block_cols < dataset.width and block_rows <= _CACHED_ROWS and dataset.driver != "VRT":
        return CACHE_BYTES
    rows = min(dataset.height, _CACHED_ROWS + block_rows)
    needed = rows * dataset.width * sample_bytes
    # A mosaic is as wide as the world, but the strips of its parts are not.
    return CACHE_BYTES + (min(needed, 2 * CACHE_BYTES) if dataset.driver == "VRT" else needed)


def _source(dataset: rasterio.DatasetReader, choices: Choices, name: str) -> Source:
    if choices.rgb is not None:
        return _rgb_source(dataset, choices, name)
    band = _band(dataset, choices, name)
    if "complex" in dataset.dtypes[band - 1]:
        raise InputError(f"{name} holds complex values. Heights must be integers or floats")
    if dataset.gcps[0] or dataset.tags(ns="RPC") or dataset.tags(ns="GEOLOCATION"):
        warn(
            f"{name}: ground control points, RPCs and geolocation arrays are not kept. "
            "Warp it first to keep its place"
        )
    if dataset.colorinterp[band - 1] == ColorInterp.palette:
        warn(f"{name}: its colour table is not kept; the samples are the table's indices")
    about = images.with_recorded_range(describe(dataset, band))
    if dataset.driver == "S102" and about.label == "depth":
        about = replace(about, band_tags={**about.band_tags, "positive": "down"})
    dtype, nodata = np.dtype(dataset.dtypes[band - 1]), dataset.nodatavals[band - 1]
    flags = dataset.mask_flag_enums[band - 1]
    void = None if nodata is None else as_sample(nodata, dtype)
    by_value = flags == [MaskFlags.nodata] and choices.nodata is None
    # GDAL also takes floats that are close to the nodata value for voids.
    inexact = by_value and dtype.kind == "f" and void is not None and np.isfinite(void)
    has_mask = flags not in ([MaskFlags.all_valid], [MaskFlags.nodata]) or (
        by_value and void is None
    )
    # GDAL's mask follows only an alpha band of 8 or 16 bits, and gdalwarp writes any type.
    alphas = [n for n, kind in enumerate(dataset.colorinterp, 1) if kind == ColorInterp.alpha]
    alphas = [] if MaskFlags.alpha in flags or band in alphas else alphas
    masked = has_mask or bool(alphas)

    def read(rows: slice, cols: slice) -> np.ndarray:
        window = Window.from_slices(rows, cols)
        samples = dataset.read(band, window=window)
        if inexact:
            samples[dataset.read_masks(band, window=window) == 0] = void
        if not masked:
            return samples
        masks = [dataset.read(alpha, window=window) for alpha in alphas]
        masks += [dataset.read_masks(band, window=window)] if has_mask else []
        return np.ma.masked_array(samples, np.any([mask == 0 for mask in masks], axis=0))

    bands = [n for n, kind in enumerate(dataset.colorinterp, 1) if kind != ColorInterp.alpha]
    raster = Raster(dataset.shape, dtype, nodata, masked, stacks.lifted(about))
    return Source(raster, read, bands or (1,))


def _band(dataset: rasterio.DatasetReader, choices: Choices, name: str) -> int:
    kinds = [kind for kind in dataset.colorinterp if kind != ColorInterp.alpha]
    picture = ColorInterp.red in kinds or (
        ColorInterp.palette in kinds and dataset.driver in ("PNG", "GIF", "BMP")
    )
    if choices.band is None and picture:
        raise InputError(
            f"{name} is a colour image. If its colours encode heights, say how with "
            "--rgb terrain-rgb or --rgb terrarium; if one channel holds them, give --band"
        )
    if choices.band is None and len(kinds) == 1:
        return dataset.colorinterp.index(kinds[0]) + 1
    return choices.band_of(dataset.count, name, dataset.descriptions) + 1


def _rgb_source(dataset: rasterio.DatasetReader, choices: Choices, name: str) -> Source:
    if choices.band is not None:
        raise InputError("--rgb reads three bands at once. Leave --band out")
    paletted = dataset.colorinterp[0] == ColorInterp.palette
    if set(dataset.dtypes) != {"uint8"} or not (paletted or dataset.count in (3, 4)):
        raise InputError(f"{name} is not an 8-bit RGB image. Leave --rgb out")
    encoding = images.ENCODINGS[str(choices.rgb)]
    # Image optimisers turn a tile of few colours into a palette.
    colours = dataset.colormap(1) if paletted else {}
    palette = np.array([colours.get(index, (0, 0, 0, 0)) for index in range(256)], np.uint8)
    has_voids = MaskFlags.all_valid not in dataset.mask_flag_enums[0]

    def read(rows: slice, cols: slice) -> np.ndarray:
        window = Window.from_slices(rows, cols)
        if paletted:
            *rgb, alpha = np.moveaxis(palette[dataset.read(1, window=window)], 2, 0)
        else:
            rgb = dataset.read((1, 2, 3), window=window)
            alpha = dataset.read_masks((1, 2, 3), window=window).max(axis=0)
        return np.where(alpha == 0, np.nan, encoding.heights(*rgb))

    about = replace(describe(dataset, 1), scale=1.0, offset=0.0, unit="m", label=None, band_tags={})
    nodata = np.nan if has_voids else None
    return Source(Raster(dataset.shape, encoding.dtype, nodata, about=about), read)

"""Writes GeoTIFF: plain, compressed or cloud-optimised."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window

from fraccodec import atomic
from fraccodec.errors import OutputError, warn
from fraccodec.parallel import thread_count
from fraccodec.raster.formats import crs, drivers, gdal, sidecar, stacks
from fraccodec.raster.formats.model import Description, Output, Piece, Raster, upright

# It divides the side of a piece, so that no compressed block is written twice.
_BLOCK = 256
# How far to look for ground on which to try the predictors.
_PIECES_SEEN = 16

Profile = dict[str, object]
Band = tuple[Description, Iterable[Piece]]
# A band's number, and a part of it.
Block = tuple[int, Window]


def write(
    path: Path, outputs: Sequence[Output], compress: str, cog: bool, threads: int | None
) -> None:
    outputs = stacks.alike(outputs, path.name)
    abouts = stacks.sharing_tags([output.raster.about for output in outputs])
    if len({about.dataset for about in abouts}) > 1:
        # Nothing else would say which variable a band was.
        abouts = [replace(about, label=about.label or about.dataset) for about in abouts]
    raster = _for_keys(path, replace(outputs[0].raster, about=abouts[0]))
    first = outputs[0].pieces()
    packing: Profile = {}
    try:
        with rasterio.Env(
            GDAL_CACHEMAX=gdal.CACHE_BYTES,
            GDAL_TIFF_INTERNAL_MASK=True,
            GDAL_NUM_THREADS=str(thread_count(threads)),
        ):
            if compress != "none":
                packing, first = _packing(raster, first, compress)
            pieces = [first, *(output.pieces() for output in outputs[1:])]
            bands = list(zip([raster.about, *abouts[1:]], pieces, strict=True))
            blocks, written = (_write_cog if cog else _write_blocks)(path, raster, bands, packing)
            # GDAL does not report a write that fails as it closes the file.
            if _read_back(path, raster, blocks) != written:
                raise OutputError(f"cannot write {path.name} whole. Check that the disk has room")
    except drivers.GDAL_ERRORS as error:
        raise OutputError(
            f"cannot write {path.name}: {drivers.cause(error)}. Check that the disk has room"
        ) from None


def _write_blocks(
    path: Path, raster: Raster, bands: Sequence[Band], packing: Profile
) -> tuple[list[Block], int]:
    """Returns what was written, and its checksum. `raster` is the first band."""
    blocks, written, profile = [], 0, _profile(raster) | packing
    if packing:
        # By default a strip has only a few rows, which compress poorly.
        profile.setdefault("blockysize", _BLOCK)
    if len(bands) > 1:
        # GDAL would take three or four bands of bytes for colours and alpha.
        profile |= {"count": len(bands), "interleave": "band", "photometric": "minisblack"}
    # GDAL fills a new file's unwritten blocks as it closes it, even after Ctrl-C or an error.
    # So the file is made empty and then updated.
    with drivers.open_dataset(path.absolute(), "w", sparse_ok=True, **profile) as new:
        describe(new, [about for about, _ in bands])
    with drivers.open_dataset(path.absolute(), "r+", driver="GTiff") as dataset:
        for band, (_, pieces) in enumerate(bands, 1):
            for row, col, samples in pieces:
                window = Window(col, row, samples.shape[1], samples.shape[0])
                layers = [np.ma.filled(samples, raster.nodata or 0)]
                if raster.masked and band == 1:
                    layers.append(~np.ma.getmaskarray(samples))
                    dataset.write_mask(layers[1], window=window)
                dataset.write(layers[0], band, window=window)
                blocks.append((band, window))
                written = _checksum(layers, written)
    return blocks, written


def _write_cog(
    path: Path, raster: Raster, bands: Sequence[Band], packing: Profile
) -> tuple[list[Block], int]:
    """The overviews come first in the file, so GDAL makes one only as a copy of a whole grid."""
    predictor = "yes" if packing.get("predictor", 1) != 1 else "no"
    unmarked = raster.dtype.kind == "f" and raster.nodata is None and not raster.masked
    has_nan = False

    def watched(pieces: Iterable[Piece]) -> Iterator[Piece]:
        nonlocal has_nan
        for piece in pieces:
            has_nan = has_nan or (unmarked and bool(np.isnan(piece[2]).any()))
            yield piece

    with atomic.scratch_folder(path.parent) as folder:
        whole = (folder / path.name).absolute()
        written = _write_blocks(whole, raster, [(a, watched(pieces)) for a, pieces in bands], {})
        if has_nan:  # Unless it is called nodata, each NaN spreads through the overviews.
            with drivers.open_dataset(whole, "r+", driver="GTiff") as plain:
                plain.nodata = np.nan
        with drivers.open_dataset(whole) as plain:
            rasterio.shutil.copy(
                plain,
                path.absolute(),
                driver="COG",
                compress=packing.get("compress", "none"),
                predictor=predictor,
                # GDAL's default is cubic, which overshoots at cliffs and beside voids.
                resampling="average",
                bigtiff="if_safer",
            )
    return written


def _packing(
    raster: Raster, pieces: Iterator[Piece], compress: str
) -> tuple[Profile, Iterator[Piece]]:
    """Try the first piece that is mostly ground with and without a predictor.

    One saves a third on most terrain, but doubles the bytes of roofs and other level ground.
    """
    choices: list[Profile] = [
        {"compress": compress, "predictor": predictor}
        for predictor in (3 if raster.dtype.kind == "f" else 2, 1)
    ]
    seen = []
    for piece in islice(pieces, _PIECES_SEEN):
        seen.append(piece)
        samples = np.ma.filled(piece[2], 0)
        if raster.voids(piece[2]).mean() < 0.5 and np.any(samples != samples.flat[0]):
            choices.sort(key=lambda packing: _packed_bytes(samples, packing))
            break
    return choices[0], chain(seen, pieces)


def _packed_bytes(samples: np.ndarray, packing: Profile) -> int:
    profile = _profile(Raster(samples.shape, samples.dtype)) | packing | {"blockysize": _BLOCK}
    with rasterio.MemoryFile() as file:
        with drivers.open_dataset(file.name, "w", **profile) as dataset:
            dataset.write(samples, 1)
        return len(file)


def _for_keys(path: Path, raster: Raster) -> Raster:
    """Move what GeoTIFF's keys would misstate to a sidecar, which GDAL prefers to them."""
    about = raster.about
    if about.point and not about.crs:
        # GeoTIFF says this among the keys of the coordinate system, so GDAL would invent one.
        sidecar.write_aux(path, Description(point=True))
        about = replace(about, point=False)
    axis = crs.vertical_axis(about.crs)
    if about.crs and axis and axis != crs.vertical_axis(_as_stored(about.crs)):
        sidecar.write_aux(path, Description(crs=about.crs))
        meaning = "depths" if axis.direction == "down" else "heights"
        warn(
            f"GeoTIFF cannot hold this vertical axis ({meaning} in {axis.unit} from the datum "
            f"{axis.datum!r}), so it is in {path.name}.aux.xml. "
            "Keep the two files together, or write netCDF"
        )
        about = replace(about, crs=crs.horizontal(about.crs))
    return replace(raster, about=about)


def _as_stored(system: str) -> str | None:
    """What GDAL reads back from a GeoTIFF that was given `system`."""
    probe = Raster((1, 1), np.dtype(np.uint8), about=Description(crs=system, transform=upright(1)))
    with rasterio.Env(), rasterio.MemoryFile() as file:
        drivers.open_dataset(file.name, "w", **_profile(probe)).close()
        with drivers.open_dataset(file.name) as dataset:
            return crs.to_text(dataset.crs)


def _profile(raster: Raster) -> Profile:
    about, (height, width) = raster.about, raster.shape
    profile: Profile = {
        "driver": "GTiff",
        "height": height,
        "width": width,
        "count": 1,
        "dtype": raster.dtype.name,
        "nodata": raster.nodata,
        "crs": crs.from_text(about.crs) if about.crs else None,
        "transform": rasterio.Affine(*about.transform) if about.transform else None,
        "bigtiff": "if_safer",
    }
    if width > 2 * _BLOCK:
        # TIFF tiles are a multiple of 16 a side; a low grid would be mostly padding.
        rows = _BLOCK if height > _BLOCK else -(-height // 16) * 16
        profile |= {"tiled": True, "blockxsize": _BLOCK, "blockysize": rows}
    return profile


def describe(dataset: rasterio.io.DatasetWriter, abouts: Sequence[Description]) -> None:
    of_bands = (sidecar.text_tags(replace(about, tags={}))[1] for about in abouts)
    for band, tags in enumerate((sidecar.text_tags(abouts[0])[0], *of_bands)):
        # rasterio takes tags as keyword arguments, beside two of its own.
        dataset.update_tags(
            band, **{k.upper() if k in ("ns", "bidx") else k: tags[k] for k in tags}
        )
    if any(about.packed for about in abouts):
        dataset.scales = [about.scale for about in abouts]
        dataset.offsets = [about.offset for about in abouts]
    for band, about in enumerate(abouts, 1):
        if about.unit:
            dataset.set_band_unit(band, about.unit)
        if about.label:
            dataset.set_band_description(band, about.label)


def _read_back(path: Path, raster: Raster, blocks: list[Block]) -> int:
    found = 0
    with drivers.open_dataset(path.absolute()) as dataset:
        for band, window in blocks:
            layers = [dataset.read(band, window=window)]
            if raster.masked and band == 1:
                layers.append(dataset.read_masks(1, window=window) != 0)
            found = _checksum(layers, found)
    return found


def _checksum(layers: list[np.ndarray], start: int) -> int:
    for layer in layers:
        if layer.dtype.kind == "f":
            # GDAL writes a block of nothing but -0.0, or of any NaN, in its own spelling.
            layer = np.where(np.isnan(layer), np.nan, layer + 0)
        start = zlib.crc32(np.ascontiguousarray(layer).data, start)
    return start

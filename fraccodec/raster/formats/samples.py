"""Sample types and voids: what a source must become for the codec, and an output for a format."""

import math
from dataclasses import replace

import numpy as np

from fraccodec.errors import InputError, warn
from fraccodec.raster.formats.model import Output, Raster, Source

_FLOAT32_MAX = float(np.finfo(np.float32).max)


def as_sample(value: float, dtype: np.dtype) -> float | None:
    """The sample that a nodata `value` stands for, or None if the type has none like it."""
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        return int(value) if limits.min <= value <= limits.max and value == int(value) else None
    if dtype.itemsize == 4 and math.isclose(abs(value), _FLOAT32_MAX, rel_tol=1e-6):
        value = math.copysign(min(abs(value), _FLOAT32_MAX), value)
    with np.errstate(over="ignore"):
        sample = float(dtype.type(value))
    return None if math.isinf(sample) and not math.isinf(value) else sample


def for_codec(source: Source, name: str, nodata: float | None) -> Source:
    """Give `source` a type that the codec has, and a nodata value (the user's) of that type."""
    raster, given = source.raster, source.raster.dtype
    if 0 in raster.shape:
        raise InputError(f"{name} holds no samples: its shape is {raster.shape}")
    if given.kind not in "biuf" or given.itemsize > 8:
        raise InputError(f"{name} holds {given} values. Heights must be integers or floats")
    about = raster.about
    if not np.isfinite([about.scale, about.offset, *(about.transform or ())]).all():
        raise InputError(f"{name} has a scale, offset or position that is not finite. Correct it")
    if about.scale == 0:
        raise InputError(f"{name} has a scale of 0, so every height is the same. Correct it")
    wider = {"b1": "u1", "f2": "f4", "i8": "f8", "u8": "f8"}
    dtype = np.dtype(wider.get(given.str[1:], given.str[1:]))
    if given.kind in "iu" and dtype.kind == "f":
        warn(f"{name} holds {given.name} samples, which will come back as float64")
    wanted = raster.nodata if nodata is None else nodata
    void = None if wanted is None else as_sample(wanted, dtype)
    if nodata is not None and void is None:
        raise InputError(f"--nodata {nodata} is not a value that {given.name} samples can have")

    def read(rows: slice, cols: slice) -> np.ndarray:
        samples = source.read(rows, cols)
        converted = samples.astype(dtype, copy=False)
        if given.kind in "iu" and dtype.kind == "f":
            if np.any((np.abs(converted) >= 2.0**53) & (converted != void)):
                raise InputError(f"{name} has integers past 2^53. Convert it to float64 first")
        elif void is not None and 1e38 < abs(void) < 1e39:
            # Programs round the largest float32 in different ways, even within one file.
            values = np.ma.getdata(converted)
            near = np.abs(values / void - 1) < 1e-5
            if np.any(near):
                converted = converted.copy()
                np.ma.getdata(converted)[near] = void
        return converted

    return Source(replace(raster, dtype=dtype, nodata=void), read)


def unmasked(output: Output) -> Output:
    """Mark masked samples by a nodata value that no valid sample has. May read `output` once."""
    raster = output.raster
    if not raster.masked:
        return output
    dtype, nodata = raster.dtype, raster.nodata
    if nodata is None:
        dtype, nodata = _free_value(output)
    return output.converted(
        replace(raster, dtype=dtype, nodata=nodata, masked=False),
        lambda samples: np.ma.filled(samples.astype(dtype), nodata or 0),
    )


def unpacked(output: Output) -> Output:
    """Apply the scale and offset, for a format that has no place for them."""
    raster = output.raster
    if not raster.about.packed:
        return output
    about = replace(raster.about, scale=1.0, offset=0.0)
    nodata = math.nan if raster.masked or raster.nodata is not None else None
    heights = Raster(raster.shape, np.dtype(np.float64), nodata, about=about)
    return output.converted(heights, raster.heights)


def value_range(output: Output) -> tuple[float, float, bool]:
    """The least and greatest valid sample (inf and -inf if none), and whether any is void."""
    low, high, voids = math.inf, -math.inf, False
    for _, _, samples in output.pieces():
        valid = np.ma.getdata(samples)[~output.raster.voids(samples)]
        voids |= valid.size < samples.size
        if valid.size:
            low, high = min(low, float(valid.min())), max(high, float(valid.max()))
    return low, high, voids


def _free_value(output: Output) -> tuple[np.dtype, float | None]:
    dtype = output.raster.dtype
    low, high, voids = value_range(output)
    if not voids:
        return dtype, None
    if dtype.kind == "f":
        return dtype, math.nan
    limits = np.iinfo(dtype)
    free = [end for end in (limits.min, limits.max) if not low <= end <= high]
    if free:
        return dtype, free[0] if dtype.kind == "i" else free[-1]
    if dtype.itemsize == 4:
        return np.dtype(np.float64), math.nan
    wider = np.dtype(f"i{2 * dtype.itemsize}")
    return wider, np.iinfo(wider).min

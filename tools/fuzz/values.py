"""Random changes to plain values, which favour the ends of ranges."""

import math
import struct

import numpy as np

FLOATS = (
    *(0.0, -0.0, 1.0, -1.0, 0.5, 90.0, -90.0, 180.0, 360.0, 5e-324, 1e-300, 1e-45, 1e-37, 1e-9),
    *(1e9, 2.0**53, 1e37, 3.4e38, -3.4e38, 1e99, -1e99, 1e155, 1.7e308, -1.7e308),
    *(math.inf, -math.inf, math.nan),
)
# Names that the format or a writer gives a meaning, and text that a writer may choke on.
WORDS = (
    *("kind", "model", "bound", "unit", "shape", "type", "tile", "nodata", "keep", "masked"),
    *("grid", "curves", "recurrent", "bivariate", "bernstein", "triangular", "affine", "indexed"),
    *("generalized", "unfolded", "i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "m", "deg", "ft"),
    *("crs", "place", "scale", "offset", "tags", "axes", "dataset", "flipped", "form", "members"),
    *("feature", "geometry", "geometries", "vertices", "bbox", "id", "properties", "features"),
    *("coordinates", "fid", "wkb", "x", "y", "z", "int64", "category", "datetime64[ns]", "object"),
    *("_FillValue", "scale_factor", "valid_range", "units", "CLASS", "NAME", "DIMENSION_LIST"),
    *("AREA_OR_POINT", "EPSG:4326", "EPSG:4979", "EPSG:5703", "EPSG:0", "GEOGCS[", "2020-13-45"),
    *(
        "",
        " ",
        ".",
        "..",
        "/",
        "a/b",
        "a=b",
        "a\0b",
        "\n",
        '"',
        "<&>",
        "%s{}",
        "é" * 300,
        "\U0001f30d",
    ),
)
_SIZES = (90, 91, 180, 360, 767, 768, 1000, 4326, 32767, 999_999_999)


def integer(rng, old=0):
    choice = rng.random()
    if choice < 0.35:
        return old + rng.choice((-2, -1, 1, 2))
    if choice < 0.55:
        return rng.randrange(17)
    if choice < 0.65:
        return rng.choice((old * 2, old // 2, -old, old ^ 1 << rng.randrange(8), *_SIZES))
    power = rng.choice((7, 8, 15, 16, 22, 23, 30, 31, 32, 53, 62, 63, 64, rng.randrange(64)))
    return rng.choice((1, 1, -1)) * ((1 << power) + rng.choice((-1, 0, 1)))


def tree(rng, value, depth=0):
    """Change one thing in what MessagePack or JSON holds."""
    if isinstance(value, dict) and rng.random() < 0.97:
        key, choice = rng.choice([*value] or [""]), rng.random()
        if value and choice < 0.7:
            return value | {key: tree(rng, value[key], depth + 1)}
        others = {k: v for k, v in value.items() if k != key or choice > 0.85}
        return others | {rng.choice(WORDS): anything(rng)} if choice > 0.77 else others
    if isinstance(value, list) and value and rng.random() < 0.9:
        at = rng.randrange(len(value))
        new = rng.choice([[tree(rng, value[at], depth + 1)]] * 4 + [[], [value[at]] * 2])
        return value[:at] + new + value[at + 1 :]
    if rng.random() < 0.2:
        return anything(rng)
    if type(value) in (int, float):
        if type(value) is float or rng.random() < 0.3:
            return rng.choice((*FLOATS, value * 2, -value))
        return min(max(integer(rng, value), -(1 << 63)), (1 << 64) - 1)
    if isinstance(value, str):
        changed = raw(rng, value.encode(errors="replace")).decode(errors="replace")
        return rng.choice(WORDS) if rng.random() < 0.6 else changed
    return raw(rng, value) if isinstance(value, bytes) else not value


def anything(rng):
    def simple():
        number = min(max(integer(rng), -(1 << 63)), (1 << 64) - 1)
        return rng.choice((None, True, number, number, rng.choice(FLOATS), rng.choice(WORDS)))

    value = simple()
    for _ in range(rng.choice((0,) * 12 + (1, 1, 1, 1, 2, 3, 70))):
        others = [simple() for _ in range(rng.choice((0, 1, 3, 5)))]
        value = rng.choice(([value, *others], [value] * 4, {rng.choice(WORDS): value}))
        if len(repr(value)) > 2000:
            value = [0]
    return value


def array(rng, values, largest):
    """Change a few entries, a run of them, or all, keeping them within `largest` in size."""
    flat = values.ravel().copy()
    for _ in range(rng.choice((1, 1, 2, 6)) if flat.size else 0):
        at, count = rng.randrange(flat.size), rng.choice((1, 1, 1, 4, flat.size))
        if flat.dtype.kind == "f" and rng.random() < 0.5:
            new = np.nan_to_num(rng.choice(FLOATS)).clip(-largest, largest)
        else:
            new = min(max(integer(rng, int(flat[at])), -largest), largest)
        flat[at : at + count : rng.choice((1, 2))] = new
    return flat.reshape(values.shape)


def in_place(rng, data):
    """Change bytes but not their number."""
    out = bytearray(data)
    if len(out) >= 4 and rng.random() < (0.6 if len(out) in (4, 8) else 0.1):
        value = rng.choice(FLOATS)
        wide = len(out) >= 8 and (len(out) == 8 or rng.random() < 0.5)
        new = (
            struct.pack("<d", value)
            if wide
            else struct.pack("<f", min(max(value, -3.4e38), 3.4e38))
        )
        at = rng.randrange(len(out) // len(new)) * len(new)
        out[at : at + len(new)] = new
        return bytes(out)
    for _ in range(rng.choice((1, 1, 1, 2, 8)) if out else 0):
        at = rng.randrange(len(out) if rng.random() < 0.7 else min(len(out), 4))
        out[at] = rng.choice((out[at] ^ 1 << rng.randrange(8), integer(rng, out[at]) % 256))
    return bytes(out)


def raw(rng, data):
    if data and rng.random() < 0.6:
        return in_place(rng, data)
    start = rng.randint(0, len(data))
    end = rng.choice((start, start + 1, start + rng.randrange(16), len(data)))
    new = (
        b"",
        data[start:end] * 2,
        filler(rng, rng.choice((1, 3, 40))),
        rng.choice(WORDS).encode(),
    )
    return data[:start] + rng.choice(new) + data[end:]


def filler(rng, size):
    return rng.choice((b"\0", b"\xff")) * size if rng.random() < 0.2 else rng.randbytes(size)

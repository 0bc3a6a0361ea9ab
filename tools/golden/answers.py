"""What a golden file gives: the same functions record it once and check it ever after."""

import hashlib
import io
import json

import numpy as np

import fraccodec
from fraccodec.container import Reader
from fraccodec.options import DecodeOptions
from fraccodec.vector.layers import LayerReader

_INFO_KEYS = (
    *("model", "bound", "unit", "crs", "transform", "registration", "value_scale", "value_offset"),
    *(
        "nodata",
        "keep_levels",
        "label",
        "tags",
        "band_tags",
        "geodesic",
        "layer",
        "layers",
        "columns",
    ),
    "bands",
)


def decode(blob, request, threads=None):
    """The arrays of one view, by name."""
    with fraccodec.open(io.BytesIO(blob)) as file:
        if "resolution" in request:
            request = request | {"resolution": f"{request['resolution']}{file.unit or ''}"}
        if len(names := getattr(file, "layers", ())) > 1:
            layers = (file.read(**request, layer=name, threads=threads) for name in names)
            found = [line for lines in layers for line in lines]
        else:
            found = file.read(**request, threads=threads)
    if isinstance(found, list):
        shapes = np.array([line.shape for line in found], np.int64).reshape(-1, 2)
        return {"shapes": shapes, "coordinates": np.concatenate([[], *map(np.ravel, found)])}
    if np.ma.isMaskedArray(found):
        return {"samples": found.data, "mask": np.ma.getmaskarray(found)}
    return {"samples": found}


def read_store(path):
    """Every array of an HDF5 file or a Zarr group, by name."""
    if path.suffix == ".h5":
        import h5py

        import fraccodec.hdf5  # noqa: F401

        with h5py.File(path) as file:
            return {name: dataset[...] for name, dataset in file.items()}
    import zarr

    return {name: array[...] for name, array in sorted(zarr.open_group(path, mode="r").arrays())}


def fingerprint(array):
    little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    digest = hashlib.sha256(little.tobytes()).hexdigest()
    return {"dtype": little.dtype.str, "shape": list(array.shape), "sha256": digest}


def meaning(blob):
    """What the file says besides its numbers, as JSON holds it."""
    with fraccodec.open(io.BytesIO(blob)) as file:
        info = file.info()
    found = {"info": {key: info[key] for key in _INFO_KEYS if info.get(key) is not None}}
    if "FEAT" in info["sections"]:
        features = LayerReader(Reader.from_bytes(blob)).read(DecodeOptions()).features
        rows = (
            {"shape": f.shape.kind and _shape(f.shape), "properties": f.properties}
            | {"id": f.id, "members": f.members}
            for f in features
        )
        found["features"] = {
            number: kept
            for number, row in enumerate(rows)
            if (kept := {key: value for key, value in row.items() if value})
        }
    return json.loads(json.dumps(found, default=lambda binary: {"hex": binary.hex()}))


def _shape(shape):
    return [shape.kind.name, [*map(_shape, shape.listed)] or shape.lines]

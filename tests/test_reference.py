"""The second decoder in spec/reference agrees with the package and with the golden files."""

import ast
import hashlib
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import shapely

import fraccodec
from spec import reference
from spec.reference import chunks, grid_scales

ROOT = Path(__file__).parents[1]
GOLDEN = ROOT / "spec" / "golden"
REFUSALS = {
    "corrupt": reference.Corrupt,
    "foreign": reference.Corrupt,
    "unsupported": reference.Unknown,
    "limit": reference.TooLarge,
}


def golden(pattern):
    paths = sorted(GOLDEN.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.stem}")


def assert_same_bits(ours, theirs):
    assert (type(ours), ours.dtype, ours.shape) == (type(theirs), theirs.dtype, theirs.shape)
    np.testing.assert_array_equal(np.ma.getmaskarray(ours), np.ma.getmaskarray(theirs))
    bits = f"u{ours.itemsize}"
    np.testing.assert_array_equal(np.asarray(ours).view(bits), np.asarray(theirs).view(bits))


def assert_close(ours, theirs):
    """The tolerance of spec/models.md, and the one rounding that a float32 output may add."""
    assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
    largest = np.nanmax(np.abs(theirs), initial=0)
    np.testing.assert_allclose(ours, theirs, atol=1e-9 * largest, rtol=np.finfo(ours.dtype).eps)


def test_it_imports_only_numpy_msgpack_and_the_standard_library():
    imported = set()
    for path in (ROOT / "spec" / "reference").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {name.name.split(".")[0] for name in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.split(".")[0])
    assert imported - sys.stdlib_module_names == {"numpy", "msgpack"}


def test_the_command_prints_the_worked_example_and_refuses_it_cut_short(tmp_path):
    page = (ROOT / "spec" / "container.md").read_text("utf-8")
    listing = re.findall(r"^ *((?:[0-9a-f]{2} )+) ", page.split("```")[1], re.MULTILINE)
    data = bytes.fromhex("".join(listing))

    def run(contents):
        (tmp_path / "example.frac").write_bytes(contents)
        command = [sys.executable, "-m", "spec.reference", tmp_path / "example.frac"]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    assert run(data).stdout.splitlines() == ["10 10 10 12", "10 10 12 12"]
    refusal = run(data[:-1])
    assert (refusal.returncode, refusal.stdout) == (1, "")
    assert refusal.stderr.startswith("Corrupt: ")


# Golden files


def named_arrays(decoded):
    if isinstance(decoded, list):
        return {
            "shapes": np.array([line.shape for line in decoded], "<i8").reshape(-1, 2),
            "coordinates": np.concatenate([np.empty(0), *(line.ravel() for line in decoded)]),
        }
    if np.ma.isMaskedArray(decoded):
        return {"samples": decoded.data, "mask": np.ma.getmaskarray(decoded)}
    return {"samples": decoded}


def assert_recorded(array, record):
    array = array.astype(array.dtype.newbyteorder("<"))
    assert (array.dtype, list(array.shape)) == (np.dtype(record["dtype"]), record["shape"])
    assert hashlib.sha256(array.tobytes()).hexdigest() == record["sha256"]


def record_of(path):
    return json.loads(path.with_suffix(".json").read_text("utf-8"))


def recorded_shape(geometry):
    kind, parts = geometry["type"], geometry.get("coordinates")
    if kind == "GeometryCollection":
        return [kind, [recorded_shape(part) for part in geometry["geometries"]]]
    if kind == "MultiPolygon":
        return [kind, [["Polygon", len(rings)] for rings in parts]]
    return [kind, 1 if kind in ("Point", "LineString") else len(parts)]


def recorded_feature(feature):
    geometry = feature.pop("geometry")
    feature["shape"] = geometry and recorded_shape(geometry)
    kept = {key: value for key, value in feature.items() if value not in (None, {})}
    return json.loads(json.dumps(kept, default=lambda binary: {"hex": binary.hex()}))


@golden("[gc]*/*.frac")
def test_a_golden_file_gives_its_values(path):
    file, record = reference.load(path.read_bytes()), record_of(path)
    for number, view in enumerate(record["views"]):
        arrays = named_arrays(file.decode(**view["request"]))
        assert arrays.keys() == view["arrays"].keys()
        for name, array in arrays.items():
            if "tolerance" in view:
                with np.load(path.with_suffix(".npz")) as listed:
                    expected = listed[f"{number}.{name}"]
                assert (array.dtype, array.shape) == (expected.dtype, expected.shape)
                np.testing.assert_allclose(array, expected, rtol=0, atol=view["tolerance"])
            else:
                assert_recorded(array, view["arrays"][name])

    if "features" in record:
        _, features = file.features()
        assert {n: recorded_feature(features[int(n)]) for n in record["features"]} == record[
            "features"
        ]
    if "transform" in record.get("info", {}):
        assert list(file.raster.place()) == record["info"]["transform"]


@golden("refused/*/*.frac")
def test_a_faulty_golden_file_is_refused(path):
    with pytest.raises(REFUSALS[path.parent.name]):
        file = reference.load(path.read_bytes())
        file.features() if isinstance(file, reference.CurveFile) else file.decode()


def stored_chunks(store, name):
    """The shape of an array's chunks, and the corner and the bytes of each."""
    if store.suffix == ".h5":
        with h5py.File(store) as file:
            dataset = file[name].id
            corners = [
                dataset.get_chunk_info(k).chunk_offset for k in range(dataset.get_num_chunks())
            ]
            return file[name].chunks, {at: dataset.read_direct_chunk(at)[1] for at in corners}
    folder = store / name
    if (folder / ".zarray").exists():
        shape = json.loads((folder / ".zarray").read_text())["chunks"]
    else:
        shape = json.loads((folder / "zarr.json").read_text())["chunk_grid"]["configuration"][
            "chunk_shape"
        ]
    return shape, {
        tuple(
            np.array(re.findall(r"\d+", str(path.relative_to(folder))), int) * shape
        ): path.read_bytes()
        for path in folder.rglob("[0-9]*")
        if path.is_file()
    }


@golden("stores/*.[hz]*")
def test_a_golden_store_gives_its_values(path):
    (view,) = record_of(path)["views"]
    for name, record in view["arrays"].items():
        shape, stored = stored_chunks(path, name)
        padded = np.zeros(np.add(record["shape"], shape), record["dtype"])
        for corner, data in stored.items():
            file = reference.load(data)
            assert file.grid.shape == chunks.grid_shape(shape)
            place = tuple(map(slice, corner, np.add(corner, shape)))
            padded[place] = file.chunk().reshape(shape)
        assert_recorded(padded[tuple(map(slice, record["shape"]))], record)


# Files that the package writes today


def terrain(name, rows, columns):
    with rasterio.open(ROOT / "corpora" / name) as source:
        heights = source.read(1)
    return np.pad(heights, ((0, rows), (0, columns)), mode="reflect")[:rows, :columns]


def hills(rows=40, columns=45):
    return terrain("jacksboro_3s.tif", rows, columns)


def lidar():
    return terrain("prairie_lidar_1m.tif", 40, 45)


def with_patches(heights, *values):
    heights = heights.copy()
    for k, value in enumerate(values):
        heights[3 + 9 * k : 10 + 9 * k, 5 * k : 20 + 5 * k] = value
    return heights


GRIDS = {
    "lossless": lambda: (hills(), {}),
    "bounded": lambda: (hills(), {"max_error": 3}),
    "best": lambda: (hills(70, 90), {"max_error": 1, "effort": "best"}),
    "seam": lambda: (hills(20, 770), {"max_error": 4, "effort": "fast"}),
    "one row": lambda: (hills(1, 30).astype("u2"), {"max_error": 1}),
    "wide integers": lambda: (hills().astype("i4") ** 3 + 7, {}),
    "floats": lambda: (lidar(), {"max_error": 0.02}),
    "remainders": lambda: (lidar(), {}),
    "tails": lambda: (lidar().astype("f8") + 0.1, {}),
    "palette": lambda: (np.sqrt(hills() // 8, dtype="f8"), {}),
    "labels": lambda: ((hills() // 40 * 37 % 11).astype("u1"), {}),
    "not finite": lambda: (with_patches(lidar(), np.nan, -np.inf), {"max_error": 0.1}),
    "void and lake": lambda: (
        with_patches(hills(), -1, 450),
        {"max_error": 5, "nodata": -1, "keep_levels": [450]},
    ),
    "masked": lambda: (np.ma.masked_equal(with_patches(hills(), 0), 0), {"max_error": 2}),
    "both zeros": lambda: (with_patches(hills().astype("f4"), 0.0, -0.0), {}),
    "both zeros below": lambda: (with_patches(-hills().astype("f4"), -0.0, 0.0), {}),
}
GRID_REQUESTS = [
    {},
    {"scale": 1 / 3},
    {"scale": 0.11},
    {"scale": 0.25, "window": (0, 7, 1, 20)},
    {"scale": 1.5, "detail": 0},
    {"scale": 4, "detail": 1.5},
]


@pytest.mark.parametrize("case", GRIDS)
def test_grids_match_bit_for_bit(case):
    heights, options = GRIDS[case]()
    data = fraccodec.encode_grid(heights, **options)
    file = reference.load(data)
    for request in GRID_REQUESTS:
        assert_same_bits(file.decode(**request), fraccodec.decode_grid(data, **request))


def test_a_whole_terrain_matches_in_each_part():
    data = fraccodec.encode_grid(hills(344, 403), max_error=2)
    file = reference.load(data)
    assert all(file.grid.file.blocks("TIL1"))
    for scale in (1 / 16, 1 / 5, 1):
        assert_same_bits(file.decode(scale), fraccodec.decode_grid(data, scale=scale))


@pytest.mark.parametrize("model", ["bivariate", "bernstein", "triangular"])
@pytest.mark.parametrize("options", [{"max_error": 2}, {"step": 6}], ids=str)
def test_the_papers_grids_match(model, options):
    data = fraccodec.encode_grid(with_patches(hills().astype("f8"), np.nan), model=model, **options)
    file = reference.load(data)
    assert_same_bits(file.decode(), fraccodec.decode_grid(data))
    for request in ({"scale": 0.3}, {"scale": 0.7}, {"scale": 3, "detail": 0.5}):
        assert_close(file.decode(**request), fraccodec.decode_grid(data, **request))


@pytest.mark.parametrize(("width", "height"), [(9, 7), (20, 100), (64, 64)])
def test_pixels_over_the_extent_match_and_lie_in_the_same_place(width, height):
    data = (GOLDEN / "grids" / "georeferenced-in-full.frac").read_bytes()
    file = reference.load(data)
    grid, raster = file.grid, file.raster
    down, across = (
        grid_scales.Axis(0.5 / (outputs / n) - 0.5, outputs / n, outputs)
        for outputs, n in zip((height, width), grid.shape, strict=True)
    )
    with fraccodec.open(io.BytesIO(data)) as opened, np.errstate(all="ignore"):
        ours = grid_scales.decode(grid, down, across, 1.0)
        assert_same_bits(ours, opened.read(size=(width, height)))
        place = raster.place(down.origin, across.origin, down.scale, across.scale)
        assert place == pytest.approx(opened.transform_for(size=(width, height)), rel=1e-12)
        samples, mask = grid.level(1)
        heights = np.where(grid.holes(samples, mask), np.nan, raster.heights(samples))
        np.testing.assert_array_equal(heights, opened.read(heights=True))


@pytest.mark.parametrize(
    ("dtype", "max_error", "nodata"),
    [(">i2", 2.5, None), ("u1", 40, 0), ("<f4", 0.1, 0), (">f8", 0.003, None)],
)
def test_chunks_are_rounded_and_laid_out_alike(dtype, max_error, nodata):
    pytest.importorskip("zarr")
    chunk = with_patches(lidar() * 9 % 256, 0).astype(dtype).reshape(2, 1, 20, 45).copy(order="F")
    data = fraccodec.zarr.FracCompressor(max_error=max_error, nodata=nodata).encode(chunk)
    decoded = reference.load(bytes(data)).chunk()
    assert decoded.dtype == chunk.dtype and decoded.flags.f_contiguous
    np.testing.assert_array_equal(decoded, chunks.rounded(chunk, max_error, nodata))


def lines_of(name, count):
    features = json.loads((ROOT / "corpora" / name).read_text("utf-8"))["features"][:count]
    return [shapely.get_coordinates(shapely.geometry.shape(f["geometry"])) for f in features]


def islands():
    return [shapely.LineString(line[:300]) for line in lines_of("greek_islands.geojson", 3)]


def walk(dimensions):
    return np.random.default_rng(dimensions).normal(size=(150, dimensions)).cumsum(axis=0)


def mosaic():
    points = shapely.multipoints(np.random.default_rng(0).random((20, 2)) * 100)
    return list(shapely.voronoi_polygons(points).geoms)


def contours():
    lines = lines_of("prairie_contours.geojson", 12)
    return [shapely.force_3d(shapely.LineString(line[:80]), k / 10) for k, line in enumerate(lines)]


def antimeridian():
    return [shapely.LineString((walk(2) + np.array([0, 240])) % 360 - 180)]


ON_THE_GLOBE = {"crs": "EPSG:4326"}
# The geometries, how to encode them, and a resolution.
CURVES = {
    "lossless": lambda: (islands(), ON_THE_GLOBE, "100m"),
    "doubles": lambda: ([shapely.LineString(walk(3)), shapely.Point(1, 2)], {}, 0.5),
    "turns": lambda: (islands(), {"max_error": "60m", **ON_THE_GLOBE}, "30m"),
    "deltas": lambda: (islands(), {"max_error": "12m", **ON_THE_GLOBE}, "30m"),
    "scattered": lambda: (
        list(map(shapely.LineString, lines_of("aegean.geojson", None)[-150:])),
        {"max_error": "300m", **ON_THE_GLOBE},
        "100m",
    ),
    "antimeridian": lambda: (antimeridian(), {"max_error": "50km", **ON_THE_GLOBE}, "20000m"),
    "shared borders": lambda: (mosaic(), {"max_error": 2}, 5),
    "constant z": lambda: (contours(), {"max_error": 0.5}, 1),
    "varying z": lambda: ([shapely.LineString(walk(3))], {"max_error": 1, "effort": "best"}, 0.5),
}
CURVE_REQUESTS = [{}, {"scale": 0.4}, {"scale": 0.03}, {"scale": 3}, {"scale": 8, "detail": 0.3}]


def compare_lines(data, resolution, check):
    file = reference.load(data)
    with fraccodec.open(io.BytesIO(data)) as opened:
        pairs = [(file.decode(**asked), opened.read(**asked)) for asked in CURVE_REQUESTS]
        bare = float(str(resolution).removesuffix("m"))
        pairs.append((file.decode(resolution=bare), opened.read(resolution=resolution)))
    for ours, theirs in pairs:
        assert ours
        for our_line, their_line in zip(ours, theirs, strict=True):
            check(our_line, their_line)


@pytest.mark.parametrize("case", CURVES)
def test_curves_match_bit_for_bit(case):
    geometries, options, resolution = CURVES[case]()
    compare_lines(fraccodec.encode_features(geometries, **options), resolution, assert_same_bits)


@pytest.mark.parametrize("model", ["affine", "generalized", "indexed", "unfolded", "bernstein"])
@pytest.mark.parametrize("options", [{"max_error": 1}, {"step": 12}], ids=str)
def test_the_papers_curves_match(model, options):
    lines = [walk(2), np.abs(walk(3))]
    if model == "affine":
        for line, direction in zip(lines, (-1, 1), strict=True):
            line[:, 0] = direction * np.abs(line[:, 0]).cumsum() / 5
    compare_lines(fraccodec.encode_curves(lines, model=model, **options), 0.5, assert_close)


def test_features_match():
    data = fraccodec.encode_features(
        [*mosaic(), None, shapely.MultiPoint(walk(2)[:3])], max_error=1
    )
    _, features = reference.load(data).features(scale=2)
    ours = [f["geometry"] and shapely.geometry.shape(f["geometry"]) for f in features]
    assert ours == list(fraccodec.decode_geometries(data, scale=2))

"""The tree and the limits are as the docs say."""

import ast
import fnmatch
import graphlib
import re
from pathlib import Path

from fraccodec import limits

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"__init__", "__main__", "hdf5", "zarr", "dask", "rasterio"},
    {"cli", "adapters"},
    {"files", "viewer"},
    {"raster", "vector"},
    {"text"},
    {"grid", "curve"},
    {"container", "ifs"},
    {"_native"},
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "fraccodec").rglob("*.py")
}


BY_NAME = ("import_module", "__import__")


def named(argument, module):
    """The modules that a call may import. A part of the name that is computed may be anything."""
    pieces = argument.values if isinstance(argument, ast.JoinedStr) else [argument]
    known = {"{__package__}": module.rpartition(".")[0]}
    pattern = "".join(
        piece.value if isinstance(piece, ast.Constant) else known.get(ast.unparse(piece), "*")
        for piece in pieces
    )
    return set(fnmatch.filter(MODULES, pattern)) - {module}


def imports(module, computed=True):
    """Those inside functions too, and those made by name."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(BY_NAME):
            wanted = computed or isinstance(node.args[0], ast.Constant)
            found |= named(node.args[0], module) if wanted else set()
    return found & MODULES.keys() - {"fraccodec"}


def part(module):
    return [*module.split("."), "__init__"][1]


def depth(module):
    return next((n for n, layer in enumerate(LAYERS) if part(module) in layer), len(LAYERS))


def test_imports_run_one_way():
    upward = [
        (module, other)
        for module in MODULES
        for other in imports(module)
        if module != "fraccodec"
        and part(other) != part(module)
        and depth(other) <= min(depth(module), len(LAYERS) - 1)
    ]
    assert upward == []


def test_an_import_by_name_is_seen():
    def seen(text):
        return named(ast.parse(text, mode="eval").body, "fraccodec.grid.guide")

    assert seen('"fraccodec.hdf5"') == {"fraccodec.hdf5"}
    assert "fraccodec.cli" in seen("name")
    assert {part(name) for name in seen('f"{__package__}.{name}"')} == {"grid"}


def test_there_are_no_cycles():
    order = graphlib.TopologicalSorter({name: imports(name, computed=False) for name in MODULES})
    assert set(order.static_order()) == set(MODULES)


def test_the_page_of_limits_is_right():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (2\^)?(\d+)( - 1)? \|", page, re.M)
    stated = {
        name: (2 ** int(n) if power else int(n)) - bool(less) for name, power, n, less in rows
    }
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}

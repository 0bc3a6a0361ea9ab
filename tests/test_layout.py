"""The tree and the limits are as the docs say."""

import ast
import graphlib
import re
from pathlib import Path

from fraccodec import limits

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"__init__", "__main__", "hdf5", "zarr", "dask"},
    {"cli", "adapters"},
    {"api"},
    {"formats"},
    {"features"},
    {"grid", "curve"},
    {"container", "ifs"},
    {"_native"},
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "fraccodec").rglob("*.py")
}


def imports(module):
    """Those inside functions too. The package's own `__init__` loads its names lazily."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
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
        if part(other) != part(module) and depth(other) <= min(depth(module), len(LAYERS) - 1)
    ]
    assert upward == []


def test_there_are_no_cycles():
    order = graphlib.TopologicalSorter({module: imports(module) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


def test_the_page_of_limits_is_right():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (2\^)?(\d+)( - 1)? \|", page, re.M)
    stated = {
        name: (2 ** int(n) if power else int(n)) - bool(less) for name, power, n, less in rows
    }
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}

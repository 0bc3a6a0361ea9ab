"""The golden files of spec/golden: how they were made, and how they are read."""

from pathlib import Path

GOLDEN = Path(__file__).parents[2] / "spec" / "golden"
MANIFEST = GOLDEN / "SHA256SUMS"


def manifest():
    """The hash of each file, by its path in the folder."""
    lines = MANIFEST.read_text().splitlines() if MANIFEST.exists() else []
    return {name: digest for digest, name in map(str.split, lines)}

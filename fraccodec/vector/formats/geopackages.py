"""What a GeoPackage holds besides its layers of features."""

import sqlite3
from contextlib import closing
from pathlib import Path

_RASTERS = ("tiles", "2d-gridded-coverage")


def has_layers(path: Path) -> bool:
    """False for one that holds only rasters."""
    return "features" in _contents(path).values() or not rasters(path)


def rasters(path: Path) -> list[str]:
    return [name for name, kind in _contents(path).items() if kind in _RASTERS]


def _contents(path: Path) -> dict[str, str]:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
        try:
            return dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))
        except sqlite3.Error:
            return {}  # The reader says what is wrong with it.

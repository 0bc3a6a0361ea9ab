"""An array of a netCDF, HDF5 or Zarr source, as its library hands it over."""

import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fraccodec.errors import FraccodecError, InputError


@dataclass(frozen=True)
class Variable:
    """`name` is its path in the file. `dimensions` are paths too, or None where there is none.

    `read` gives what is stored. `read_masked` gives that with the library's own mask, if it has
    one. `default_fill` is what unwritten samples hold when no attribute names a value.
    `max_error` is the bound of our own codec, if that holds the chunks.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    dimensions: tuple[str | None, ...]
    attributes: Mapping[str, Any]
    read: Callable[[tuple], np.ndarray]
    read_masked: Callable[[tuple], np.ndarray] | None = None
    default_fill: float | None = None
    max_error: float = 0

    @property
    def title(self) -> str:
        return self.name.rpartition("/")[2]

    def text(self, key: str) -> str:
        return str(self.attributes.get(key, "")).strip()

    def number(self, key: str, default: float) -> float:
        try:
            return float(self.attributes.get(key, default))
        except (TypeError, ValueError):
            raise InputError(
                f"{key} of {self.name} is {self.attributes[key]!r}, not a number. Correct it"
            ) from None

    def values(self, index: tuple = (...,)) -> np.ndarray:
        """What is stored, with the scale and offset applied."""
        stored = np.asarray(self.read(index))
        if stored.dtype.kind not in "iuf":
            return stored
        stored = stored.astype(self.sample_type)
        scale, offset = self.number("scale_factor", 1), self.number("add_offset", 0)
        return stored if (scale, offset) == (1, 0) else stored.astype(np.float64) * scale + offset

    @property
    def sample_type(self) -> np.dtype:
        if self.dtype.kind == "i" and self.text("_Unsigned").lower() == "true":
            return np.dtype(f"u{self.dtype.itemsize}")
        return self.dtype.newbyteorder("=")

    def find(self, name: str, variables: Mapping[str, "Variable"]) -> "Variable | None":
        """The variable that `name` means here: in this group, or in the nearest above it."""
        groups = [] if name.startswith("/") else self.name.split("/")[:-1]
        for depth in range(len(groups), -1, -1):
            path = posixpath.normpath("/".join([*groups[:depth], name.lstrip("/")]))
            if path in variables:
                return variables[path]
        return None

    def coordinates(self, variables: Mapping[str, "Variable"]) -> list["Variable"]:
        """Those named after its dimensions, and then those that it lists."""
        own = (variables.get(name or "") for name in self.dimensions)
        listed = (self.find(name, variables) for name in self.text("coordinates").split())
        return list({each.name: each for each in (*own, *listed) if each}.values())


def plain_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are text, numbers or lists of them, as Python's own types."""
    found = {}
    for key, value in attributes.items():
        items = [
            item.decode(errors="replace") if isinstance(item, bytes) else item
            for item in np.ravel(value).tolist()
        ]
        if items and all(type(item) in (str, int, float) for item in items):
            # h5py escapes bytes that are not UTF-8, which nothing else can store.
            items = [x.encode(errors="replace").decode() if type(x) is str else x for x in items]
            found[str(key)] = items[0] if len(items) == 1 else items
    return found


def numbers(attributes: Mapping[str, Any], *keys: str) -> list[float]:
    """The numbers in these attributes, even where a program wrote them as text."""
    found = []
    for value in (attributes.get(key, []) for key in keys):
        if isinstance(value, str):
            value = re.findall(r"[^\s,{}]+", value)
        for item in value if isinstance(value, list) else [value]:
            with suppress(ValueError):
                found.append(float(item) if isinstance(item, str) else item)
    return found


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Each library has its own ways to say that a file is damaged."""
    try:
        yield
    except FraccodecError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path.name}: {cause}. Restore it from a copy") from None

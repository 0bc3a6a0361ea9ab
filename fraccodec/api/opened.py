"""What the grids and the curves that `fraccodec.open` returns have in common."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Self

from fraccodec.api import inspection
from fraccodec.container import Reader


class OpenFile:
    """An open .frac file. Blocks are read only when they are needed."""

    def __init__(self, container: Reader) -> None:
        self._container = container
        # `fraccodec.open` puts here the stream that it opened.
        self._owned = ExitStack()

    @property
    def kind(self) -> str:
        """Either "grid" or "curves"."""
        return inspection.kind_of(self._container)

    def info(self) -> dict[str, Any]:
        """What `fraccodec info --json` prints."""
        return inspection.describe(self._container)

    def maps(self) -> Iterator[dict[str, Any]]:
        """The IFS code, a map at a time."""
        # A generator holds this object, which would otherwise close the file when collected.
        yield from inspection.maps(self._container)

    def close(self) -> None:
        """Close the file if it was opened from a path."""
        self._owned.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

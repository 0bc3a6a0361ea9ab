"""What the decoder asks of a block, whatever its coding."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from fraccodec._native import kernels
from fraccodec.curve.lines import Integers

KNOTS_ONLY = -1


class View(NamedTuple):
    """How far to iterate the maps."""

    # Iterations past scale 1, or KNOTS_ONLY.
    doublings: int = 0
    # In units of y. Above 0, it asks for more iterations until segments are about this short.
    spacing: float = 0.0
    detail: float = 1.0


class Block(Protocol):
    """A parsed block. `places` number its pieces."""

    @property
    def held(self) -> float:
        """About how many vertices' worth of memory it takes."""

    def size(self, places: Integers, view: View) -> float:
        """At least the number of vertices that `render` gives."""

    def render(self, places: Integers, view: View) -> kernels.Polylines: ...

    def maps(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each map, after the place of its piece."""

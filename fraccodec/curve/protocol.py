"""What the codec asks of a papers' model: the module `fraccodec.curve.models.<name>`.

The codec cuts lines into arcs, stores the two ends of each exactly, and hands the model one arc
at a time, moved so that it starts at the origin and scaled so that plain Euclidean distance is in
the bound's unit. Sharing, topology, the globe, overviews and blocks are the codec's business.
"""

from collections.abc import Iterator
from importlib import import_module
from typing import Any, Protocol, cast

from fraccodec.curve.lines import Floats, Integers


class Curve(Protocol):
    """One decoded arc."""

    def size(self, doublings: int) -> float:
        """At least the number of vertices in `render(doublings, ...)`, found without rendering."""

    def render(self, doublings: int, detail: float) -> Floats:
        """The vertices, ends included, at scale `2 ** doublings` (0 or more).

        Each source segment has `2 ** doublings` segments. `detail`, from 0 to 1, multiplies
        whatever is added past scale 1.
        """

    def knots(self) -> Floats:
        """The interpolation points, ends included."""

    def maps(self) -> Iterator[dict[str, Any]]:
        """One dict of plain numbers and lists for each map."""

    def dimension(self) -> float | None:
        """The box-counting dimension, where the factors give it."""


class Fitting(Protocol):
    """One arc being encoded. Its `code` is never empty."""

    code: bytes

    def tighten(self, segments: Integers) -> bool:
        """Change `code` near these source segments, which break the topology, or give up."""


class Model(Protocol):
    def fit(
        self, points: Floats, *, bound: float | None, step: int | None, factors: str, floor: Floats
    ) -> Fitting:
        """Fit (n, 2) or (n, 3) finite `points`, with n of at least 3.

        `points[0]` is the origin, and so is `points[-1]` on a closed arc. With a `bound` (above
        0), the Hausdorff distance is within it at scale 1 and at every finer scale. Without one
        there is a `step`, and the code is the pure IFS. No coordinate decodes below its `floor`,
        which may be -inf. Raises InputError for unsuitable points.
        """

    def load(self, code: bytes, end: Floats) -> Curve:
        """Parse an untrusted `code`; `end` is the `points[-1]` that it was fitted to."""


def find_model(name: str) -> Model:
    return cast(Model, import_module(f"fraccodec.curve.models.{name}"))

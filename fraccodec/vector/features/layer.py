"""A layer in memory: features in order, and all their lines in the same order."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from fraccodec.curve import Lines
from fraccodec.errors import InputError, warn
from fraccodec.vector.features import shapes
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.sections import Feature
from fraccodec.vector.features.shapes import Shape


@dataclass(frozen=True)
class Layer:
    description: Description
    features: Sequence[Feature]
    lines: Lines
    # How a table was read, for the report.
    read_as: str | None = None

    @classmethod
    def of_bare_lines(cls, lines: Lines) -> "Layer":
        return cls(Description(), [Feature(shapes.LINE, {})] * len(lines), lines)

    @classmethod
    def joined(cls, layers: Sequence["Layer"]) -> "Layer":
        """Every feature, with the description of the first layer that has a vertex."""
        first = next((layer for layer in layers if len(layer.lines.coordinates)), layers[0])
        if len(layers) == 1:
            return first
        features = [feature for layer in layers for feature in layer.features]
        return cls(first.description, features, Lines.joined([layer.lines for layer in layers]))

    def with_lines(self) -> Iterator[tuple[Feature, list[np.ndarray]]]:
        lines = iter(self.lines)
        for feature in self.features:
            yield feature, list(islice(lines, feature.shape.lines))

    def owners(self) -> np.ndarray:
        """The number of each line's feature."""
        counts = np.array([feature.shape.lines for feature in self.features], np.int64)
        return np.repeat(np.arange(len(counts)), counts)

    def column(self, name: str) -> list[Any]:
        return [feature.properties.get(name) for feature in self.features]

    def extent(self) -> tuple[float, ...] | None:
        """West, south, east and north; None if there is no vertex."""
        plan = self.lines.coordinates[:, :2]
        return (*plan.min(axis=0).tolist(), *plan.max(axis=0).tolist()) if len(plan) else None

    def could_be_lon_lat(self) -> bool:
        # Real files overshoot the poles and the antimeridian by a rounding error.
        west, south, east, north = self.extent() or (0, 0, 0, 0)
        return max(-west, east) <= 540 and max(-south, north) <= 90.001


class LayerBuilder:
    """Collects a source's lines and features compactly, and what had to be left out of them."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.features: list[Feature] = []
        self._plan = array("d")
        self._heights = array("d")
        self._offsets = array("q", [0])
        self._has_z = array("b")
        self._losses: dict[str, None] = {}

    def add_line(self, vertices: np.ndarray) -> None:
        """Add a float64 array of shape (n, 2) or (n, 3) to the feature that comes next."""
        self._plan.frombytes(vertices[:, :2].tobytes())
        if has_z := vertices.shape[1] == 3:
            self._heights.frombytes(vertices[:, 2].tobytes())
        self._has_z.append(has_z)
        self._offsets.append(self._offsets[-1] + len(vertices))

    def add_feature(
        self,
        shape: Shape,
        properties: Mapping[str, Any],
        id: Any = None,
        members: Mapping[str, Any] | None = None,
    ) -> None:
        self.features.append(Feature(shape, properties, id, members or None))

    def lose(self, what: str) -> None:
        """Warn, once, that `what` happened to the source."""
        self._losses[what] = None

    def refusal(self, problem: str, number: int | None = None) -> InputError:
        """An error about a feature, by default the one that comes next."""
        number = len(self.features) if number is None else number
        return InputError(f"{self.source}: feature {number + 1:,} {problem}")

    def finish(self, description: Description) -> Layer:
        offsets, has_z = np.array(self._offsets, np.int64), np.array(self._has_z, bool)
        coordinates = np.zeros((offsets[-1], 3 if has_z.any() else 2))
        coordinates[:, :2] = np.reshape(self._plan, (-1, 2))
        if has_z.any():
            coordinates[np.repeat(has_z, np.diff(offsets)), 2] = self._heights
        if not (finite := np.isfinite(coordinates)).all():
            line = np.searchsorted(offsets, finite.all(axis=1).argmin(), "right") - 1
            ends = np.cumsum([feature.shape.lines for feature in self.features])
            raise self.refusal(
                "has a coordinate that is missing or not finite. Correct it or remove it",
                int(np.searchsorted(ends, line, "right")),
            )
        for loss in self._losses:
            warn(f"{self.source}: {loss}")
        return Layer(description, self.features, Lines(coordinates, offsets, has_z))

"""What an output says of itself: how far its lines may be from the measured ones, and why.

In a file's metadata a note is the item FRACCODEC_<NAME>; in GeoJSON, part of the member fraccodec.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fraccodec import units
from fraccodec.errors import InputError, warn
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.layer import Layer

MEMBER = "fraccodec"
MAX_ERROR, DETAIL = "max_error", "detail"

_PREFIX = "FRACCODEC_"
_UNBOUNDED = "unbounded"
# A shorter list is as long as its line by chance.
_FEWEST_VERTICES = 3

Note = Mapping[str, str]


def as_tags(note: Note) -> dict[str, str]:
    return {_PREFIX + key.upper(): value for key, value in note.items()}


def split(description: Description) -> tuple[Description, dict[str, str]]:
    """The description without the notes that its source had, and those."""
    members, tags, note = dict(description.members), dict(description.tags), {}
    if isinstance(members.get(MEMBER), dict):
        note = {key: str(value) for key, value in members.pop(MEMBER).items()}
    for key in [key for key in tags if key.startswith(_PREFIX)]:
        note[key.removeprefix(_PREFIX).lower()] = tags.pop(key)
    return replace(description, members=members, tags=tags), note


def with_error(note: Note, error: float | None, unit: str | None) -> dict[str, str]:
    """Add `error`, which is None if it has no bound, to the one that `note` records."""
    if error == 0:
        return dict(note)
    earlier, total = note.get(MAX_ERROR, "0"), _UNBOUNDED
    if error is not None and earlier != _UNBOUNDED:
        unit = units.symbol(unit)
        try:
            total = _length(error + units.parse_bound(earlier).to(unit), unit)
        except InputError:  # Degrees and metres have no sum.
            total = f"{earlier} + {_length(error, unit)}"
    return {**note, MAX_ERROR: total}


def _length(value: float, unit: str | None) -> str:
    return f"{value:.15g} {unit or ''}".strip()


def warn_before_loss(layer: Layer, name: str) -> None:
    """For a source that is about to be encoded with loss."""
    if error := split(layer.description)[1].get(MAX_ERROR):
        amount = "no bound on its error" if error == _UNBOUNDED else f"errors of up to {error}"
        warn(
            f"{name} was decoded from a lossy file, with {amount}, and the new errors add to "
            "those. Encode the original if you have it"
        )
    warn_of_vertex_values(layer, name, "Encode it with no bound to keep them in step")


def warn_of_vertex_values(layer: Layer, name: str, remedy: str) -> None:
    """Name the lists that have a value for each vertex of `layer`, whose vertices will change."""
    found: dict[str, None] = {}
    first = 0
    counts = layer.lines.counts
    for feature in layer.features:
        own, first = slice(first, first + feature.shape.lines), first + feature.shape.lines
        for key, values in _lists({**(feature.members or {}), **feature.properties}):
            if key not in found and _is_by_vertex(values, counts[own].tolist()):
                found[key] = None
    if found:
        warn(
            f"{name} has a value for each vertex in {', '.join(map(repr, found))}. The values are "
            f"kept, but will not match the vertices, which change. {remedy}"
        )


def has_lists(layer: Layer) -> bool:
    return any(any(_lists({**(f.members or {}), **f.properties})) for f in layer.features)


def _lists(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    for key, value in values.items():
        if type(value) is list and key != "bbox":
            yield prefix + key, value
        elif type(value) is dict:
            yield from _lists(value, f"{prefix}{key}.")


def _is_by_vertex(values: list[Any], counts: list[int]) -> bool:
    if sum(counts) < _FEWEST_VERTICES or max(counts) < 2:
        return False
    by_line = [len(item) if type(item) is list else None for item in values[: len(counts) + 1]]
    return len(values) == sum(counts) or by_line == counts

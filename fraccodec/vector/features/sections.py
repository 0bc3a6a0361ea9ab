"""Writes the sections FEAT (shapes) and FATT (attributes), cut into the same groups of features."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fraccodec import container, limits, wire
from fraccodec.vector.features import shapes, values
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.shapes import Shape

SHAPES, ATTRIBUTES = "FEAT", "FATT"

GROUP_FEATURES = 1024
# A group is halved until its attributes are this small, so that reading a few stays cheap.
_GROUP_BYTES = 1 << 20
_GROUP_CELLS = 1 << 22
_PLAIN, _DEFLATED = 0, 1
_ID, _MEMBERS, _FIRST_PROPERTY = 0, 1, 2


class Feature(NamedTuple):
    shape: Shape
    properties: Mapping[str, Any]
    id: Any = None
    # GeoJSON members beside the geometry, the properties and the id.
    members: Mapping[str, Any] | None = None


def write_features(
    writer: container.Writer, description: Description, features: Sequence[Feature]
) -> None:
    limits.check(len(features), limits.FEATURES, "features", "Split the layer")
    numbers = {name: number for number, name in enumerate(description.columns, _FIRST_PROPERTY)}
    groups = [
        group
        for start in range(0, len(features), GROUP_FEATURES)
        for group in _groups(features[start : start + GROUP_FEATURES], numbers)
    ]
    common = features[0].shape if features else shapes.NULL
    if not (common.lines and all(feature.shape == common for feature in features)):
        common = shapes.NULL
    index = [shapes.to_bytes(common)]
    for group, _ in groups:
        index += [wire.varint(len(group)), wire.varint(sum(f.shape.lines for f in group))]
    writer.add(SHAPES, b"".join(index))
    if common == shapes.NULL:
        for group, _ in groups:
            writer.add(SHAPES, _packed(b"".join(shapes.to_bytes(f.shape) for f in group)))
    blocks = [block for _, block in groups]
    blocks = [description.to_bytes(), *(blocks if any(blocks) else ())]
    for block in blocks if any(blocks) else ():
        writer.add(ATTRIBUTES, block)


def _groups(
    features: Sequence[Feature], numbers: Mapping[str, int]
) -> Iterator[tuple[Sequence[Feature], bytes]]:
    """`features` in one group or more, each with its block of attributes."""
    names = {name for feature in features for name in feature.properties}
    cells = len(features) * (len(names) + _FIRST_PROPERTY)
    if len(features) == 1:
        limits.check(cells, _GROUP_CELLS, "attributes of one feature", "Remove some")
    if cells <= _GROUP_CELLS:
        body = _columns(features, {numbers[name]: name for name in names})
        if len(body) <= _GROUP_BYTES or len(features) == 1:
            yield features, _packed(body)
            return
    half = len(features) // 2
    yield from _groups(features[:half], numbers)
    yield from _groups(features[half:], numbers)


def _columns(features: Sequence[Feature], names: Mapping[int, str]) -> bytes:
    absent = values.ABSENT
    columns = {
        _ID: [absent if feature.id is None else feature.id for feature in features],
        _MEMBERS: [feature.members or absent for feature in features],
    }
    for number in sorted(names):
        columns[number] = [feature.properties.get(names[number], absent) for feature in features]
    body, following = [], 0
    for number, column in columns.items():
        if any(value is not absent for value in column):
            body += [wire.varint(number - following), values.to_bytes(column)]
            following = number + 1
    return b"".join(body)


def _packed(body: bytes) -> bytes:
    limits.check(len(body), limits.ATTRIBUTE_BLOCK_BYTES, "bytes in one feature", "Remove some")
    if not body:
        return b""
    return min(bytes([_PLAIN]) + body, bytes([_DEFLATED]) + wire.deflate(body), key=len)

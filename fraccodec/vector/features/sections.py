"""The sections FEAT (shapes) and FATT (attributes), each cut into the same groups of features."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, groupby
from typing import Any, NamedTuple, TypeVar

from fraccodec import container, limits, wire
from fraccodec.errors import CorruptError, UnsupportedError
from fraccodec.vector.features import shapes, values
from fraccodec.vector.features.description import Description
from fraccodec.vector.features.shapes import Shape

T = TypeVar("T")

SHAPES, ATTRIBUTES = "FEAT", "FATT"
TAGS = (SHAPES, ATTRIBUTES)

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


def _unpacked(block: bytes, what: str) -> wire.Cursor:
    coding, body = block[0] if block else _PLAIN, block[1:]
    if coding == _DEFLATED:
        body = wire.inflate(body, limits.ATTRIBUTE_BLOCK_BYTES, what)
    elif coding != _PLAIN:
        raise UnsupportedError(f"feature coding {coding}")
    return wire.Cursor(body, what)


class Index(NamedTuple):
    """Where each group starts and the last one ends, and the shape that all features share."""

    features: list[int]
    lines: list[int]
    common: Shape | None

    @classmethod
    def of_bare_lines(cls, count: int) -> "Index":
        limits.check(count, limits.FEATURES, "features", "Split the lines")
        edges = [*range(0, count, GROUP_FEATURES), count]
        return cls(edges, edges, shapes.LINE)

    @classmethod
    def read(cls, reader: container.Reader) -> "Index":
        cursor = wire.Cursor(reader.block(SHAPES), "the index of features")
        common = shapes.read(cursor)
        index = cls([0], [0], None if common == shapes.NULL else common)
        while cursor.remaining:
            features, lines = cursor.varint(GROUP_FEATURES), cursor.varint(limits.VERTICES)
            if not features or (index.common and not 0 < lines == features * common.lines):
                raise CorruptError("the index of features has a group that does not add up")
            index.features.append(index.features[-1] + features)
            index.lines.append(index.lines[-1] + lines)
            limits.check(index.features[-1], limits.FEATURES, "features", "Split the layer")
        blocks = len(index.features)
        wanted = 1 if index.common else blocks
        if reader.count(SHAPES) != wanted or reader.count(ATTRIBUTES) not in (0, 1, blocks):
            raise CorruptError("the index of features does not match its blocks")
        return index

    def name(self, group: int) -> str:
        if group + 1 >= len(self.features):
            raise CorruptError("the index of features does not match its blocks")
        return f"features {self.features[group]:,} to {self.features[group + 1] - 1:,}"


class FeatureReader:
    """Reads the groups that it is asked for. In a file of bare lines, each line is a feature.

    With `salvage`, what is damaged is left out and named in `lost`.
    """

    def __init__(self, reader: container.Reader, lines: int, *, salvage: bool = False) -> None:
        self._reader = reader
        self._salvage = salvage
        self.lost: list[str] = []
        index = None
        if reader.count(SHAPES):
            index = self._attempt(lambda: Index.read(reader), "how lines make up features")
        elif reader.count(ATTRIBUTES):
            raise CorruptError("it has attributes but no features")
        self.bare = index is None
        self.index = Index.of_bare_lines(lines) if index is None else index
        if self.index.lines[-1] != lines:
            raise CorruptError("its features do not match its lines")

    def __len__(self) -> int:
        return self.index.features[-1]

    @property
    def description(self) -> Description:
        return self._description or Description()

    @cached_property
    def _description(self) -> Description | None:
        if not self._reader.count(ATTRIBUTES):
            return None
        return self._attempt(
            lambda: Description.from_bytes(self._reader.block(ATTRIBUTES)),
            "the coordinate system and all attributes",
        )

    def shapes(self, lines: Iterable[int] | None = None) -> Iterator[tuple[int, int, Shape]]:
        """The number, first line and shape of each feature, or of those with any of `lines`."""
        if lines is None:
            for group in range(len(self.index.features) - 1):
                yield from self._shapes(group)
            return
        for group, wanted in groupby(
            sorted(lines), lambda n: bisect_right(self.index.lines, n) - 1
        ):
            found = self._shapes(group)
            starts = [first for _, first, _ in found]
            if any(shape.lines for _, _, shape in found):
                yield from (found[i] for i in sorted({bisect_right(starts, n) - 1 for n in wanted}))

    def features(self, numbered: Iterable[tuple[int, Shape]]) -> list[Feature]:
        """Join shapes, each after its feature's number and in order, to their attributes."""
        edges, found = self.index.features, []
        for group, wanted in groupby(numbered, lambda item: bisect_right(edges, item[0]) - 1):
            rows = self._rows(group)
            found += [Feature(shape, *rows[number - edges[group]]) for number, shape in wanted]
        return found

    def _attempt(self, read: Callable[[], T], what: str) -> T | None:
        try:
            return read()
        except CorruptError:
            if not self._salvage:
                raise
            self.lost.append(what)
            return None

    def _shapes(self, group: int) -> list[tuple[int, int, Shape]]:
        numbers = range(*self.index.features[group : group + 2])
        if self.index.common:
            found = [self.index.common] * len(numbers)
        else:
            what = f"the geometry of {self.index.name(group)}"
            found = self._attempt(lambda: self._read_shapes(group, len(numbers), what), what) or []
            found = found or [shapes.NULL] * len(numbers)
        firsts = accumulate((shape.lines for shape in found), initial=self.index.lines[group])
        return list(zip(numbers, firsts, found, strict=False))

    def _read_shapes(self, group: int, count: int, what: str) -> list[Shape]:
        cursor = _unpacked(self._reader.block(SHAPES, group + 1), what)
        found = [shapes.read(cursor) for _ in range(count)]
        cursor.finish()
        if sum(s.lines for s in found) != self.index.lines[group + 1] - self.index.lines[group]:
            raise CorruptError(f"{what} does not match the index")
        return found

    def _rows(self, group: int) -> list[tuple[dict[str, Any], Any, Any]]:
        count = self.index.features[group + 1] - self.index.features[group]
        columns: dict[int, list[Any]] = {}
        names = list(self.description.columns)
        if not self.bare and self._description and self._reader.count(ATTRIBUTES) > 1:
            what = f"the attributes of {self.index.name(group)}"
            columns = self._attempt(lambda: self._read_columns(group, count, what), what) or {}
        ids, members = (
            [None if value is values.ABSENT else value for value in columns.pop(n, [None] * count)]
            for n in (_ID, _MEMBERS)
        )
        rows: list[dict[str, Any]] = [{} for _ in range(count)]
        for number, column in columns.items():
            name = names[number - _FIRST_PROPERTY]
            for row, value in zip(rows, column, strict=True):
                if value is not values.ABSENT:
                    row[name] = value
        return list(zip(rows, ids, members, strict=True))

    def _read_columns(self, group: int, count: int, what: str) -> dict[int, list[Any]]:
        cursor = _unpacked(self._reader.block(ATTRIBUTES, group + 1), f"the block with {what}")
        columns: dict[int, list[Any]] = {}
        number = -1
        while cursor.remaining:
            number += 1 + cursor.varint()
            too_many = (len(columns) + 1) * count > _GROUP_CELLS
            if too_many or number >= _FIRST_PROPERTY + len(self.description.columns):
                raise CorruptError(f"{what} have too many columns")
            columns[number] = values.read(cursor, count)
        if not all(v is values.ABSENT or type(v) is dict for v in columns.get(_MEMBERS, ())):
            raise CorruptError(f"{what} have members that are not a JSON object")
        return columns

"""What the title of a column says: which axis it names, and how plainly."""

import re
import unicodedata
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from fraccodec import units

X, Y, Z = range(3)

_LONGITUDE = "lon|long|lng|longitud(e|ine)?|lae?ngengrad"
_LATITUDE = "lat|latitud(e|ine)?|breitengrad"
_NAMES = (
    f"x|east|eastings?|rechtswert|ostwert|{_LONGITUDE}",
    f"y|north|northings?|hochwert|nordwert|{_LATITUDE}",
    "z|h|ele|elev|eleva[tc]ion|height|alt|altitude?|depth|hoe?he",
)
# Each of these has other meanings, and names an axis only beside its partner.
_PAIRS = (("e", "n"), ("lae?nge", "breite"), ("ost|este?", "nord|norte"))
_GEOGRAPHIC = re.compile(f"{_LONGITUDE}|{_LATITUDE}|lae?nge|breite")
_UNIT = re.compile("[kcm]?m|meters?|metres?|ft|feet|usft|deg|degrees?|dd")
# Words that leave a title about the position: POINT_X, gps_lat, height_msl.
_NEUTRAL = re.compile(
    r"coord\w*|point|pt|pos|position|loc|location|gps|gnss|geo|utm|wgs|dec|decimal|map|ground"
    r"|surface|terrain|d[et]m|a?msl|m?asl|navd|ellipsoid(al)?|orthometric|value|in"
)
# Words that make it about something else: x_accel, h_uncertainty, z_score.
_OTHER_QUANTITY = re.compile(
    r"acc\w*|err\w*|unc\w*|sig(ma)?|sd|std\w*|dev\w*|var(iance)?|rmse?|prec\w*|score|qual\w*|flag"
    r"|vel\w*|speed|rate|gyro\w*|mag|diff\w*|delta|change|gain|loss|offset|resid\w*|dop|count|id"
    r"|index|name|type|class|code|units?|ref|datum|source|zone|dir\w*|hemisphere"
)
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_RUN_TOGETHER = re.compile(r"\b([xyz])(coord|pos|utm)|\b(coord|pos|point|utm|gps)([xyz]|lat|lon)\b")
_LAST_WORDS = re.compile(r"\(([^()]+)\)$|\[([^][]+)\]$|[ _]((?:us[ _]?)?[a-z]+)$", re.I)
_SIDE = re.compile("[nesw]|north|east|south|west", re.I)
# A wider table is a matrix, and a longer text no title.
_MOST_TITLES = 2000
_LONGEST = 200


class Match(IntEnum):
    """How plainly a title names an axis. The least wins."""

    EXACT = 0  # "lon", "Elevation (m)"
    QUALIFIED = 1  # "gps_lon", or "foo_x" beside "foo_y"
    LOOSE = 2  # "tree_height"


class Candidate(NamedTuple):
    column: int
    match: Match
    geographic: bool
    # The title's other words, without units.
    others: tuple[str, ...]


def name_a_place(names: Sequence[str]) -> bool:
    """Whether some of `names` could be x and y."""
    xs, ys, _ = candidates(names)
    return any(x.column != y.column for x in xs for y in ys)


def length_unit(title: str) -> str | None:
    """The unit that ends a title, as in "Elevation (ft)" and "depth_m"."""
    found = _LAST_WORDS.search(title[:_LONGEST])
    name = found and (found[1] or found[2] or found[3])
    return units.symbol(name) if units.is_length(name) else None


def counts_backwards(title: str) -> bool:
    """Whether the title of a longitude or latitude says west or south, and not its opposite."""
    words = set(_WORD.findall(title[:_LONGEST]))
    sides = {word[0].lower() for word in words if _SIDE.fullmatch(word)}
    return sides in ({"w"}, {"s"})


def candidates(names: Sequence[str]) -> list[list[Candidate]]:
    """For each of x, y and z, the columns whose titles could mean it."""
    worded = [_words(name[:_LONGEST]) for name in names[:_MOST_TITLES]]
    found = [_named(worded, axis_names) for axis_names in _NAMES]
    for east, north in _PAIRS:
        xs, ys = ([c for c in _named(worded, n) if c.match < Match.LOOSE] for n in (east, north))
        if xs and ys:
            found[X] += xs
            found[Y] += ys
    shared = {c.others for c in found[X]} & {c.others for c in found[Y]}
    return [
        [c._replace(match=min(c.match, Match.QUALIFIED)) if c.others in shared else c for c in axis]
        for axis in found
    ]


def _words(title: str) -> list[str]:
    """In lower case and without accents. Of what is in brackets, only another quantity counts."""
    letters = unicodedata.normalize("NFKD", title)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = " ".join(_WORD.findall(_BRACKETS.sub(" ", plain))).lower()
    words = _RUN_TOGETHER.sub(lambda found: " ".join(filter(None, found.groups())), words)
    bracketed = _WORD.findall(" ".join(_BRACKETS.findall(plain)).lower())
    return words.split() + list(filter(_OTHER_QUANTITY.fullmatch, bracketed))


def _named(worded: list[list[str]], axis_names: str) -> list[Candidate]:
    found = []
    for column, words in enumerate(worded):
        own = [word for word in words if re.fullmatch(axis_names, word)]
        others = tuple(word for word in words if word not in own and not _UNIT.fullmatch(word))
        if own and not any(map(_OTHER_QUANTITY.fullmatch, others)):
            geographic = any(map(_GEOGRAPHIC.fullmatch, own))
            found.append(Candidate(column, _match(others), geographic, others))
    return found


def _match(others: tuple[str, ...]) -> Match:
    if not others:
        return Match.EXACT
    # A number is part of a name such as WGS84, but by itself tells z1 from z2.
    words = [word for word in others if not word.isdigit()]
    return Match.QUALIFIED if words and all(map(_NEUTRAL.fullmatch, words)) else Match.LOOSE

"""Chooses the columns of a table that hold x, y and z, and says how."""

from collections.abc import Sequence
from dataclasses import dataclass

from fraccodec.errors import InputError, warn
from fraccodec.text import titles
from fraccodec.text.tables import Table
from fraccodec.text.titles import Candidate, Match, X, Y, Z

_TITLES_SHOWN = 20


@dataclass(frozen=True)
class Axes:
    """The columns of x, y and perhaps z, and those of them that are only a guess."""

    columns: tuple[int, ...]
    guessed: tuple[int, ...] = ()
    # Whether the titles say longitude and latitude.
    geographic: bool = False

    def describe(self, table: Table) -> str:
        """As in "x = lon, y = lat, z = elevation"."""
        pairs = zip("xyz", self.columns, strict=False)
        return ", ".join(f"{axis} = {table.title(column)}" for axis, column in pairs)

    def warn_of_guesses(self, table: Table) -> None:
        if self.guessed:
            pairs = zip("xyz", self.columns, strict=False)
            taken = ", ".join(f"{a} = {table.title(c)}" for a, c in pairs if c in self.guessed)
            warn(
                f"{table.path.name} does not say plainly which column is which, so it was read "
                f"with {taken}. Confirm or change that, as in --columns "
                + _flag(table, self.columns)
            )
        for title in map(table.title, self.columns[:2] if self.geographic else ()):
            if titles.counts_backwards(title):
                warn(
                    f"{table.path.name}: {title!r} was read with east and north as positive. "
                    "If its values count the other way, change their signs"
                )


def choose(table: Table, chosen: Sequence[str] | None) -> Axes | None:
    """The columns that the user chose, else those that the titles name, else the first ones.

    None if the first ones could as well be something else.
    """
    found = titles.candidates(table.names or ())
    if chosen is not None:
        columns = tuple(find(table, name, "--columns") for name in chosen)
        if len(set(columns)) < len(columns):
            raise InputError(f"--columns {','.join(chosen)} names one column twice. Correct it")
        x, y = ([c for c in found[axis] if c.column == columns[axis]] for axis in (X, Y))
        return Axes(columns, geographic=bool(x and y and x[0].geographic and y[0].geographic))
    if not titles.name_a_place(table.names or ()):
        return _by_position(table, found)
    best = [_plainest(table, found[X]), _plainest(table, found[Y])]
    taken = {candidate.column for rivals in best for candidate in rivals}
    heights = [c for c in found[Z] if c.column not in taken]
    heights = [c for c in heights if c.match < Match.LOOSE or table.has_numbers(c.column)]
    if heights := _plainest(table, heights):
        best.append(heights)
    axes = [rivals[0] for rivals in best]
    columns = tuple(axis.column for axis in axes)
    for axis, rivals in zip("xyz", best, strict=False):
        if len(rivals) > 1:
            named = " or ".join(repr(table.title(rival.column)) for rival in rivals)
            raise InputError(
                f"{table.path.name}: {axis} could be {named}. "
                f"Say which, as in --columns {_flag(table, columns)}"
            )
    if columns[X] == columns[Y]:
        return None
    guessed = tuple(axis.column for axis in axes if axis.match == Match.LOOSE)
    return Axes(columns, guessed, axes[X].geographic and axes[Y].geographic)


def find(table: Table, name: str, flag: str) -> int:
    """The column that the user means by a title, or by a number from 1."""
    names, name = table.names or (), name.strip()
    same = [i for i, title in enumerate(names) if title == name]
    same = same or [i for i, title in enumerate(names) if title.casefold() == name.casefold()]
    if len(same) > 1:
        numbers = " or ".join(str(i + 1) for i in same)
        raise InputError(f"{table.path.name} has {name!r} twice. Give {flag} its number, {numbers}")
    if same:
        return same[0]
    if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= table.width:
        return int(name) - 1
    listed = f"titles from {', '.join(names[:_TITLES_SHOWN])}, or " if names else ""
    raise InputError(
        f"{table.path.name} has no column {name!r}. "
        f"Give {flag} {listed}numbers from 1 to {table.width}"
    )


def _plainest(table: Table, candidates: list[Candidate]) -> list[Candidate]:
    """Those with the plainest title. A column of words is no rival to one of numbers."""
    least = min((candidate.match for candidate in candidates), default=None)
    rivals = [candidate for candidate in candidates if candidate.match == least]
    numeric = [c for c in rivals if table.has_numbers(c.column)]
    return numeric or rivals


def _by_position(table: Table, found: list[list[Candidate]]) -> Axes | None:
    """The only two or three columns, unless a title gives one of them another axis."""
    width = table.used_width()
    misplaced = any(c.column != axis for axis in (X, Y, Z) for c in found[axis])
    if width not in (2, 3) or misplaced:
        return None
    if not (table.has_numbers(X) and table.has_numbers(Y)):
        return None
    if width == 3 and not table.has_numbers(Z):
        width = 2
    columns = tuple(range(width))
    return Axes(columns, columns if table.names else ())


def _flag(table: Table, columns: Sequence[int]) -> str:
    """A value for --columns that a shell leaves whole."""
    names = [name.casefold() for name in table.names or ()]

    def spelled(column: int) -> str:
        title = table.title(column)
        plain = title.isidentifier() and names.count(title.casefold()) == 1
        return title if plain else str(column + 1)

    return ",".join(map(spelled, columns))

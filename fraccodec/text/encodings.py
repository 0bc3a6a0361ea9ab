"""The lines of a text file, whatever its encoding and line ends."""

import codecs
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from fraccodec.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A sample of long lines ends early, so that guessing costs little beside reading.
_SAMPLE_CHARACTERS = 1 << 20
_FEWEST_SAMPLED = 8


def detect_encoding(path: Path, encoding: str | None = None) -> str:
    """The encoding that the file marks or shows; else the user's; else UTF-8."""
    try:
        with path.open("rb") as stream:
            start = stream.read(4096)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if encoding is not None:
        try:
            "a".encode(encoding)
        except LookupError:
            raise InputError(f"{encoding!r} is not a text encoding. Try utf-8 or cp1252") from None
        return encoding
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return name
    return "utf-8"


def read_lines(
    path: Path, encoding: str | None = None, *, words_matter: bool = False
) -> Iterator[str]:
    """Every line, ending in "\\n" whatever the file uses.

    Digits are the same in every code page, so an unknown one is an error only if `words_matter`.
    """
    encoding = detect_encoding(path, encoding)
    try:
        with path.open(encoding=encoding, errors="strict" if words_matter else "replace") as stream:
            yield from stream
    except UnicodeError:
        raise InputError(
            f"{path.name} is not {encoding} text and does not say what it is. "
            "Name its code page, as in --encoding cp1252"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def first_lines(path: Path, encoding: str | None, count: int) -> list[str]:
    """A sample to guess from: `count` lines, or fewer if they are long."""
    lines, size = [], 0
    for line in islice(read_lines(path, encoding), count):
        lines.append(line)
        size += len(line)
        if size > _SAMPLE_CHARACTERS and len(lines) >= _FEWEST_SAMPLED:
            break
    return lines

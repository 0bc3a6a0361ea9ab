"""Opens a .frac file and says what it holds. Nothing here imports a GIS library."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import IO, Any

from fraccodec.api.options import KINDS
from fraccodec.container import VERSION, Reader
from fraccodec.errors import CorruptError, InputError

StrPath = str | os.PathLike[str]
Source = StrPath | IO[bytes]

_MOST_NAMED = 20


def as_path(given: StrPath) -> Path:
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise InputError(f"expected a path, not {given!r:.40}")
    return Path(given)


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot read {path}: {error.strerror or error}")


@contextmanager
def reading(source: Source, *, salvage: bool = False) -> Iterator[Reader]:
    """The container in a path or a binary file. A file of the caller's stays open."""
    if isinstance(source, str | os.PathLike):
        path = as_path(source)
        try:
            stream = path.open("rb")
        except OSError as error:
            raise unreadable(path, error) from error
        with stream:
            yield Reader(_seekable(stream), salvage=salvage)
    else:
        yield Reader(_seekable(source), salvage=salvage)


def _seekable(stream: Any) -> IO[bytes]:
    try:
        stream.seek(0, io.SEEK_END)
        if isinstance(stream.read(0), bytes):
            return stream
    except (AttributeError, OSError, ValueError):
        pass
    raise InputError(
        "a .frac file is read from a path or an open, seekable binary file, not a pipe, text or "
        "bytes. Open it with mode 'rb', or wrap its bytes in io.BytesIO"
    )


def kind_of(container: Reader) -> str:
    return container.meta.choice("kind", KINDS)


def _describer(container: Reader) -> ModuleType:
    name = "raster_info" if kind_of(container) == "grid" else "vector_info"
    return import_module(f"fraccodec.api.{name}")


def describe(container: Reader) -> dict[str, Any]:
    """What the file holds, as values that JSON can hold."""
    meta = container.meta
    return {
        "kind": kind_of(container),
        "model": meta.get("model", str, "recurrent"),
        "bound": meta.values.get("bound", 0),
        "unit": meta.get("unit", str, None),
        **_describer(container).describe(container),
        "format_version": VERSION,
        "bytes": container.file_size,
        "sections": {"head": container.head_size} | {t: container.size(t) for t in container.tags},
    }


def maps(container: Reader) -> Iterator[dict[str, Any]]:
    """The file's IFS code, a map at a time."""
    return iter(_describer(container).maps(container))


def verify_file(source: Source) -> int:
    """Check every checksum and return the number of blocks checked.

    Raises CorruptError, naming the damaged tiles or blocks.
    """
    with reading(source, salvage=True) as container:
        damaged = list(container.damaged_blocks())
        faults = [_name_block(container, *block) for block in damaged[:_MOST_NAMED]]
        if len(damaged) > _MOST_NAMED:
            faults.append(f"{len(damaged) - _MOST_NAMED:,} more blocks")
        causes = [size_fault(container)]
        if faults:
            causes.append("the checksum fails for " + "; ".join(faults))
        if any(causes):
            raise CorruptError(", and ".join(filter(None, causes)))
        describe(container)  # Refuses what only a later release can read.
        return sum(map(container.count, container.tags))


def size_fault(container: Reader) -> str | None:
    """How the file's length differs from what its index gives, if it does."""
    excess = container.file_size - container.expected_size
    if excess < 0:
        return f"its last {-excess:,} bytes are cut off"
    return f"{excess:,} stray bytes follow its end" if excess else None


def _name_block(container: Reader, tag: str, number: int) -> str:
    try:
        return _describer(container).name_block(container, tag, number)
    except CorruptError:  # The block that would give the name is damaged too.
        return f"block {number} of section {tag}"

"""What goes to standard error: progress, warnings, and one message for a failure."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fraccodec.cli.text import printable
from fraccodec.errors import CorruptError, FraccodecError, FraccodecWarning
from fraccodec.paths import is_url, without_secrets
from fraccodec.settings import Progress

FAILED = 1
BUG = 70

# Work that ends sooner shows no bar.
_BAR_DELAY_SECONDS = 0.5


@dataclass
class Outcome:
    status: int = 0
    error: str | None = None


def say(label: str, message: str) -> None:
    print(f"{label}: {printable(' '.join(message.split()))}", file=sys.stderr)


@contextmanager
def guarded(subject: object = None, *, offer_salvage: bool = False) -> Iterator[Outcome]:
    """Print the warnings of the work inside, and turn its failure into a message and a status.

    Messages that do not name `subject` are made to start with it.
    """

    def about(message: object) -> str:
        text, path = str(message), str(subject)
        path = without_secrets(path) if is_url(path) else path
        if subject is None or path in text:
            return text
        name = os.path.basename(path)
        if name and text.startswith((f"{name} ", f"{name}: ", f"{name}, ")):
            return path + text.removeprefix(name)
        return f"{path}: {text}"

    outcome = Outcome()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FraccodecWarning)
        try:
            yield outcome
        except BrokenPipeError:  # Click ends quietly, as `| head` expects.
            raise
        except Exception as error:
            if os.environ.get("FRACCODEC_TRACEBACK"):
                raise
            outcome.status, message = _explain(error)
            if offer_salvage and isinstance(error, CorruptError) and _has_head(str(subject)):
                message += ". `fraccodec decode --salvage` recovers what is left"
            outcome.error = about(message)
    if outcome.error:
        say("error", outcome.error)
        return
    for message in dict.fromkeys(about(warning.message) for warning in caught):
        say("warning", message)


@contextmanager
def task(subject: object = None, *, offer_salvage: bool = False) -> Iterator[None]:
    """As `guarded`, for the one piece of work of a command: a failure ends the program."""
    with guarded(subject, offer_salvage=offer_salvage) as outcome:
        yield
    if outcome.status:
        sys.exit(outcome.status)


def _has_head(path: str) -> bool:
    from fraccodec.container import opening

    try:
        with opening.reading(path, salvage=True):
            return True
    except (FraccodecError, OSError):
        return False


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, FraccodecError | OSError):
        return FAILED, str(error)
    if isinstance(error, MemoryError):
        return FAILED, "there is not enough memory. Ask for a smaller area or scale"
    return BUG, (
        f"unexpected {type(error).__name__}: {error}. This is a bug in fraccodec; "
        "set FRACCODEC_TRACEBACK=1 to see where"
    )


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A callback that draws a bar while the work lasts, or None if there is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as rich
    from rich.console import Console

    bar = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    work = bar.add_task(printable(label), total=None)
    timer = threading.Timer(_BAR_DELAY_SECONDS, bar.start)
    timer.start()
    try:
        yield lambda done, total: bar.update(work, completed=done, total=total)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()

"""Pairs the inputs of one `encode` command with their outputs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fraccodec import atomic
from fraccodec.errors import InputError, OutputError
from fraccodec.files import sources
from fraccodec.paths import as_path


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    # An earlier input of the batch that has the same target.
    rival: Path | None = None

    def check(self) -> None:
        if self.rival is not None:
            raise OutputError(
                f"{self.target} is already the output of {self.rival}. Encode it to another folder"
            )


def names_folder(paths: Sequence[str]) -> bool:
    """Whether the last of several paths is an output folder, which makes the command a batch."""
    last = paths[-1]
    if len(paths) == 1 or os.path.isfile(last):
        return False
    return os.path.isdir(last) or last.endswith(("/", os.sep)) or not Path(last).suffix


def plan(paths: Sequence[str]) -> list[Job]:
    """Read IN, IN OUT.frac or IN... FOLDER. The folder is made if it is missing."""
    *inputs, last = map(as_path, paths)
    if not inputs:
        return [Job(last, sources.default_target(last))]
    atomic.refuse_dash(paths[-1])
    if not names_folder(paths):
        # Otherwise `encode *.tif --overwrite` would write the first file over the second.
        if len(inputs) > 1 or last.suffix.lower() != sources.SUFFIX:
            remedy = (
                "To decode a .frac file, use `fraccodec decode`"
                if inputs[0].suffix.lower() == sources.SUFFIX
                else "Give one input and a name that ends in .frac, "
                "or any number of inputs and then a folder"
            )
            raise InputError(f"{last} cannot be the output. {remedy}")
        return [Job(inputs[0], last)]
    try:
        last.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make the folder {last}: {error.strerror}") from error
    jobs = []
    owners: dict[str, Path] = {}
    for source in inputs:
        name = sources.default_target(source).name
        # Some file systems ignore case.
        jobs.append(Job(source, last / name, owners.get(name.casefold())))
        owners.setdefault(name.casefold(), source)
    return jobs

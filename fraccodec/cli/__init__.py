"""The command line: flags in, text out. The work is done in `fraccodec.api`."""

import io
import sys

from fraccodec.cli import interrupts
from fraccodec.cli.commands import app


def main() -> None:
    interrupts.install()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file's name or tags may hold letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="fraccodec")

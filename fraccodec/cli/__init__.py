"""The command line: flags in, text out. The work is done in `fraccodec.api`."""

from fraccodec.cli import interrupts
from fraccodec.cli.commands import app


def main() -> None:
    interrupts.install()
    app(prog_name="fraccodec")

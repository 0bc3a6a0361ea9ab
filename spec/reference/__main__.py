"""python -m spec.reference FILE [scale] [--band N]"""

import argparse
import signal
import sys
from pathlib import Path

import numpy as np

from . import GridFile, Refused, load


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m spec.reference",
        description="Print a .frac file as text: a grid row by row, with -- for a masked sample, "
        "or lines vertex by vertex, with > before each line.",
    )
    parser.add_argument("file", type=Path)
    parser.add_argument("scale", type=float, nargs="?", default=1.0)
    parser.add_argument("--band", type=int, help="of a grid, counted from 1")
    arguments = parser.parse_args()
    if not 2**-31 <= arguments.scale <= 2**16:
        parser.error("the scale must be from 2^-31 to 2^16")
    try:
        file = load(arguments.file.read_bytes())
        if arguments.band is None:
            decoded = file.decode(arguments.scale)
        elif isinstance(file, GridFile) and 1 <= arguments.band <= len(file.grids):
            decoded = file.decode(arguments.scale, band=arguments.band)
        else:
            parser.error("the file has no such band")
    except (OSError, Refused) as error:
        sys.exit(f"{type(error).__name__}: {error}")

    if hasattr(signal, "SIGPIPE"):  # so that piping into head ends quietly
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    for array in decoded if isinstance(decoded, list) else [decoded]:
        if array is not decoded:
            print(">")
        for row in np.ma.asarray(array).tolist():
            print(*("--" if value is None else value for value in row))


if __name__ == "__main__":
    main()

"""Make starting probabilities for the knot coder from any vector files.

    python -m tools.curve_priors corpora [--cpp]

Each file is encoded at the benchmark's three bounds and read by the second decoder, which counts
the decisions in every context that has a prior. The table is printed as spec/curve-knots.md has it,
or as core/curve/priors.cpp does. The priors are part of the format, so a new table needs a new
coding. The encoder's choices lean on the table that it has, so build with the result and run this
again until the saving is gone.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import fraccodec
from spec.reference import container, curve_knots, curves
from spec.reference.curve_header import CurveStream
from spec.reference.range_coder import Bit
from tools.benchmark import data

NAMES = ("ring_longer", "ring_leading", "follows", "turn", "mapped", "outward", "domains", "sizes")
# A larger file counts as this many decisions, so that it does not drown the others.
_MOST_DECISIONS = 50_000

# For each name, an array of its shape with a last axis for the 0s and the 1s.
Counts = dict[str, np.ndarray]


class _CountingStream(CurveStream):
    def __init__(self, block: bytes) -> None:
        self.tallies: dict[int, np.ndarray] = {}
        super().__init__(block)

    def bit(self, model: Bit) -> int:
        value = super().bit(model)
        if (tally := self.tallies.get(id(model))) is not None:
            tally[int(value)] += 1
        return value


def count(blob: bytes) -> tuple[Counts, dict[str, np.ndarray]]:
    """The decisions in the first blocks of a file of the default model, and the present table."""
    file, counts, present = curves.Curves(container.read(blob)), {}, {}
    for number, block in enumerate(file.blocks if file.header.coding == curves.KNOTS else ()):
        stream = _CountingStream(block)
        decoder = curve_knots.BlockDecoder(stream, file.header)
        for name in NAMES:
            bits = np.array(getattr(decoder, name), object)
            present[name] = np.vectorize(lambda bit: bit.one // 256)(bits)
            tallies = counts.setdefault(name, np.zeros((*bits.shape, 2)))
            stream.tallies |= {id(bit): tallies[place] for place, bit in np.ndenumerate(bits)}
        for _ in range(file.homes.count(number)):
            decoder.add_piece()
        if sum(map(np.sum, counts.values())) > _MOST_DECISIONS:
            break
    return counts, present


def train(blobs: Iterable[bytes]) -> tuple[dict[str, np.ndarray], float]:
    """The chance of a 1 in 256ths, and the bits that this takes over those of the present table."""
    totals: Counts = {}
    present: dict[str, np.ndarray] = {}
    for counts, table in map(count, blobs):
        weight = _MOST_DECISIONS / max(sum(map(np.sum, counts.values())), _MOST_DECISIONS)
        present |= table
        totals |= {name: totals.get(name, 0) + weight * each for name, each in counts.items()}
    if not totals:
        sys.exit("there is no vector file to learn from")
    made = {
        name: np.rint(256 * (each[..., 1] + 1) / (each.sum(-1) + 2)).clip(2, 254).astype(int)
        for name, each in totals.items()
    }

    def bits(table: dict[str, np.ndarray]) -> float:
        chances = {name: np.stack([256 - one, one], -1) / 256 for name, one in table.items()}
        return -sum((totals[name] * np.log2(chances[name])).sum() for name in NAMES)

    return made, bits(made) / bits(present)


def _encoded(places: list[Path]) -> Iterator[bytes]:
    listing = data.read_listing(places)
    for place in places:
        for path in sorted(place.rglob("*")) if place.is_dir() else [place]:
            if path.suffix.lower() in data.CURVE_SUFFIXES:
                found = data.read_curves(path, listing)
                for bound in found.bounds.values():
                    yield fraccodec.encode_curves(found.lines, max_error=bound)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="+", type=Path, help="vector files, or folders of them")
    parser.add_argument("--cpp", action="store_true", help="print it as in priors.cpp")
    arguments = parser.parse_args()
    made, ratio = train(_encoded(arguments.paths))
    for name, table in made.items():
        print(f"    // {name}" if arguments.cpp else name)
        for row in table.reshape(-1, table.shape[-1]).tolist():
            print("  ", *(f"{one:3}{',' * arguments.cpp}" for one in row))
    print(f"Before adapting, it takes {ratio:.3f} of the present table's bits.", file=sys.stderr)


if __name__ == "__main__":
    main()

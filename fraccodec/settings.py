"""What the user asked of an encoder, checked once for both codecs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from fraccodec.errors import InputError

GRID_MODELS = ("recurrent", "bivariate", "bernstein", "triangular")
CURVE_MODELS = ("recurrent", "affine", "generalized", "indexed", "unfolded", "bernstein")
FACTOR_METHODS = ("hull", "least-squares", "minimax")
EFFORTS = ("fast", "default", "best")
# In the order of frac_resampling, which starts with the default.
RESAMPLINGS = ("nearest", "average", "min", "max")
SIDES = ("above", "below")
# A cell has four steps a side, and is smaller than a tile.
_GRID_STEPS = (2, 4, 8, 16, 32, 64)

# Called with the units of work done and their total.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Settings:
    """The choices that do not depend on the data or its units."""

    model: str = "recurrent"
    factors: str = "hull"
    step: int | None = None
    effort: str = "default"
    # Off only in the benchmark and tests, to measure what the maps cost and gain.
    maps: bool = True
    # Grids.
    side: str | None = None
    keep_drainage: bool = False

    def check(self, models: Collection[str]) -> None:
        """Refuse choices that make no sense for a codec with these `models`."""
        _one_of("model", self.model, models)
        _one_of("factors", self.factors, FACTOR_METHODS)
        _one_of("effort", self.effort, EFFORTS)
        if self.step is None:
            return
        if not isinstance(self.step, Integral) or self.step < 1:
            raise InputError(f"step must be a whole number of at least 1, not {self.step!r}")
        if self.model == "recurrent" and models != GRID_MODELS:
            others = ", ".join(name for name in models if name != "recurrent")
            raise InputError(
                "on curves the recurrent model chooses its own partition: "
                f"leave the step out, or choose a model from {others}"
            )

    def check_grid(self, bounded: bool) -> None:
        """Refuse what a grid cannot combine. It is `bounded` if a largest error was given."""
        if self.side is not None:
            _one_of("side", self.side, SIDES)
        if not isinstance(self.keep_drainage, bool):
            raise InputError(f"keep_drainage must be True or False, not {self.keep_drainage!r}")
        if self.step is None:
            return
        if self.model == "recurrent" and self.step not in _GRID_STEPS:
            raise InputError(
                "on the recurrent model --step must be a power of two from 2 to 64, "
                f"not {self.step}"
            )
        if self.model == "recurrent" and bounded:
            raise InputError(
                "on the recurrent model --step makes a pure code, which has no bound. "
                "Leave out --step or --max-error, or choose another --model"
            )
        for flag, given in (("--side", self.side), ("--keep-drainage", self.keep_drainage)):
            if given and not bounded:
                raise InputError(
                    f"--step makes a pure code, which cannot promise {flag}. Leave one out"
                )


def _one_of(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)} here, not {value!r}")


def real_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name} is too large for a float") from None

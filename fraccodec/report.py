"""What an encode or a comparison measured, and what a decode wrote."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

# What each kind of file counts.
ELEMENTS = {"grid": ("sample", "samples"), "curves": ("vertex", "vertices")}


@dataclass(frozen=True, kw_only=True)
class Report:
    """Sizes and measured errors. `bound`, `max_error` and `rmse` are all in `unit`."""

    kind: str
    model: str
    # Samples or vertices in the source, and their size as a plain array.
    count: int
    raw_bytes: int
    # None for a pure IFS code, which promises nothing.
    bound: float | None
    max_error: float
    rmse: float
    unit: str | None = None
    # Figures of one kind only, such as "geometry_bytes". Values are what JSON can hold.
    details: Mapping[str, Any] = field(default_factory=dict)
    # A phrase for each broken promise other than the bound, such as "3 samples became NaN".
    faults: tuple[str, ...] = ()
    # The .frac file, and the source with its sidecars; None when the source is not a file.
    bytes: int = 0
    source_bytes: int | None = None

    @property
    def ratio(self) -> float:
        """Raw bytes for each byte of the .frac file."""
        return self.raw_bytes / max(self.bytes, 1)

    @property
    def source_ratio(self) -> float | None:
        """Bytes of the source file for each byte of the .frac file."""
        return None if self.source_bytes is None else self.source_bytes / max(self.bytes, 1)

    @property
    def bits(self) -> float | None:
        """Bits of the .frac file for each sample or vertex."""
        return 8 * self.bytes / self.count if self.count else None

    @property
    def within_bound(self) -> bool:
        return self.bound is None or bool(self.max_error <= self.bound)

    @property
    def ok(self) -> bool:
        """Whether every promise holds."""
        return self.within_bound and not self.faults

    def as_dict(self) -> dict[str, Any]:
        """One flat map, with the keys that `--json` prints."""
        one, many = ELEMENTS[self.kind]
        return {
            "kind": self.kind,
            "model": self.model,
            many: self.count,
            "bytes": self.bytes,
            "raw_bytes": self.raw_bytes,
            "source_bytes": self.source_bytes,
            "ratio": self.ratio,
            "source_ratio": self.source_ratio,
            f"bits_per_{one}": self.bits,
            "bound": self.bound,
            "max_error": self.max_error,
            "rmse": self.rmse,
            "unit": self.unit,
            **self.details,
            "faults": list(self.faults),
            "ok": self.ok,
        }


@dataclass(frozen=True, kw_only=True)
class Written:
    """What a decode wrote. `bound` is the .frac file's, which holds at scale 1."""

    kind: str
    # The width and height, or the features and vertices; and any other figures that apply.
    counts: Mapping[str, float]
    bound: float | None
    unit: str | None
    # Whether the output has more detail than the source, which is made up, or less.
    synthetic: bool = False
    overview: bool = False

    def as_dict(self) -> dict[str, Any]:
        others = {key: value for key, value in vars(self).items() if key != "counts"}
        return {"kind": self.kind, **self.counts, **others}

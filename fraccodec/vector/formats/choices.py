"""What the user said about how to read a source."""

from collections.abc import Sequence
from dataclasses import dataclass

from fraccodec.errors import InputError
from fraccodec.vector.formats.fields import listing

_PARTICULAR = ("layer", "encoding", "separator", "decimal", "columns", "line_column")


@dataclass(frozen=True, kw_only=True)
class Choices:
    crs: str | None = None
    layer: str | None = None
    # The layer to take if the source has several and the user named none.
    likely_layer: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    columns: tuple[str, ...] | None = None
    line_column: str | None = None

    def allow(self, subject: str, *names: str) -> None:
        """Refuse the choices, other than `names`, that only some formats take."""
        for name in _PARTICULAR:
            if name not in names and getattr(self, name) is not None:
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} does not apply to {subject}. Leave it out")

    def one_layer(self, available: Sequence[str], source: str) -> str:
        if self.layer is not None and self.layer not in available:
            raise InputError(f"{source} has no layer {self.layer!r}. Choose {listing(available)}")
        for name in (self.layer, self.likely_layer):
            if name is not None and name in available:
                return name
        if len(available) > 1:
            raise InputError(
                f"{source} has the layers {listing(available)}. "
                "Choose one or more with --layer, or give --layer all"
            )
        return available[0]

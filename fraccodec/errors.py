"""Every error raised on purpose. A message names the cause and the remedy."""

import warnings


class FraccodecError(Exception):
    """Base of every error that fraccodec raises on purpose."""


class InputError(FraccodecError, ValueError):
    """An argument or a source file cannot be used as it is."""


class OutputError(FraccodecError):
    """The output cannot be written. Whatever was there before is untouched."""


class CorruptError(FraccodecError):
    """A .frac file is damaged, cut short or malformed."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"the .frac data is damaged: {self.cause}. Restore it from a copy or encode it again"


class UnsupportedError(FraccodecError):
    """A .frac file uses something that this release does not know."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        self.what = what

    def __str__(self) -> str:
        return f"the file uses {self.what}, which this release does not know. Upgrade fraccodec"


class LimitError(FraccodecError):
    """A file or a request is past one of the limits in `fraccodec.limits`."""


class FraccodecWarning(UserWarning):
    """Something in the source could not be kept, or something was lost to damage."""


def warn(message: str) -> None:
    warnings.warn(message, FraccodecWarning, stacklevel=3)

"""The core's container, with the place that its bytes come from."""

from typing import Any, Self

from fraccodec._native import kernels
from fraccodec.container.stores import Store
from fraccodec.errors import InputError


class Reader(kernels.Container):
    """Reads blocks on demand, and from several threads at once.

    A file that is cut short, or has bytes after its end, is refused unless `salvage` is set;
    then only the blocks that are missing fail.
    """

    def __init__(self, store: Store | bytes, *, salvage: bool = False) -> None:
        self.store = store
        if isinstance(store, bytes):
            super().__init__(store, salvage)
        else:
            super().__init__(store.read, store.size, salvage)

    @classmethod
    def from_bytes(cls, blob: bytes | bytearray | memoryview, *, salvage: bool = False) -> Self:
        if not isinstance(blob, bytes | bytearray | memoryview):
            raise InputError(
                f"expected the bytes of a .frac file, not {type(blob).__name__}. "
                "Use fraccodec.open for a path or a file"
            )
        return cls(bytes(blob), salvage=salvage)

    def check_open(self) -> None:
        if isinstance(self.store, Store):
            self.store.check_open()

    def close(self) -> None:
        if isinstance(self.store, Store):
            self.store.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Reader, (self.store,)

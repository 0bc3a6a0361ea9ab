"""Arrays that each thread keeps from tile to tile: fresh pages cost as much as decoding."""

import threading

import numpy as np

_kept = threading.local()


def scratch(purpose: str, shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    """An array that is good until this thread next asks for one with the same `purpose`."""
    size = shape[0] * shape[1] * np.dtype(dtype).itemsize
    memory = getattr(_kept, purpose, None)
    if memory is None or len(memory) < size:
        memory = np.empty(size, np.uint8)
        setattr(_kept, purpose, memory)
    return np.ndarray(shape, dtype, memory)

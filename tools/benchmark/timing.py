"""Time and peak memory of a call."""

import ctypes
import gc
import re
import resource
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

T = TypeVar("T")

_STATUS = Path("/proc/self/status")
_CLEAR_REFS = Path("/proc/self/clear_refs")


@dataclass(frozen=True)
class Run(Generic[T]):
    result: T
    seconds: float
    memory: int | None


def cpu_time() -> float:
    """Seconds of CPU used by this process and the children it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


@dataclass(frozen=True)
class Stopwatch:
    """Takes the best of up to `repeats` runs, and starts no more after `patience` seconds."""

    clock: Callable[[], float] = time.perf_counter
    repeats: int = 7
    patience: float = 0.25

    def run(self, work: Callable[[], T]) -> Run[T]:
        """The first run also gives the memory that `work` adds at its peak, its result included."""
        before = _reset_peak()
        start = self.clock()
        result = work()
        times = [self.clock() - start]
        memory = None if before is None else _status("VmHWM") - before
        while len(times) < self.repeats and sum(times) < self.patience:
            start = self.clock()
            work()
            times.append(self.clock() - start)
        return Run(result, min(times), memory)


def _reset_peak() -> int | None:
    """Hand free memory back, restart the kernel's high-water mark and return it. Linux only."""
    gc.collect()
    try:
        ctypes.CDLL(None).malloc_trim(0)
        _CLEAR_REFS.write_text("5")
    except (AttributeError, OSError):
        return None
    return _status("VmHWM")


def _status(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+) kB", _STATUS.read_text())[0])

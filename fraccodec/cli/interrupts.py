"""Ctrl-C and SIGTERM end the program promptly and leave no partial file."""

import os
import signal
import socket
import threading
import time
from types import FrameType

# How long Python has to unwind by itself.
_GRACE_SECONDS = 0.5


def install() -> None:
    """Python handles a signal only between bytecodes, and a kernel or GDAL may run for minutes.

    So a second thread hears the signal too, and ends the process if the first is still busy.
    """
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _unwind)
    threading.Thread(target=_watch, args=(heard,), daemon=True).start()


def _unwind(number: int, frame: FrameType | None) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second Ctrl-C must not cut the cleaning short.
    raise SystemExit(128 + number)


def _watch(heard: socket.socket) -> None:
    while (number := heard.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        pass
    time.sleep(_GRACE_SECONDS)
    from fraccodec import atomic

    atomic.abandon()
    if os.isatty(2):
        os.write(2, b"\x1b[?25h\n")  # The progress bar hid the cursor.
    os._exit(128 + number)

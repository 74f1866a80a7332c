"""The calls to Windows that make it behave as Linux and macOS do. On those systems, each of them does nothing."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

if sys.platform == "win32":
    import ctypes

_CTRL_CLOSE_EVENT = 2  # From Windows' console API.
_CLOSE_TIMEOUT_S = 5.0  # Windows ends a process this long after its console was closed.


def cancel_blocked_calls(socket_handle: int) -> None:
    """Wake the threads that are blocked on a socket. Elsewhere, `shutdown` does that."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.CancelIoEx(ctypes.c_void_p(socket_handle), None)


@contextmanager
def precise_timeouts() -> Iterator[None]:
    """Make this process's time-outs end within 1 ms during a `with` block, and not at the next tick of 15.6 ms."""
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)
    try:
        yield
    finally:
        if sys.platform == "win32":
            ctypes.windll.winmm.timeEndPeriod(1)


@contextmanager
def console_close_as_ctrl_c() -> Iterator[None]:
    """Raise SIGINT if the console's window is closed during a `with` block, and give the block time to clean up."""
    if sys.platform != "win32":
        yield
    else:
        finished = threading.Event()

        def on_console_event(event: int) -> bool:
            if event != _CTRL_CLOSE_EVENT:
                return False
            signal.raise_signal(signal.SIGINT)
            finished.wait(_CLOSE_TIMEOUT_S)  # Windows ends the process as soon as this function returns.
            return True

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_console_event)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            finished.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)

"""Makes stdout and stderr behave alike on every system."""

import errno
import io
import sys
from typing import Any


def configure_streams() -> None:
    """Write UTF-8 to a file or a pipe, whatever the locale or the code page. A terminal keeps its own encoding."""
    if sys.platform == "win32" and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        raw = _WindowsOutput(sys.stdout.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), "utf-8", line_buffering=sys.stdout.write_through)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


class _WindowsOutput(io.FileIO):
    """Raises `BrokenPipeError` when its reader has left, which ends a command quietly. Windows itself says EINVAL."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, "the reader has closed the pipe") from None
            raise

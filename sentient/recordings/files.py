"""Opens a file for any of the readers."""

import math
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sentient.errors import InputError
from sentient.recordings import limits


@contextmanager
def opened(path: Path) -> Iterator[tuple[BinaryIO, int]]:
    """The file and its size. Whatever the system refuses becomes an `InputError`."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"{path}: this is {kind}. Name a file")
        if not status.st_size:
            raise InputError(f"{path}: the file is empty. Export or copy it again")
        if status.st_size > limits.FILE_BYTES:
            raise InputError(f"{path}: the file is larger than the limit of {limits.FILE_BYTES >> 30} GiB. Split it")
        with path.open("rb") as file:
            yield file, status.st_size
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}. Check the path") from None


def check_rate(path: Path, rate_hz: float | None) -> None:
    if rate_hz is not None and not (math.isfinite(rate_hz) and rate_hz >= 1):
        raise InputError(f"{path}: the rate is {rate_hz:g}. Give --rate in samples a second, 1 or more")

"""Atomic file writes, a lock for updates, and the versioned JSON files that store galleries and models."""

import json
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from sentient.errors import InputError

T = TypeVar("T")

# Both times were chosen by judgement.
_IN_USE_TIMEOUT_S = 2.0  # How long to wait on Windows for another program to close a file.
_RETRY_S = 0.02

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)
_NOT_IN_WINDOWS_NAMES = '<>:"|?*'


def check_file_name(path: Path) -> None:
    """Raise `InputError` for a name that this system would not give to a new file.

    Windows itself does not refuse them all. It takes `12:30.csv` for a hidden part of the file `12`, and `aux.csv` for
    a device.
    """
    if sys.platform == "win32":
        if forbidden := next((character for character in path.name if character in _NOT_IN_WINDOWS_NAMES), None):
            raise InputError(f"{path}: Windows allows no {forbidden} in a file's name. Choose another name")
        if _WINDOWS_DEVICE.fullmatch(path.name):
            raise InputError(f"{path}: Windows reserves this name for a device. Choose another name")


@contextmanager
def draft_of(path: Path, private: bool) -> Iterator[Path]:
    """Yield a path at which to write a file until it is complete. It is in a temporary folder beside `path`.

    Args:
        path: The file's final path.
        private: Whether the file is for its owner only. On Windows, a file keeps the permissions of the folder in which
            it was created, so there the folder is closed to other users only if this is true.

    Raises:
        InputError: This system does not allow the file's name.
        OSError: The folder cannot be created.
    """
    check_file_name(path)
    folder = path.parent / f".sentient-{os.urandom(6).hex()}"
    folder.mkdir(0o777 if sys.platform == "win32" and not private else 0o700)
    try:
        yield folder / path.name
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move_into_place(draft: Path, path: Path, *, replace: bool) -> None:
    """Give a complete, closed file its final name, atomically.

    Windows can neither move nor replace a file that a program has open. A site that reloads the file, or a virus
    scanner, has it only for a moment, so this waits a little for them.

    Raises:
        FileExistsError: The file exists, and `replace` is false.
        OSError: The file cannot be moved.
    """
    deadline = time.monotonic() + _IN_USE_TIMEOUT_S
    while True:
        try:
            if replace:
                draft.replace(path)
            elif sys.platform == "win32":
                draft.rename(path)
            else:
                os.link(draft, path)  # Except on Windows, a rename would replace the file.
            return
        except PermissionError as error:
            if sys.platform != "win32":
                raise
            if time.monotonic() > deadline:
                raise PermissionError(error.errno, "it is read-only, or open in another program") from None
        time.sleep(_RETRY_S)


def write_atomically(path: Path, content: bytes, private: bool = False) -> None:
    """Create or replace a file, so that a reader sees either all the old content or all the new.

    Args:
        path: The file. If it exists, it keeps its mode.
        content: What to write.
        private: Whether a new file should be accessible to its owner only.

    Raises:
        InputError: The path is not a regular file, or cannot be written.
    """
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: this is a folder or a device. Name a file")
        with draft_of(target, private) as temporary:
            with temporary.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists() and sys.platform != "win32":  # There, a read-only draft could not be removed.
                temporary.chmod(target.stat().st_mode)
            elif private:
                temporary.chmod(0o600)
            move_into_place(temporary, target, replace=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}. Check the folder and its permissions") from None


@contextmanager
def lock_for_update(path: Path) -> Iterator[None]:
    """Hold an exclusive lock while a file is read, changed and written, so that other processes wait their turn.

    The lock is on the file's folder, because each write replaces the file itself. Windows cannot lock a folder, so
    there it is on the empty file `.NAME-lock` beside it, which is never deleted.
    """
    with ExitStack() as stack:
        with suppress(OSError):  # A problem with the folder is reported when the file is read or written.
            target = path.resolve()
            if sys.platform == "win32":
                import msvcrt

                lock_fd = os.open(target.parent / f".{target.name}-lock", os.O_RDWR | os.O_CREAT)
                stack.callback(os.close, lock_fd)
                while True:  # The blocking form gives up after 10 s, and Ctrl-C does not interrupt it.
                    with suppress(PermissionError):
                        msvcrt.locking(lock_fd, msvcrt.LK_NBLCK, 1)
                        break
                    time.sleep(_RETRY_S)
                stack.callback(msvcrt.locking, lock_fd, msvcrt.LK_UNLCK, 1)
            else:
                import fcntl

                folder_fd = os.open(target.parent, os.O_RDONLY)
                stack.callback(os.close, folder_fd)
                fcntl.flock(folder_fd, fcntl.LOCK_EX)
        yield


@dataclass(frozen=True)
class StoredFormat:
    """A file format that is one JSON object, whose first keys are `format` and `version`."""

    format: str
    """The value of the `format` key, such as `sentient-gallery`."""
    version: int
    """The version that is written, and the newest that can be read."""
    description: str
    """The word for such a file in error messages, such as `gallery`."""
    creating_command: str
    """The command that creates such a file, which error messages suggest."""

    def write(self, path: Path, data: Mapping[str, Any], private: bool = False) -> None:
        """Write `data` atomically, after the format and the version. `private` is as in `write_atomically`."""
        document = {"format": self.format, "version": self.version, **data}
        write_atomically(path, json.dumps(document, separators=(",", ":"), allow_nan=False).encode() + b"\n", private)

    def read(self, path: Path, build: Callable[[dict[str, Any]], T]) -> T:
        """Read a file of this format, and return what `build` makes of its JSON object.

        `build` need not validate the object: an error such as `KeyError`, `TypeError` or `ValueError` is reported as
        damage to the file.

        Raises:
            InputError: The file is unreadable, damaged, of another format or of a newer version.
        """
        try:
            data = json.loads(path.read_bytes())
        except OSError as error:
            raise InputError(
                f"{path}: cannot read the {self.description}: {error.strerror}. "
                f"Check the path; `{self.creating_command}` makes one"
            ) from None
        except (ValueError, RecursionError):
            data = None
        if not isinstance(data, dict) or data.get("format") != self.format or not isinstance(data.get("version"), int):
            raise InputError(f"{path}: not a {self.description}, or a cut-off one; `{self.creating_command}` makes one")
        if data["version"] > self.version:
            raise InputError(
                f"{path}: a {self.description} of version {data['version']} needs a newer Sentient. Upgrade it"
            )
        try:
            return build(data)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{path}: the {self.description} is damaged ({error}); `{self.creating_command}` makes a new one"
            ) from None

"""The folder or zip archive in which a phone app exports one file for each sensor."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from sentient.errors import InputError
from sentient.recordings import limits
from sentient.recordings.tables import Table
from sentient.recordings.tables.head import NoNumbersError
from sentient.recordings.tables.text import Chunk, Lines, stream_chunks, text_chunks
from sentient.recordings.worn import Worn
from sentient.wearables.signal import Signal

_TEXT = (".csv", ".tsv", ".txt")
_SECOND_BEST = re.compile(r"uncalibrated|wrist|watch|headphone", re.IGNORECASE)


def is_export(path: Path) -> bool:
    """Whether this is a folder, or a zip archive that is no workbook."""
    try:
        if not path.is_file():
            return path.is_dir()
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(_TEXT) for name in archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def export_tables(path: Path) -> Iterator[Table]:
    """The tables of numbers in an export, a phone's own calibrated sensors first."""
    members = _members(path)
    if len(members) > limits.EXPORT_FILES:
        raise InputError(f"{path}: it holds {len(members)} tables, too many for one recording. Name one of them")
    for name in sorted(members, key=lambda name: (bool(_SECOND_BEST.search(name)), name)):
        try:
            yield Table(f"{path}/{name}", members[name])
        except NoNumbersError:
            continue


def merge(name: str, parts: list[Worn]) -> Worn:
    """Several sensors' channels at the times of the first, which is the accelerometer if there is one."""
    parts = sorted(parts, key=lambda part: not part.signal.channels[0].startswith("acc_"))
    kept: list[Worn] = []
    for part in sorted(parts, key=lambda part: bool(_SECOND_BEST.search(_file(part)))):
        rival = next((other for other in kept if set(other.signal.channels) & set(part.signal.channels)), None)
        if _SECOND_BEST.search(_file(part)) and kept:
            continue
        if rival:
            raise InputError(f"{name}: {_file(rival)} and {_file(part)} hold the same sensor. Name one file")
        kept.append(part)
    time_s = kept[0].signal.time_s
    values = np.hstack([kept[0].signal.values, *(part.signal.at(time_s).values for part in kept[1:])])
    channels = tuple(channel for part in kept for channel in part.signal.channels)
    return replace(
        kept[0],
        signal=Signal(name, channels, time_s, values),
        assumptions=(
            f"read from {', '.join(map(_file, kept))}, at the times of the first",
            *(f"{_file(part)}: {note}" for part in kept for note in part.assumptions),
        ),
        warnings=tuple(f"{_file(part)}: {note}" for part in kept for note in part.warnings),
    )


def _file(part: Worn) -> str:
    return Path(part.signal.name).name


def _members(path: Path) -> dict[str, Lines]:
    try:
        if path.is_dir():
            files = [file for file in path.iterdir() if _is_table(file.name) and file.is_file() and file.stat().st_size]
            return {file.name: partial(text_chunks, file) for file in files}
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if _is_table(part.filename) and part.file_size]
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}. Check the path") from None
    if sum(part.file_size for part in parts) > limits.WORKBOOK_BYTES:
        raise InputError(f"{path}: it unpacks to more than the limit of {limits.WORKBOOK_BYTES >> 30} GiB. Unpack it")
    return {part.filename: partial(_unpacked, path, part) for part in parts}


def _is_table(name: str) -> bool:
    file = PurePosixPath(name)
    return file.suffix.lower() in _TEXT and not file.name.startswith(".") and file.parent.name != "meta"


def _unpacked(path: Path, part: zipfile.ZipInfo) -> Iterator[Chunk]:
    name = f"{path}/{part.filename}"
    try:
        with zipfile.ZipFile(path) as archive, archive.open(part) as file:
            yield from stream_chunks(name, file, part.file_size)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name}: cannot unpack it ({error}). Export it again, or name the unpacked folder") from None

"""Reads folders of labelled recordings."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Readings
from sentient.floor.movements.common.labels import Label
from sentient.recordings import open_recording, read_rows
from sentient.recordings.column_options import NO_OPTIONS, ColumnOptions
from sentient.training.floor.takes import Take

LABELS, INDEX = "labels.csv", "index.csv"
"""The files in a lab's folder: its labels, and an optional table with a row of facts for each recording."""

# Endings of files that often lie beside recordings, and are passed over without a warning.
_NOT_RECORDINGS = {".db", ".idl", ".ini", ".jpg", ".json", ".md", ".pdf", ".png", ".py", ".svg", ".yaml", ".yml"}

_log = logging.getLogger(__name__)


def read_folders(
    folders: Sequence[Path], rate_hz: float | None = None, options: ColumnOptions = NO_OPTIONS
) -> list[Take]:
    """Read the takes of several folders. A folder that is named twice is read once."""
    distinct = {folder.resolve(): folder for folder in folders}
    return [take for folder in distinct.values() for take in read_takes(folder, rate_hz, options)]


def read_takes(folder: Path, rate_hz: float | None = None, options: ColumnOptions = NO_OPTIONS) -> list[Take]:
    """Read the takes of a folder that has a labels.csv, or of all such folders in it."""
    if not (labs := labs_in(folder)):
        raise InputError(f"{folder}: has no {LABELS}. Write one with the columns file, label, start_s and end_s")
    return [replace(take, folder=str(folder)) for lab in labs for take in _read_lab(lab, rate_hz, options)]


def labs_in(folder: Path) -> list[Path]:
    """Return the folder if it has a labels.csv, and otherwise all the folders in it that have one."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder. Name the one that holds {LABELS} and the recordings")
    return [folder] if (folder / LABELS).is_file() else sorted(path.parent for path in folder.glob(f"*/{LABELS}"))


def read_unlisted(
    folders: Sequence[Path], listed: Sequence[Take], rate_hz: float | None, options: ColumnOptions
) -> list[Take]:
    """Read the recordings in some folders and their subfolders that are not among `listed`, as takes without labels.

    A file that proves to be no floor's recording is left out, with a warning.
    """
    seen, takes = {_identity(take.path) for take in listed if take.path}, []
    for folder in folders:
        # A subfolder whose own labels were not read may hold examples, so it is left out.
        unread = {path.parent for path in folder.glob(f"*/{LABELS}")} - set(labs_in(folder))
        paths = (path for pattern in ("*", "*/*") for path in folder.glob(pattern) if path.parent not in unread)
        for path in sorted(filter(Path.is_file, paths)):
            is_hidden = any(part.startswith((".", "~$", "__")) for part in path.relative_to(folder).parts)
            is_other = path.name.lower() in (LABELS, INDEX) or path.suffix.lower() in _NOT_RECORDINGS
            if is_hidden or is_other or _identity(path) in seen:
                continue
            seen.add(_identity(path))
            try:
                takes.append(_read_take(path.parent, path.name, rate_hz, options))
            except InputError as error:
                _log.warning("a file without labels is left out: %s", error)
    return takes


def _identity(path: Path) -> object:
    """A value that is the same for every spelling of a file's path, even where the system ignores case."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _read_lab(folder: Path, rate_hz: float | None, options: ColumnOptions) -> list[Take]:
    index = read_rows(folder / INDEX, required=("file",)) if (folder / INDEX).is_file() else []
    facts = {row["file"]: row for row in index}
    labels: dict[str, list[Label]] = {file: [] for file in facts}
    for number, row in enumerate(read_rows(folder / LABELS, required=("file", "label", "start_s", "end_s")), 1):
        labels.setdefault(row["file"], []).append(_label(row, f"{folder / LABELS}: label {number}"))
    return [
        replace(_read_take(folder, file, rate_hz, options), labels=tuple(file_labels), facts=facts.get(file, {}))
        for file, file_labels in labels.items()
    ]


def _read_take(folder: Path, file: str, rate_hz: float | None, options: ColumnOptions) -> Take:
    """Read one recording, as a take without labels."""
    path = folder / file
    recording = open_recording(path, rate_hz, options)
    blocks = list(recording.blocks())
    for warning in recording.warnings:
        _log.warning("%s: %s", path, warning)
    if not blocks:
        raise InputError(f"{path}: holds no samples. Record it again, or remove its labels")
    readings = Readings(np.concatenate([b.time_s for b in blocks]), np.concatenate([b.values for b in blocks]))
    return Take(folder.resolve().name, file, recording.layout, readings, (), {}, path=path)


def _label(row: dict[str, str], where: str) -> Label:
    name = re.sub(r"[ -]", "_", row["label"].strip().lower())
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise InputError(f"{where}: {row['label']!r} is no type's name. Use the interface's name in snake case")
    start_s, end_s = (_seconds(row, key, where) for key in ("start_s", "end_s"))
    if end_s < start_s:
        raise InputError(f"{where}: it ends at {end_s:g} s, before it starts. Swap the times")
    flight_s = _seconds(row, "flight_time_s", where) if row.get("flight_time_s") else None
    return Label(name, start_s, end_s, row.get("foot", "").lower(), flight_s, tuple(row.get("allows", "").split()))


def _seconds(row: dict[str, str], key: str, where: str) -> float:
    try:
        seconds = float(row[key])
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise InputError(f"{where}: {key} is {row[key]!r}. Give seconds on the recording's clock")
    return seconds

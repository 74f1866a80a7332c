"""Reads the files that wearables, phones and pens leave behind, telling their kind by content."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sentient.errors import InputError
from sentient.recordings import pen
from sentient.recordings.channels import own_name, sensed
from sentient.recordings.exports import export_tables, is_export, merge
from sentient.recordings.files import check_rate, opened
from sentient.recordings.summary import even_rate
from sentient.recordings.tables import Table, open_tables, workbook
from sentient.recordings.worn import Worn, read_worn
from sentient.wearables.signal import ACCELEROMETER, Signal, Stroke

_LINEAR = [f"linear_{name}" for name in ACCELEROMETER]
_GRAVITY = [name.replace("acc", "gravity") for name in ACCELEROMETER]


def read_signal(path: str | os.PathLike[str], rate_hz: float | None = None, references: bool = False) -> Signal:
    """A continuous recording. `rate_hz` is the sample rate of one that holds none.

    Inertial channels have the names of `sentient.wearables.signal` and SI units. Others keep their headings, in lower
    case with `_` between the words. Empty columns are left out, as are those named `ref_*` unless `references`.

    Raises:
        InputError: The file is unreadable, damaged or ambiguous.
    """
    return continuous(open_wearable(path, rate_hz, references))


def read_strokes(path: str | os.PathLike[str], rate_hz: float | None = None) -> list[Stroke]:
    """The strokes that a table marks by `gesture_id` and `label`, or else the whole file as one."""
    worn = open_wearable(path, rate_hz)
    return worn.strokes or [Stroke(0, None, worn.signal)]


def continuous(worn: Worn) -> Signal:
    if (np.diff(worn.signal.time_s) < 0).any():
        raise InputError(
            f"{worn.signal.name}: it holds {len(worn.strokes)} strokes, each with its own times, and not one "
            "recording. Give it to `sentient gesture train` or `classify`"
        )
    return worn.signal


def open_wearable(path: str | os.PathLike[str], rate_hz: float | None = None, references: bool = False) -> Worn:
    """A file, or the folder, zip archive or workbook in which an app keeps one table for each sensor."""
    path = Path(path)
    check_rate(path, rate_hz)
    if _is_pen(path):
        return pen.read_pen(path, rate_hz)
    tables = list(_tables(path))
    inertial = [table for table in tables if _is_inertial(table)]
    if is_export(path) and not inertial:
        raise InputError(f"{path}: no table in it is of an accelerometer or a gyroscope. Name a file")
    if not tables:
        raise InputError(f"{path}: it holds no rows of numbers. Export the raw data")
    parts = [read_worn(table, rate_hz, references) for table in inertial or tables[:1]]
    if len(parts) > 1:
        parts = [part for part in parts if any(map(sensed, part.signal.channels))] or parts
    return _with_gravity(parts[0] if len(parts) == 1 else merge(str(path), parts))


def describe(worn: Worn) -> dict[str, Any]:
    """What `sentient inspect` tells. Strokes are timed one by one, and have a rate if all have the same."""
    clocks = [stroke.signal.time_s for stroke in worn.strokes] or [worn.signal.time_s]
    rates = {even_rate(time_s, worn.rate_hz) for time_s in clocks}
    return {
        "format": worn.format,
        "plates": 0,
        "rate_hz": rates.pop() if len(rates) == 1 else None,
        "samples": len(worn.signal),
        "duration_s": round(sum(float(np.ptp(time_s)) for time_s in clocks if len(time_s)), 6),
        "peak_fz_n": None,
        "channels": worn.signal.channels,
        "strokes": len(worn.strokes),
        "labels": sorted({stroke.label for stroke in worn.strokes if stroke.label}),
        "assumptions": worn.assumptions,
        "warnings": worn.warnings,
    }


def suitable_commands(path: Path, forceless: bool) -> str | None:
    """The commands that read this file, if it is plainly a wearable's. A table is not, unless it is `forceless`."""
    try:
        if _is_pen(path):
            return "`sentient gesture`"
        for table in _tables(path) if forceless or is_export(path) else ():
            if "gesture_id" in [own_name(column.heading) for column in table.columns]:
                return "`sentient gesture`"
            if any(found.segment for column in table.columns if (found := sensed(column.heading))):
                return "`sentient leg`"
            if _is_inertial(table):
                return "`sentient gait`, `sentient gesture` or `sentient leg`"
    except InputError:
        pass  # The floor's reader has said what is wrong with it.
    return None


def _tables(path: Path) -> Iterator[Table]:
    return export_tables(path) if is_export(path) else open_tables(path)


def _is_pen(path: Path) -> bool:
    if is_export(path):
        return False
    with opened(path) as (file, _):
        return file.read(len(workbook.MAGIC)) != workbook.MAGIC and pen.is_pen(path)


def _is_inertial(table: Table) -> bool:
    names = {own_name(column.heading) for column in table.columns}
    if {"seconds_elapsed", "x", "y", "z"} <= names:  # Sensor Logger, which names the sensor in the file's name.
        return not ({"magnetometer", "magnetometeruncalibrated"} & {Path(table.name).stem.lower()})
    return any((found := sensed(column.heading)) and (found.axis or found.segment) for column in table.columns)


def _with_gravity(worn: Worn) -> Worn:
    """An iPhone gives gravity and the rest apart: they are added. With their sum at hand, both are left out."""
    signal, notes = worn.signal, worn.assumptions
    if worn.strokes:
        return worn
    if not signal.has(ACCELEROMETER) and signal.has(_LINEAR + _GRAVITY):
        values = np.hstack([signal.columns(_LINEAR) + signal.columns(_GRAVITY), signal.values])
        signal = replace(signal, channels=(*ACCELEROMETER, *signal.channels), values=values)
        notes += ("gravity is added to the linear acceleration",)
    if signal.has(ACCELEROMETER):
        signal = signal.only([channel for channel in signal.channels if channel not in _LINEAR + _GRAVITY])
    return replace(worn, signal=signal, assumptions=notes)

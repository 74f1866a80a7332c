"""A table, read as a wearable's recording."""

import re
import unicodedata
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Floats
from sentient.recordings.tables import Table
from sentient.recordings.wearables.channels import name_channels, own_name, sensed
from sentient.recordings.wearables.devices import Clock, Device, identify_device
from sentient.wearables.signal import Signal, Stroke

_BOOKKEEPING = re.compile(
    r"unnamed_\d+|index|n|no|nr|row|frame|samples?|(packet_?)?count(er)?|sampletimefine|status(word)?|utc_\w+"
    r"|seconds_elapsed|time(stamp)?(_\w{1,2})?|gesture_id|label"
)
_LARGEST = 1e15  # A larger value is a program's way to say that there is none.


@dataclass(frozen=True)
class WearableRecording:
    """What a wearable recorded, and how that was read."""

    format: str
    signal: Signal
    """For a table of strokes, their rows one after another: there the times start again."""
    strokes: list[Stroke] = field(default_factory=list)
    """Empty unless the table marks them."""
    rate_hz: float | None = None
    """As stated or given."""
    clock: Clock | None = None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@np.errstate(all="ignore")
def read_table(table: Table, rate_hz: float | None, references: bool = False) -> WearableRecording:
    device = identify_device(table, rate_hz)
    names = [own_name(column.heading) for column in table.columns]
    wanted = _measured(table, device, names, references)
    columns, lead = [*device.timing.columns, *wanted], len(device.timing.columns)
    marks: list[str] = [name for name in ("gesture_id", "label") if name in names]
    if marks:
        rows, texts = table.labelled(columns, [names.index(name) for name in marks])
    else:
        rows, texts = np.concatenate([block for block, _ in table.blocks(columns)]), []
    values = np.where(np.abs(rows[:, lead:]) < _LARGEST, rows[:, lead:], np.nan)
    filled = np.flatnonzero(np.isfinite(values).any(axis=0))
    if not len(filled):
        raise InputError(f"{table.name}: no column but time holds numbers. Export it again with the sensors' values")
    if device.format == "sensor_logger":  # It writes z, y, x.
        filled = np.array(sorted(filled, key=lambda index: names[wanted[index]]))
    headings = [device.headings[wanted[index]] or f"column {wanted[index] + 1}" for index in filled]
    channels, values, assumed = name_channels(headings, values[:, filled])

    def signal(name: str, span: slice) -> Signal:
        time_s = device.timing.timer(name)(rows[span, :lead])
        order = np.argsort(time_s, kind="stable")[: np.isfinite(time_s).sum()]
        return Signal(name, channels, time_s[order], values[span][order])

    strokes = [
        Stroke(gesture_id, label, signal(f"{table.name}, gesture {gesture_id}", span))
        for gesture_id, label, span in _spans(marks, texts)
    ]
    _check_labels(strokes)
    parts = [stroke.signal for stroke in strokes] or [signal(table.name, slice(None))]
    time_s = np.concatenate([_spread(part.time_s) for part in parts])
    whole = Signal(table.name, channels, time_s, np.concatenate([part.values for part in parts]))
    if untimed := len(rows) - len(whole):
        table.warnings.append(f"{untimed} rows have no time and are left out")
    assumptions = (*device.timing.assumptions, *device.assumptions, *assumed)
    return WearableRecording(
        device.format, whole, strokes, device.timing.rate_hz, device.clock, assumptions, tuple(table.warnings)
    )


def _measured(table: Table, device: Device, names: list[str], references: bool) -> list[int]:
    """The columns that may hold a sensor's values."""
    headed = any(names)
    wanted = [
        index
        for index, (column, name) in enumerate(zip(table.columns, names, strict=True))
        if index not in device.timing.columns
        and _is_numeric(table, index, device.headings[index])
        and (name or not headed)
        and not _BOOKKEEPING.fullmatch(name)
        and (references or not name.startswith("ref_"))
    ]
    for column, name in zip(table.columns, names, strict=True):
        if column.kind == "t" and name and not _BOOKKEEPING.fullmatch(name):
            table.warnings.append(f"column {column.heading[:40]!r} holds text and is left out")
    if not wanted:
        raise InputError(f"{table.name}: no column but time holds numbers. Export it again with the sensors' values")
    return wanted


def _is_numeric(table: Table, index: int, heading: str) -> bool:
    """An inertial column must be, so that text in it is refused. Another may be empty at first, and hold remarks."""
    kind = table.columns[index].kind
    if kind == "n" or ((found := sensed(heading)) and found.axis):
        return True
    try:
        return kind == " " and bool(table.first([index]).size)
    except InputError:
        return False


def _spans(marks: list[str], texts: list[tuple[str, ...]]) -> list[tuple[int | str, str | None, slice]]:
    """Each run of rows with one id and label. An empty id, and an empty label under one id, repeat the one above."""
    keys, above = [], ("", "")
    for text, run in groupby(texts):
        cells = {mark: unicodedata.normalize("NFC", cell) for mark, cell in zip(marks, text, strict=True)}
        gesture_id = cells.get("gesture_id") or above[0]
        above = (gesture_id, cells.get("label") or (above[1] if gesture_id and gesture_id == above[0] else ""))
        keys += [above] * len(list(run))
    spans: list[tuple[int | str, str | None, slice]] = []
    start = 0
    for (gesture_id, label), run in groupby(keys):
        whole = re.fullmatch(r"(0|-?[1-9]\d{0,14})([.,]0+)?", gesture_id)
        end = start + len(list(run))
        spans.append((int(whole[1]) if whole else gesture_id or len(spans), label or None, slice(start, end)))
        start = end
    return spans


def _check_labels(strokes: list[Stroke]) -> None:
    """An id may serve again under another label, but not while its time runs on."""
    for first, second in pairwise(strokes):
        runs_on = second.signal.time_s.min(initial=np.inf) > first.signal.time_s.max(initial=-np.inf)
        if first.gesture_id == second.gesture_id and runs_on:
            raise InputError(
                f"{first.signal.name}: it is labelled both {first.label!r} and {second.label!r}. "
                "Give all its rows one label, or each stroke its own gesture_id"
            )


def _spread(time_s: Floats) -> Floats:
    """Samples that share a time, as those of one radio packet do, are set apart by the usual step at most."""
    times, firsts, counts = np.unique(time_s, return_index=True, return_counts=True)
    if len(times) in (1, len(time_s)):
        return time_s
    steps = np.diff(times) / counts[:-1]
    steps = np.minimum(np.append(steps, np.inf), np.median(steps))
    spread: Floats = time_s + (np.arange(len(time_s)) - np.repeat(firsts, counts)) * np.repeat(steps, counts)
    return spread

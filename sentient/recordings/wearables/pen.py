"""The XML in which the $1 recogniser's logs keep one pen stroke."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from sentient.errors import InputError
from sentient.recordings import limits
from sentient.recordings.tables import Table
from sentient.recordings.tables.cells import kind
from sentient.recordings.tables.text import Chunk, decode, text_chunks
from sentient.recordings.wearables.table import WearableRecording, read_table
from sentient.wearables.signal import Stroke

_GESTURE = re.compile(rb"\s*(<\?xml[^>]*>)?\s*(<!--.*?-->\s*)*<Gesture\b", re.DOTALL)


def is_pen(path: Path) -> bool:
    return path.stat().st_size <= limits.ROWS_BYTES and bool(_GESTURE.match(next(text_chunks(path)).data))


def read_pen(path: Path, rate_hz: float | None) -> WearableRecording:
    """The label is the gesture's name without its number. Times count from the first point."""
    text = decode(b"".join(chunk.data for chunk in text_chunks(path)))
    try:
        gesture = ElementTree.fromstring(text[text.index("<Gesture") :])  # Without its prologue, it has no entities.
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: its XML is damaged or cut off ({error}). Export or copy it again") from None
    rows = [[point.get(key, "").strip() for key in "TXY"] for point in gesture.iter("Point")]
    if not rows:
        raise InputError(f"{path}: its gesture has no points. Record it again")
    for number, row in enumerate(rows, 1):
        if any(kind(cell) != "n" for cell in row):
            raise InputError(f"{path}, point {number}: X, Y and T are not all numbers. Mend or delete that point")
    chunk = Chunk("".join("\t".join(row) + "\n" for row in [["time_ms", "x_px", "y_px"], *rows]).encode(), 1, 1.0)
    recording = read_table(Table(str(path), lambda: iter([chunk])), rate_hz)
    signal = replace(recording.signal, time_s=(recording.signal.time_s - recording.signal.time_s[0]).round(6))
    name = gesture.get("Name", "").strip()
    label = re.sub(r"[\s_~-]*\d\d$", "", name) or name or None
    return replace(recording, format="dollar1", signal=signal, strokes=[Stroke(0, label, signal)])

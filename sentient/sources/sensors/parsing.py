"""Finds the readings in a stream of text."""

import math
import re
from typing import Any

import numpy as np
import simdjson

from sentient.floor.blocks import Floats

MAX_LINE_BYTES = 65536
"""A longer line is dropped."""

_LABEL = re.compile(rb"[A-Za-z_]\w*\s*[:=]")
_PLAIN = b"0123456789.,+-eE "


class LineParser:
    """Skips what is no reading: the first line, which may lack its start, and greetings, comments and noise.

    Numbers are parted by commas, semicolons or white space. Beside semicolons or tabs a comma is a decimal mark.
    They may carry labels, as in `a:12,b:34`. An empty field or `nan` is a missing value.
    """

    def __init__(self, channels: int, timed: bool, pick: tuple[int, ...] | None) -> None:
        self.complaint: str | None = None
        """What was wrong with the last line, and its mend."""
        self._timed = timed
        self._columns = [0] * timed + [index + timed for index in pick or range(channels)]
        self._width = None if pick else channels + timed
        self._rest = b""
        self._whole = False

    def feed(self, data: bytes) -> Floats:
        """A row for each line that these bytes complete: the time, if the lines have one, then the channels."""
        *lines, self._rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        if lines and not self._whole:
            lines, self._whole = lines[1:], True
        if len(self._rest) > MAX_LINE_BYTES:
            self._rest, self._whole = b"", False
        if self._rest and not self._whole:
            self.complaint = "bytes come, but no lines. End each reading with a new line, and check the baud rate"
        lines = [line for line in lines if line.strip()]
        if (table := self._plain(lines)) is not None:
            self.complaint = None
            return table
        rows = [row for line in lines if (row := self._row(line))]
        return np.array(rows, dtype=float).reshape(-1, len(self._columns))

    def _plain(self, lines: list[bytes]) -> Floats | None:
        """All lines at once, which is many times faster, if each is just the right count of numbers between commas."""
        if not self._width or {line.count(b",") for line in lines} != {self._width - 1}:
            return None
        if (text := b",".join(lines)).translate(None, _PLAIN):
            return None
        try:
            numbers: Any = simdjson.Parser().parse(b"[%s]" % text)
            return np.frombuffer(numbers.as_buffer(of_type="d")).reshape(-1, self._width).copy()
        except (ValueError, TypeError, RuntimeError):
            return None

    def _row(self, line: bytes) -> list[float] | None:
        try:
            numbers = _numbers(line)
        except ValueError:
            self.complaint = f"{line[:60]!r} is not a line of numbers. Check what the device sends, and the baud rate"
            return None
        needed = self._width or max(self._columns) + 1
        if len(numbers) < needed or len(numbers) != (self._width or len(numbers)):
            mend = "Mend the layout or channels, set time if the first is a time, or choose some with pick"
            self.complaint = f"a line has {len(numbers)} numbers, and the settings call for {needed}. {mend}"
            return None
        if self._timed and math.isnan(numbers[0]):
            self.complaint = "a line has no time. Send one first, or remove time from the settings"
            return None
        self.complaint = None
        return [numbers[column] for column in self._columns]


def _numbers(line: bytes) -> list[float]:
    text = _LABEL.sub(b" ", line).strip().rstrip(b",;")
    if b";" in text or (b"\t" in text and b",\t" not in text):
        fields = text.replace(b",", b".").split(b";" if b";" in text else None)
    else:
        fields = text.split(b"," if b"," in text else None)
    numbers = [float(field.strip() or b"nan") for field in fields]
    return [number if math.isfinite(number) else math.nan for number in numbers]

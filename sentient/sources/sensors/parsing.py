"""Parses a stream of text from a device into rows of numbers."""

import math
import re

import numpy as np

from sentient.floor.blocks import Floats
from sentient.util.json_numbers import parse_numbers

MAX_LINE_BYTES = 65536
"""A longer line is dropped, so that a device that never ends its line cannot fill the memory."""
SIMULATED_CLOCK_LINE = b"# clock: simulated"
"""A simulated sensor sends this line to say that its timestamps need not follow the wall clock."""

_LABEL = re.compile(rb"[A-Za-z_]\w*\s*[:=]")


class LineParser:
    """An incremental parser for lines of numbers.

    Numbers are separated by commas, semicolons or white space. In a line with semicolons or tabs, a comma is a decimal
    mark. Numbers may have labels, as in `a:12,b:34`. An empty field or `nan` is a missing value.

    The parser skips the first line, whose start may be missing. It also skips any line that is not a reading, such as a
    start-up message, a comment or noise.

    Args:
        channels: The number of values in a reading.
        timed: Whether each line starts with a timestamp.
        pick: Which values to keep, counted from 0 after the timestamp. None keeps them all.
    """

    def __init__(self, channels: int, timed: bool, pick: tuple[int, ...] | None) -> None:
        self.problem: str | None = None
        """What was wrong with the last line and how to fix it, or None if the line was good."""
        self.simulated = False
        """Whether `SIMULATED_CLOCK_LINE` has arrived."""
        self._timed = timed
        time_columns = 1 if timed else 0
        self._columns = [index + time_columns for index in pick or range(channels)]
        if timed:
            self._columns.insert(0, 0)
        self._width = None if pick else channels + time_columns  # With `pick`, a line may have extra numbers.
        self._partial_line = b""
        self._synchronised = False  # Whether `_partial_line` is known to begin at the start of a line.

    def feed(self, data: bytes) -> Floats:
        """Return one row for each line that these bytes complete: the timestamp, if any, and then the channels."""
        *lines, self._partial_line = (self._partial_line + data).replace(b"\r", b"\n").split(b"\n")
        if lines and not self._synchronised:
            lines, self._synchronised = lines[1:], True
        if len(self._partial_line) > MAX_LINE_BYTES:
            self._partial_line, self._synchronised = b"", False
        if self._partial_line and not self._synchronised:
            self.problem = "bytes arrive, but no lines. End each reading with a new line, and check the baud rate"
        lines = [line for line in lines if line.strip()]
        if (table := self._parse_plain_lines(lines)) is not None:
            self.problem = None
            return table
        self.simulated |= SIMULATED_CLOCK_LINE in lines
        rows = [row for line in lines if (row := self._parse_line(line))]
        return np.array(rows, dtype=float).reshape(-1, len(self._columns))

    def _parse_plain_lines(self, lines: list[bytes]) -> Floats | None:
        """Parse all the lines at once as a JSON array, which is many times faster than one by one.

        Return None unless every line is exactly the expected count of numbers, separated by commas.
        """
        if not self._width or {line.count(b",") for line in lines} != {self._width - 1}:
            return None
        numbers = parse_numbers(b"[%s]" % b",".join(lines))
        return None if numbers is None else numbers.reshape(-1, self._width).copy()

    def _parse_line(self, line: bytes) -> list[float] | None:
        """Return one line's row, or set `problem` and return None."""
        try:
            numbers = _numbers_in_line(line)
        except ValueError:
            self.problem = f"{line[:60]!r} is not a line of numbers. Check what the device sends, and the baud rate"
            return None
        needed = self._width or max(self._columns) + 1
        if len(numbers) < needed or (self._width and len(numbers) != self._width):
            advice = "Fix the layout or channels, set time if the first is a time, or choose some with pick"
            self.problem = f"a line has {len(numbers)} numbers, and the settings call for {needed}. {advice}"
            return None
        if self._timed and math.isnan(numbers[0]):
            self.problem = "a line has no time. Send one first, or remove time from the settings"
            return None
        self.problem = None
        return [numbers[column] for column in self._columns]


def _numbers_in_line(line: bytes) -> list[float]:
    """Return the numbers in a line, with NaN for a missing or infinite value. Other text raises `ValueError`."""
    text = _LABEL.sub(b" ", line).strip().rstrip(b",;")
    if b";" in text or (b"\t" in text and b",\t" not in text):
        fields = text.replace(b",", b".").split(b";" if b";" in text else None)
    else:
        fields = text.split(b"," if b"," in text else None)
    numbers = [float(field.strip() or b"nan") for field in fields]
    return [number if math.isfinite(number) else math.nan for number in numbers]

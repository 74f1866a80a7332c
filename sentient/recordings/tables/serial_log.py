"""Converts a log of `name: value` or `name=value` pairs, as a serial monitor saves it, to a tab-separated table.

A line's shape is the list of the fields that it gives values for. The shapes that are common at the start of the log
make the columns, and all other lines are chatter. One sample may take several lines.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sentient.recordings import limits
from sentient.recordings.tables import vocabulary
from sentient.recordings.tables.cell_reader import is_truncated
from sentient.recordings.tables.cells import DELIMITERS, parse_number, split_line
from sentient.recordings.tables.column_names import canonical_unit, parse_heading
from sentient.recordings.tables.text import Chunk, ChunkSource, decode

# These were chosen by judgement.
_PROBED_LINES = 32  # About this many lines are looked at to rule out a log, which most tables are not.
_MIN_LOG_FRACTION = 0.2  # Of the lines, at least this many must be samples.
_MIN_SHAPE_FRACTION = 0.4  # A shape is part of a sample if it is this common, compared with the commonest.
_MIN_SAMPLES = 3
_MAX_NUMBERED_SENSORS = 8
_MIN_RISING_FRACTION = 0.9  # A first number without a name is the time, if it rises in this fraction of the samples.
_MAX_LINE_CHARS = 2000
_MIN_CHANGING_FRACTION = 0.9  # Numbers that name sensors take turns, so they change this often. A state does not.

_HINT = re.compile(rb"[^\d\s:=] ?[:=][ \t\"]*[-+.\d]|\d=|[A-Za-z_ ]\d\d?: |\d\] ?[-\d]|\d -> |\xef\xbc[\x9a\x9d]")
_VALUE = re.compile(
    r"(?<![\w.^/])(?:((?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?(?![\d.]))"
    r"|((?:(?:(?<=[:=])|(?<=[:=] ))-?\d+,\d+(?![.,]?\d| ?[:=]))"
    r"|[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\d.]| ?(?:[(\[][^\s()\[\]]+[)\]])? ?[:=])|(?:nan|NaN|-?inf|ovf)\b))"
)
_LEADING_WORD = re.compile(r" ?([^\s,;|:=\"]+)(?![^\s,;|:=\"]| ?[:=])")
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_BEFORE_NAME = re.compile(r"^.*(?:[,;|\t{>]|[:=]\s|[:=]\S+\s|^\W*[\])])")
_NAME_AND_AXIS = re.compile(r"(.+?)[ _.]?[xX]")
_NUMBER_IN_NAME = re.compile(r"\b([^\W\d]+) #?(\d{1,2})(?=( [^\W\d][^\d,;|:=\t]{0,40})[:=])")
_SENSOR_WORD = re.compile(r"(?i)(load_?)?cell|sensor|ch(annel)?|plate|scale")
_UNIT_BEFORE_NAME = re.compile(r"([:=] *[-+]?[\d.]+ ?[A-Za-z]+)(?=[\u3040-\ud7af])")  # These scripts need no spaces.
# Full-width characters, and the punctuation of East Asian and Arabic text. None of these commas is a decimal mark.
_TO_ASCII = {
    **{code + 0xFEE0: chr(code) for code in range(ord("!"), ord("~") + 1)},
    **dict.fromkeys(map(ord, "\uff0c\u3001\uff64\u3002\u060c\u061b"), ", "),
    **str.maketrans({"\uff1a": ": ", "\u3000": " ", "\xa0": " ", "\u2212": "-", "【": "[", "】": "]"}),
}


class _Field(NamedTuple):
    name: str
    """It is "" for a value that has none."""
    unit: str
    is_clock: bool
    is_pair: bool
    """Whether `:` or `=` stands between the name and the value."""
    occurrence: int
    """How many equal fields come before it in its line."""


_Shape = tuple[_Field, ...]


@dataclass(frozen=True)
class SerialLog:
    """The form of a log."""

    title: list[list[str]]
    """The lines before the first sample."""
    shapes: tuple[_Shape, ...]
    heading_by_field: dict[_Field, str]
    numbered_names: frozenset[tuple[str, str]]
    """The words before and after each number that is part of a name, as in `Cell 2 output: 441`."""

    def chunks(self, source: ChunkSource, warnings: list[str]) -> Iterator[Chunk]:
        """Yield the log as a table, and add a warning at its end if lines among the samples were left out."""
        headings = self.heading_by_field.values()
        lines = ["\t".join(headings)] if any(headings) else []
        row: dict[_Field, str] = {}
        skipped_count, first_skipped, previous_value = 0, 0, ""
        for chunk in source():
            texts = decode(chunk.data).split("\n")
            for line_number, text in enumerate(texts, chunk.first_line):
                shape, values = _parse_line(_plain_line(text), self.numbered_names)
                is_unfinished = line_number == chunk.first_line + len(texts) - 1 and values and previous_value
                if self._is_sample(shape) and not (is_unfinished and is_truncated(values[-1], [previous_value])):
                    named = [field for field in shape if field.name] or shape
                    if any(field in row for field in named):
                        lines.append(self._format_row(row))
                        row = {}
                    row = dict(zip(shape, values, strict=True)) | row
                    previous_value = values[-1] if len(self.shapes) == 1 else ""
                elif row and any(map(str.isalnum, text)):
                    skipped_count, first_skipped = skipped_count + 1, first_skipped or line_number
            if chunk.is_last:
                lines.append(self._format_row(row))
                warning = f"lines that are not samples are left out: {skipped_count}, from line {first_skipped} on"
                if skipped_count and warning not in warnings:
                    warnings.append(warning)
            yield Chunk("".join(line + "\n" for line in lines).encode(), chunk.first_line, chunk.progress)
            lines = []

    def _is_sample(self, shape: _Shape) -> bool:
        """Return whether a line has a known shape, perhaps with more pairs. Two lines that ran together do not."""
        if shape in self.shapes:
            return True
        known = tuple(field for field in shape if field in self.heading_by_field)
        return known in self.shapes and all(field.is_pair and not field.occurrence for field in {*shape} - {*known})

    def _format_row(self, row: dict[_Field, str]) -> str:
        return "\t".join([row.get(field, "").replace("ovf", "") for field in self.heading_by_field])


def detect_log(chunk: Chunk) -> SerialLog | None:
    """Return the form of the log that begins with this chunk, or None if the text is not a log."""
    if not any(mark in chunk.data for mark in b":=\xef"):  # The last is the first byte of a full-width colon.
        return None
    raw_lines = chunk.data.split(b"\n", limits.MAX_HEADER_LINES)[: limits.MAX_HEADER_LINES]
    probed = raw_lines[:: len(raw_lines) // _PROBED_LINES | 1]
    if sum(bool(_HINT.search(line, 0, _MAX_LINE_CHARS)) for line in probed) < _MIN_LOG_FRACTION * len(probed):
        return None
    lines = [decode(line) for line in raw_lines if line.strip()]
    plain_lines = [_plain_line(line) for line in lines]
    numbered_names = _find_numbered_names(plain_lines)
    parsed = [_parse_line(line, numbered_names) for line in plain_lines]
    all_counts = Counter(shape for shape, _ in parsed if not all(field.is_clock for field in shape))
    counts = {shape: count for shape, count in all_counts.items() if any(field.is_pair for field in shape)}
    stamped_counts = {shape: count for shape, count in all_counts.items() if shape[0].is_clock}
    if sum(counts.values()) < _MIN_SHAPE_FRACTION * sum(stamped_counts.values()):
        counts = stamped_counts  # A serial monitor has put its time before plain values.
    least = max(_MIN_SHAPE_FRACTION * max(counts.values(), default=0), _MIN_SAMPLES)
    shapes = [shape for shape, count in counts.items() if count >= least]
    plain_row_count = sum(count for shape, count in all_counts.items() if not shape[0].name and shape not in counts)
    if not shapes or sum(counts[shape] for shape in shapes) < max(_MIN_LOG_FRACTION * len(lines), plain_row_count):
        return None
    first = next(index for index, (shape, _) in enumerate(parsed) if shape in shapes)
    fields = list(dict.fromkeys(field for shape in shapes for field in shape))
    above = lines[first - 1] if first else ""
    is_stamped = bool(re.match(r"\s*(\[[\d:., T-]+\]|[\d:., T-]+ ->)", lines[first]))
    if len(fields) > limits.MAX_COLUMNS or (not is_stamped and _is_table_row(lines[first], above, fields)):
        return None
    headings = _headings(fields, above, [values for shape, values in parsed if shape == shapes[0]])
    title = [[line] for line in lines[:first]]
    return SerialLog(title, tuple(shapes), dict(zip(fields, headings, strict=True)), numbered_names)


def _is_table_row(line: str, above: str, fields: list[_Field]) -> bool:
    """Return whether a line is a table's row after all. Such a row may have a remark such as `trial=1` in a cell."""
    if not any(field.is_pair for field in fields):
        return True
    has_header = any(len(split_line(above, mark)) == len(split_line(line, mark)) > 2 for mark in DELIMITERS)
    return has_header and 2 * sum(field.is_pair for field in fields) <= len(fields)


def _plain_line(line: str) -> str:
    """Return a line without colours and with ASCII punctuation, or "" if it is too long to be a sample."""
    line = _COLOUR_CODE.sub("", line)
    if len(line) > _MAX_LINE_CHARS:
        return ""
    return line if line.isascii() else _UNIT_BEFORE_NAME.sub(r"\1 ", line.translate(_TO_ASCII))


def _find_numbered_names(lines: list[str]) -> frozenset[tuple[str, str]]:
    """Return the words around the numbers that tell sensors apart. Unlike a counter's, the same few keep returning."""
    numbers_by_name = defaultdict(list)
    for line in lines:
        for before, number, after in _NUMBER_IN_NAME.findall(line):
            numbers_by_name[before, after].append(int(number))
    return frozenset(
        name
        for name, numbers in numbers_by_name.items()
        if _take_turns(numbers) or (len(set(numbers)) == 1 and _SENSOR_WORD.fullmatch(name[0]))
    )


def _take_turns(numbers: list[int]) -> bool:
    distinct = len(set(numbers))
    is_changing = np.count_nonzero(np.diff(numbers)) >= _MIN_CHANGING_FRACTION * (len(numbers) - 1)
    return bool(is_changing) and distinct <= min(_MAX_NUMBERED_SENSORS, len(numbers) / _MIN_SAMPLES)


def _parse_line(line: str, numbered_names: frozenset[tuple[str, str]]) -> tuple[_Shape, list[str]]:
    if numbered_names:  # A number that is joined to a word is not taken for a value.
        line = _NUMBER_IN_NAME.sub(
            lambda match: f"{match[1]}_{match[2]}" if (match[1], match[3]) in numbered_names else match[0], line
        )
    parts = _VALUE.split(line)
    clocks, numbers = parts[1::3], parts[2::3]
    values = [clock or number for clock, number in zip(clocks, numbers, strict=True)]
    return _shape(tuple(parts[::3]), tuple(map(bool, clocks))), values


@lru_cache(maxsize=256)
def _shape(texts: tuple[str, ...], are_clocks: tuple[bool, ...]) -> _Shape:
    """Work out a line's fields from the texts before, between and after its values."""
    fields: list[_Field] = []
    before, group = texts[0], ""
    for after, is_clock in zip(texts[1:], are_clocks, strict=True):
        word = _LEADING_WORD.match(after)
        unit = word[1] if word and canonical_unit(word[1]) else ""
        name = before.rstrip(' \t"([')
        is_pair = name.endswith((":", "="))
        name = _BEFORE_NAME.sub("", name.rstrip(":= \t") if is_pair else before, count=1).strip(" \t\"'-")
        is_log_level = re.fullmatch(r"[EWIDV] \(", before)  # An ESP32 begins a line as in `I (1234)`.
        name = name if any(map(str.isalpha, name)) and not is_log_level else ""
        if group and name.lower() in ("y", "z"):  # As in `Gyro X: 1, Y: 2, Z: 3`.
            name = f"{group} {name}"
        else:
            group = match[1] if (match := _NAME_AND_AXIS.fullmatch(name)) else ""
        field = _Field(name, unit, is_clock, is_pair and bool(name), 0)
        fields.append(field._replace(occurrence=sum(other[:3] == field[:3] for other in fields)))
        before = after[word.end() :] if word and unit else after
    return tuple(fields)


def _headings(fields: list[_Field], line_above: str, first_shape_values: list[list[str]]) -> list[str]:
    """Name the columns. Values without names take them from a header above the first sample, if there is one."""
    names = [field.name for field in fields]
    units = [field.unit for field in fields]
    numbers = [index for index, field in enumerate(fields) if not field.is_clock]
    if not any(names):
        header = re.split(r"\] ?|-> ?", line_above, maxsplit=1)[-1]
        cells = next((cells for mark in DELIMITERS if len(cells := split_line(header, mark)) == len(numbers) > 1), None)
        for index, cell in zip(numbers, cells or [], strict=False):
            names[index] = cell
    for index in range(len(fields) - 2):  # Three axes may share one name and one unit.
        name, second, third = names[index : index + 3]
        if name and not (second or third) and all(names[index + 3 : index + 4]) and not _is_time(name):
            names[index : index + 3] = [f"{name} {axis}" for axis in "xyz"]
        if [name[-1:].lower() for name in names[index : index + 3]] == list("xyz") and not any(
            units[index : index + 2]
        ):
            units[index : index + 2] = [units[index + 2]] * 2
    first = numbers[0]
    if any(names) and not names[first] and first < len(first_shape_values[0]) and not any(map(_is_time, names)):
        steps = np.diff([parse_number(values[first]) or 0.0 for values in first_shape_values])
        if (steps > 0).mean() > _MIN_RISING_FRACTION and np.median(steps) != 1:
            names[first] = "Time"
    if any(names):
        names = [name or ("Clock" if field.is_clock else "Column") for name, field in zip(names, fields, strict=True)]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]


def _is_time(name: str) -> bool:
    return any(map(vocabulary.TIME.fullmatch, parse_heading(name)[0]))

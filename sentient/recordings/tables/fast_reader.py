"""Reads regular rows of plain numbers quickly.

The reader turns a chunk into one flat JSON array, in place: each delimiter and line end becomes a comma, and each cell
that is empty, `nan` or not wanted is overwritten with spaces. A JSON parser reads that faster than
`numpy.loadtxt` reads the table. A chunk with anything irregular in it is left to `cell_reader`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import Floats
from sentient.recordings.tables.cells import CLOCK, WHITESPACE
from sentient.recordings.tables.table_format import TableFormat
from sentient.util.json_numbers import parse_numbers

_NEWLINE, _SPACE, _QUOTE, _COMMA, _POINT = b'\n ",.'
_LOWER_CASE_BIT = 0x20
_NAN_CELL_BYTES = len("nan,")


def read_regular_rows(data: bytes, table_format: TableFormat, indices: Sequence[int]) -> Floats | None:
    """Parse the columns `indices` of some lines.

    Returns:
        The values, of shape (rows, len(indices)), with NaN for missing ones. None if any line is not a full row of
        plain numbers and missing values.
    """
    width = table_format.width
    columns = [table_format.columns[index] for index in indices]
    decimal_marks = {column.decimal_mark for column in columns}
    if len(decimal_marks) > 1 or max(indices) >= width or any(column.kind == CLOCK for column in columns):
        return None
    delimiter = table_format.delimiter
    if delimiter == WHITESPACE:
        data = b"\n".join([b"\t".join(line.split()) for line in data.split(b"\n")])
        delimiter = "\t"

    # Every cell will end in a comma, so a dummy 0 closes the array. `text` is a writable view of the rows alone.
    json_array = bytearray(b"[%s\n0]" % data.strip(b"\n"))
    text = np.frombuffer(json_array, np.uint8)[1:-2]
    is_newline, is_delimiter = text == _NEWLINE, text == ord(delimiter)
    if b'"' in data:
        is_quote = text == _QUOTE
        is_delimiter &= ~np.logical_xor.accumulate(is_quote)  # A delimiter between quotes is part of its cell.
        text[is_quote] = _SPACE
    cell_ends = np.flatnonzero(is_newline | is_delimiter)
    row_count = int(np.count_nonzero(is_newline))
    if len(cell_ends) != row_count * width or not is_newline[cell_ends[width - 1 :: width]].all():
        return None

    cell_lengths = cell_ends + 1  # A length includes the delimiter that ends the cell.
    cell_lengths[1:] -= cell_ends[:-1] + 1
    is_skipped = cell_lengths == 1
    if b"n" in data or b"N" in data:
        is_skipped[_find_nan_cells(text, cell_ends, cell_lengths)] = True
    is_skipped.reshape(row_count, -1)[:, sorted(set(range(width)) - set(indices))] = True
    text[cell_ends] = _COMMA
    skipped_count = _blank_cells(text, cell_ends, cell_lengths, is_skipped)
    if decimal_marks == {","}:
        if _POINT in text:
            return None
        text[text == _COMMA] = _POINT
        text[cell_ends[~is_skipped]] = _COMMA

    numbers = parse_numbers(json_array)
    if numbers is None or len(numbers) - 1 != len(cell_ends) - skipped_count:
        return None
    values = parsed = numbers[:-1]
    if skipped_count:
        values = np.full(len(cell_ends), np.nan)
        values[~is_skipped] = parsed
    return values.reshape(row_count, -1).T[list(indices)].T


def _find_nan_cells(text: NDArray[np.uint8], ends: NDArray[np.intp], lengths: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the indices of the cells that are `nan`, in any letter case."""
    candidates = np.flatnonzero(lengths == _NAN_CELL_BYTES)
    first, second, third = (text[ends[candidates] - offset] | _LOWER_CASE_BIT for offset in (3, 2, 1))
    nan_cells: NDArray[np.intp] = candidates[(first == ord("n")) & (second == ord("a")) & (third == ord("n"))]
    return nan_cells


def _blank_cells(
    text: NDArray[np.uint8], ends: NDArray[np.intp], lengths: NDArray[np.intp], is_skipped: NDArray[np.bool_]
) -> int:
    """Overwrite the skipped cells and their commas with spaces, and return how many such cells there are."""
    skipped = np.flatnonzero(is_skipped)
    if len(skipped) and lengths[skipped].max() > _NAN_CELL_BYTES:
        text[np.repeat(is_skipped, lengths)] = _SPACE
    else:  # For short cells, a few indexed writes are faster than a mask over the whole text.
        last_bytes = ends[skipped]
        first_bytes = last_bytes - lengths[skipped] + 1
        for offset in range(lengths[skipped].max(initial=0)):
            text[np.maximum(last_bytes - offset, first_bytes)] = _SPACE
    return len(skipped)

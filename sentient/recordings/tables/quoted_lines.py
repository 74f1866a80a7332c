"""Joins the lines of a quoted cell, as a spreadsheet writes one whose heading is on several lines."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sentient.recordings.tables.text import Chunk, ChunkSource

# The limits on its length, and on its first character, keep a stray quotation mark from joining rows of data.
_CELL_OF_SEVERAL_LINES = re.compile(rb'(?<![^,;\t|\n])"[^"\n,;\t|][^"\n]{0,200}(?:\n[^"\n]{0,200}){1,5}"(?![^,;\t|\n])')
_QUOTE, _NEWLINE = b'"\n'
_JOIN = b"\r"  # It marks a line break within a cell. A chunk has no carriage returns of its own.


def join_quoted_lines(source: ChunkSource) -> Iterator[Chunk]:
    """Yield the text with each row on one line. Empty lines follow a joined row, so that line numbers stay true."""
    for chunk in source():
        if _has_open_quote(chunk.data):
            marked = _CELL_OF_SEVERAL_LINES.sub(lambda cell: cell[0].replace(b"\n", _JOIN), chunk.data)
            rows = (row.replace(_JOIN, b" ") + b"\n" * row.count(_JOIN) for row in marked.split(b"\n"))
            chunk = replace(chunk, data=b"\n".join(rows))
        yield chunk


def _has_open_quote(data: bytes) -> bool:
    """Return whether any line ends between quotation marks. This is much quicker than the search for such cells."""
    if _QUOTE not in data:
        return False
    text = np.frombuffer(data, np.uint8)
    return bool((np.logical_xor.accumulate(text == _QUOTE) & (text == _NEWLINE)).any())

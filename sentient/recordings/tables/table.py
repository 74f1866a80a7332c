"""Opens a table of numbers and reads its columns in blocks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Floats
from sentient.recordings.files import SIGNATURE_BYTES, opened
from sentient.recordings.tables import workbook
from sentient.recordings.tables.cell_reader import ends_within_row, read_cell_by_cell, split_rows
from sentient.recordings.tables.column_names import MAX_HEADING_CHARS, normalise_text
from sentient.recordings.tables.fast_reader import read_regular_rows
from sentient.recordings.tables.header import NoNumbersError, detect_format
from sentient.recordings.tables.quoted_lines import join_quoted_lines
from sentient.recordings.tables.serial_log import detect_log
from sentient.recordings.tables.signatures import refuse_known_document
from sentient.recordings.tables.takes import Takes, split_takes
from sentient.recordings.tables.text import Chunk, ChunkSource, find_lines, section_chunks, text_chunks

_KEY_AND_VALUE = re.compile(r"[\s#/%]*([^=:]*?)\s*[=:]\s*(.*)")


class NumericTable:
    """A table of numbers whose format has been detected.

    Columns are chosen by their index in `columns`. A missing value is read as NaN, and a clock time as seconds since
    midnight. The first block is cached, so a caller can examine it and then read the table without parsing it twice.

    Raises:
        NoNumbersError: The text holds no rows of numbers.
    """

    def __init__(self, name: str, source: ChunkSource) -> None:
        self.name = name
        """The name to use in messages: the file, and for a workbook the sheet too."""
        self.warnings: list[str] = []
        """A sentence for each part of the table that has been left out or moved so far."""
        chunk = next(source(), Chunk(b"", 1, 1.0))
        if log := detect_log(chunk):
            source = partial(log.chunks, source, self.warnings)
            chunk = next(source())
        self._source = source
        self._format = detect_format(name, chunk)
        self._text_start = chunk
        self._first_chunk, _ = next(self._chunks())
        self._cached_columns: dict[int, Floats] = {}
        self.columns = self._format.columns
        self.title = log.title if log else self._format.title
        """The rows above the header."""
        self.takes = Takes(self.warnings, may_start_anywhere=bool(log))

    @property
    def metadata(self) -> dict[str, str]:
        """The keys and values in the title, written as `key: value`, as `key=value` or in two cells.

        Each key is reduced to its letters in lower case, so `NO_OF_SAMPLES` becomes `noofsamples`.
        """
        metadata: dict[str, str] = {}
        for row in self.title:
            key, *values = [cell[:MAX_HEADING_CHARS] for cell in row if cell]
            if not values and (match := _KEY_AND_VALUE.fullmatch(key)):
                key, values = match[1], [match[2]]
            key = "".join(filter(str.isalpha, normalise_text(key)))
            metadata.setdefault(key, next((value for value in values if value not in "=:"), ""))
        return metadata

    def first_block(self, indices: Sequence[int]) -> Floats:
        """Return the first block of some columns. It covers the first take, up to about 4 MiB of text."""
        if uncached := sorted(set(indices) - set(self._cached_columns)):
            self._cache_columns(uncached)
            # The fast reader keeps empty rows and the other reader drops them, so separate parses may differ in length.
            if len({len(column) for column in self._cached_columns.values()}) > 1:
                self._cache_columns(list(self._cached_columns))
        return _drop_empty_rows(np.array([self._cached_columns[index] for index in indices]).T)

    def blocks(self, indices: Sequence[int]) -> Iterator[tuple[Floats, float]]:
        """Read some columns from the start, without the rows in which they are all missing.

        Yields:
            Each block, of shape (rows, len(indices)), with the fraction of the file that has been read.
        """
        block = self.first_block(indices)
        yield block, self._first_chunk.progress
        if self._first_chunk.is_last:
            return
        row_count, take_count = len(block), 0
        for chunk, follows_header in islice(self._chunks(), 1, None):
            if follows_header:
                self.takes.first_rows[take_count : take_count + 1] = [row_count]
                take_count += 1
            block = _drop_empty_rows(self._parse(chunk, indices))
            row_count += len(block)
            yield block, chunk.progress

    def read_with_text(
        self, number_indices: Sequence[int], text_indices: Sequence[int]
    ) -> tuple[Floats, list[tuple[str, ...]]]:
        """Read the whole table, some columns as numbers and others as text.

        Returns:
            The numbers, of shape (rows, len(number_indices)), and for each row its cells in the text columns.
        """
        blocks, texts = [], []
        self.takes.first_rows.clear()  # The caller divides these rows by their text.
        for chunk, _ in self._chunks():
            values = self._parse(chunk, number_indices)
            rows, _ = split_rows(chunk, self._format)
            if len(values) != len(rows):  # The fast reader keeps empty rows.
                values, _ = read_cell_by_cell(self.name, chunk, self._format, number_indices)
            blocks.append(values)
            texts += [tuple(cells[index] if index < len(cells) else "" for index in text_indices) for _, cells in rows]
        return np.concatenate(blocks), texts

    def sections(self, start: re.Pattern[bytes], end: re.Pattern[bytes]) -> Iterator["NumericTable"]:
        """Yield each table in this file that lies between a line matching `start` and the next line matching `end`."""
        for line_number in find_lines(self._source, start):
            try:
                yield NumericTable(self.name, partial(section_chunks, self._source, line_number, end))
            except NoNumbersError:
                continue

    def _chunks(self) -> Iterator[tuple[Chunk, bool]]:
        """Yield the rows in chunks, each with whether it follows a repeat of the header."""
        start, skipped_lines = self._text_start, self._format.lines_before_data
        data = start.data.split(b"\n", skipped_lines)[-1]
        first = replace(start, data=data, first_line=start.first_line + skipped_lines)
        chunks = chain([first], [] if start.is_last else islice(self._source(), 1, None))
        has_rows = False
        for chunk, follows_header in split_takes(self.name, chunks, self._format):
            if has_rows or chunk.data or chunk.is_last:  # A logger may write its header twice before the first row.
                yield self._without_cut_row(chunk), follows_header and has_rows
                has_rows = True

    def _without_cut_row(self, chunk: Chunk) -> Chunk:
        """Leave out a last row that ends in zero bytes, as it does when a logger loses power."""
        if not (chunk.is_padded and ends_within_row(chunk, self._format)):
            return chunk
        self._warn("its last row is cut off by zero bytes, and is left out")
        return replace(chunk, data=chunk.data[: chunk.data.rfind(b"\n") + 1])

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _cache_columns(self, indices: list[int]) -> None:
        self._cached_columns.update(zip(indices, self._parse(self._first_chunk, indices).T, strict=True))

    def _parse(self, chunk: Chunk, indices: Sequence[int]) -> Floats:
        if chunk.is_last and ends_within_row(chunk, self._format):
            line = chunk.first_line + chunk.data.count(b"\n")
            raise InputError(
                f"{self.name}, line {line}: the file is cut off in this row. Export it again, or delete the row"
            )
        values = read_regular_rows(chunk.data, self._format, indices)
        if values is None:
            values, footer_line = read_cell_by_cell(self.name, chunk, self._format, indices)
            if footer_line:
                self._warn(f"the text from line {footer_line} on is left out")
        return values


def chunk_sources(path: Path) -> dict[str, ChunkSource]:
    """Return the text of a text file, or of each sheet of a workbook, keyed by the name to use in messages."""
    with opened(path) as (file, size):
        start = file.read(SIGNATURE_BYTES)
        if not start.startswith(workbook.MAGIC):
            file.seek(max(size - SIGNATURE_BYTES, 0))
            refuse_known_document(str(path), start, file.read())
            return {str(path): partial(join_quoted_lines, partial(text_chunks, path))}
    return workbook.sheet_sources(path)


def open_tables(path: Path) -> Iterator[NumericTable]:
    """Yield the table of a text file, or of each sheet of a workbook. One without rows of numbers is skipped."""
    for name, source in chunk_sources(path).items():
        try:
            yield NumericTable(name, source)
        except NoNumbersError:
            continue


def _drop_empty_rows(values: Floats) -> Floats:
    if not np.isnan(values[:, 0]).any():  # This is the usual case, and one column is quicker to check than all.
        return values
    filled_rows: Floats = values[~np.isnan(values).all(axis=1)]
    return filled_rows

"""Turns a file into chunks of whole lines, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from sentient.errors import InputError
from sentient.recordings import limits
from sentient.recordings.files import opened

CHUNK_BYTES = 2**22

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"version https://git-lfs": "a Git LFS pointer that holds no samples. Fetch the file with `git lfs pull`",
}


@dataclass(frozen=True)
class Chunk:
    """Whole lines that end in a line feed, but for a file's last. UTF-16 and UTF-32 have become UTF-8."""

    data: bytes
    line: int
    """The number of the first line, from 1."""
    done: float
    """The share of the file that is read with this chunk. It is 1 for the last alone."""


Lines = Callable[[], Iterator[Chunk]]
"""Text that can be read from its start again and again."""


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def text_chunks(path: Path) -> Iterator[Chunk]:
    with opened(path) as (file, size):
        yield from stream_chunks(str(path), file, size)


def stream_chunks(name: str, file: IO[bytes], size: int) -> Iterator[Chunk]:
    decoder = _decoder(name, file.read(512))
    file.seek(0)
    line, rest, left = 1, b"", size
    while left:
        data = file.read(min(CHUNK_BYTES, left))
        left = left - len(data) if data else 0
        if decoder:
            data = _transcode(name, decoder, data, final=not left)
        data = rest + data.removeprefix(codecs.BOM_UTF8) if line == 1 else rest + data
        # A carriage return at the very end may be half of a CRLF.
        cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1 if left else len(data)
        data, rest = data[:cut], data[cut:]
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _check_lengths(name, data + rest, line)
        yield Chunk(data if left else data.rstrip(b"\x1a"), line, 1 - left / size)
        if left:
            line += data.count(b"\n")


def section(lines: Lines, first: int, end: re.Pattern[bytes]) -> Iterator[Chunk]:
    """The lines after line `first`, up to the next that matches `end`."""
    for chunk in lines():
        if chunk.line <= first:
            *passed, rest = chunk.data.split(b"\n", first + 1 - chunk.line)
            if chunk.line + len(passed) <= first:
                continue
            chunk = replace(chunk, data=rest, line=first + 1)
        if found := end.search(chunk.data):
            yield replace(chunk, data=chunk.data[: found.start()], done=1.0)
            return
        yield chunk


def find_lines(lines: Lines, pattern: re.Pattern[bytes]) -> Iterator[int]:
    """The numbers of the lines that match."""
    for chunk in lines():
        for found in pattern.finditer(chunk.data):
            yield chunk.line + chunk.data.count(b"\n", 0, found.start())


def _decoder(name: str, start: bytes) -> codecs.IncrementalDecoder | None:
    """None for the encodings that extend ASCII, whose numbers need no decoding."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return codecs.getincrementaldecoder(encoding)()
    for mark, what in _FOREIGN.items():
        if start.startswith(mark):
            raise InputError(f"{name}: this is {what}")
    if b"\0" not in start:
        return None
    for high, low, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return codecs.getincrementaldecoder(encoding)()
    raise InputError(f"{name}: this binary file is damaged or of no known kind. Export it as text, xlsx or C3D")


def _transcode(name: str, decoder: codecs.IncrementalDecoder, data: bytes, final: bool) -> bytes:
    try:
        return decoder.decode(data, final).encode()
    except UnicodeError:
        raise InputError(f"{name}: its Unicode text is damaged or cut off. Export or copy it again") from None


def _check_lengths(name: str, data: bytes, line: int) -> None:
    at = 0
    while len(data) - at > limits.LINE_BYTES:
        end = data.rfind(b"\n", at, at + limits.LINE_BYTES + 1)
        if end < 0:
            line += data.count(b"\n", 0, at)
            raise InputError(
                f"{name}, line {line}: longer than the limit of {limits.LINE_BYTES >> 20} MiB. Give each sample a line"
            )
        at = end + 1

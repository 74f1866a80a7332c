"""Reads and writes Sentient's own recording format, which holds a floor's layout and its exact raw readings.

The file is only ever appended to, so it stays readable if its writer is killed. It begins with `MAGIC`, the version and
a newline, and records follow. A record has the length and the CRC-32 of its payload, as little-endian 32-bit numbers,
and then the payload. The first payload is the layout as JSON. Each later one holds rows of little-endian doubles: the
time, then every channel. A writer that finishes normally appends `_END_MARKER`.
"""

import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Readings
from sentient.floor.layout import Cell, CellLayout, Layout, PlateLayout
from sentient.recordings import limits
from sentient.recordings.files import opened
from sentient.recordings.recording import Recording
from sentient.util.files import check_file_name

MAGIC = b"\x89Sentient recording "
VERSION = 1
SYNC_INTERVAL_S = 1.0
"""How often the writer syncs the file to disk, by design. A kill loses nothing; a power cut loses about this much."""

_RECORD_HEADER = struct.Struct("<II")
_END_MARKER = b"\xff\xff\xff\xffend\n"
_MAX_PAYLOAD_BYTES = 2**22  # Part of the format. It is also about the size of a block that the reader yields.


class RecordingWriter:
    """Writes a new recording. Use it in a `with` block, whose end marks the file as finished.

    Raises:
        InputError: The file already exists, or cannot be written. An existing file is never replaced.
    """

    def __init__(self, path: str | os.PathLike[str], layout: Layout) -> None:
        self._path = Path(path)
        check_file_name(self._path)
        self._rows_per_record = _MAX_PAYLOAD_BYTES // _row_bytes(layout)
        self._channel_count = layout.channels
        self._last_sync_s = time.monotonic()
        self._ends_on_whole_record = True  # After a failed write it stays False, and no end marker is written.
        try:
            self._file = self._path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(f"{path}: the file exists already. Choose another name, or remove it") from None
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}. Choose another location") from None
        layout_json = {"cells" if isinstance(layout, CellLayout) else "plates": asdict(layout)}
        self._append(b"%s%d\n%s" % (MAGIC, VERSION, _encode_record(json.dumps(layout_json).encode())))

    def write(self, readings: Readings) -> None:
        """Append readings. They have been passed to the operating system when this returns."""
        if readings.values.shape != (len(readings.time_s), self._channel_count):
            raise InputError(f"{self._path}: readings of shape {readings.values.shape} do not fit its layout")
        rows = np.column_stack([readings.time_s, readings.values]).astype("<f8")
        for first in range(0, len(rows), self._rows_per_record):
            self._append(_encode_record(rows[first : first + self._rows_per_record].tobytes()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._file:
            if self._ends_on_whole_record:
                self._append(_END_MARKER, sync=True)

    def _append(self, data: bytes, sync: bool = False) -> None:
        self._ends_on_whole_record = False
        try:
            while data:
                data = data[self._file.write(data) :]
            if sync or time.monotonic() - self._last_sync_s > SYNC_INTERVAL_S:
                os.fsync(self._file.fileno())
                self._last_sync_s = time.monotonic()
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot continue writing: {error.strerror}. What it holds so far is kept"
            ) from None
        self._ends_on_whole_record = True


def open_native(path: Path) -> Recording:
    """Open a file that `RecordingWriter` wrote. An unfinished file is read up to its last whole record, with a warning.

    Raises:
        InputError: The file has another version, or its layout is damaged.
    """
    with opened(path) as (file, size):
        version = file.readline(len(MAGIC) + 8).removeprefix(MAGIC).strip()
        if version.isdigit() and int(version) != VERSION:
            raise InputError(f"{path}: the recording has version {int(version)}, not {VERSION}. Upgrade Sentient")
        layout = _decode_layout(path, _read_payload(file) if version.isdigit() else None)
        data_start = file.tell()
        file.seek(size - len(_END_MARKER))
        is_finished = file.read(len(_END_MARKER)) == _END_MARKER
    data_end = size - len(_END_MARKER) if is_finished else size

    def read() -> Iterator[tuple[Readings, float]]:
        pending = bytearray()
        with opened(path) as (file, _):
            file.seek(data_start)
            while (position := file.tell()) < data_end:
                payload = _read_payload(file)
                if payload is None or len(payload) % _row_bytes(layout):
                    if is_finished or not _is_interrupted_write(file, position, size):
                        raise InputError(f"{path}: the recording is damaged at byte {position}. Copy it again")
                    break
                pending += payload
                if len(pending) >= _MAX_PAYLOAD_BYTES:
                    yield _decode_readings(pending, layout), position / size
                    pending = bytearray()
        yield _decode_readings(pending, layout), 1.0

    warnings = []
    if not is_finished:
        warnings.append("the recording was cut off or is still running; it is read to its last whole block")
    return Recording(path, "sentient", layout, read, warnings=warnings)


def _row_bytes(layout: Layout) -> int:
    return 8 * (1 + layout.channels)


def _encode_record(payload: bytes) -> bytes:
    return _RECORD_HEADER.pack(len(payload), zlib.crc32(payload)) + payload


def _read_payload(file: BinaryIO) -> bytes | None:
    """Read the next record's payload. Return None if it is incomplete or its checksum is wrong."""
    length, checksum = _RECORD_HEADER.unpack(file.read(_RECORD_HEADER.size).ljust(_RECORD_HEADER.size, b"\0"))
    if not 0 < length <= _MAX_PAYLOAD_BYTES:
        return None
    payload = file.read(length)
    return payload if len(payload) == length and zlib.crc32(payload) == checksum else None


def _is_interrupted_write(file: BinaryIO, position: int, size: int) -> bool:
    """Return whether the bad record at `position`, which has just been read, is the last thing in the file.

    It is if the file ends within it, or if it is followed only by zeros, which a power cut can leave.
    """
    if size - position < _RECORD_HEADER.size:
        return True
    while rest := file.read(_MAX_PAYLOAD_BYTES):
        if rest.strip(b"\0"):
            return False
    return True


def _decode_readings(data: bytearray, layout: Layout) -> Readings:
    rows = np.frombuffer(data, "<f8").reshape(-1, 1 + layout.channels)
    return Readings(rows[:, 0], rows[:, 1:])


def _decode_layout(path: Path, payload: bytes | None) -> Layout:
    try:
        layout_json = json.loads(payload or b"")
        if "plates" in layout_json:
            layout: Layout = PlateLayout(**layout_json["plates"])
        else:
            cells, tiles = layout_json["cells"]["cells"], layout_json["cells"]["tiles"]
            layout = CellLayout(tuple(Cell(**cell) for cell in cells), tuple(map(tuple, tiles)))
        if 0 < layout.channels <= limits.MAX_COLUMNS and layout.neighbours.size:
            return layout
    except (ValueError, TypeError, LookupError):
        pass
    raise InputError(f"{path}: the recording's layout, at its start, is damaged or cut off. Copy the file again")

"""Sentient's own recording: a layout and its raw readings, exact, append-only and readable after a kill.

The file is `MAGIC`, the version and a newline, then records. A record is its payload's length and CRC-32, as
little-endian 32-bit numbers, then the payload. The first payload is the layout as JSON. Each later one is rows of
little-endian doubles: the time, then every channel. `_END` closes a file whose writer finished.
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

MAGIC = b"\x89Sentient recording "
VERSION = 1
SYNC_S = 1.0
"""The writer has the disk catch up this often. A kill loses nothing; a power cut loses about this much."""

_RECORD = struct.Struct("<II")
_END = b"\xff\xff\xff\xffend\n"
_RECORD_BYTES = 2**22  # The longest payload, and about the size of a block that is read.


class Writer:
    """Writes a new recording. It never replaces a file."""

    def __init__(self, path: str | os.PathLike[str], layout: Layout) -> None:
        self._path = Path(path)
        self._rows = _RECORD_BYTES // _row_bytes(layout)
        self._channels = layout.channels
        self._synced = time.monotonic()
        self._whole = True
        try:
            self._file = self._path.open("xb", buffering=0)
        except FileExistsError:
            raise InputError(f"{path}: the file exists already. Choose another name, or remove it") from None
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror}. Choose another place") from None
        described = {"cells" if isinstance(layout, CellLayout) else "plates": asdict(layout)}
        self._append(b"%s%d\n%s" % (MAGIC, VERSION, _record(json.dumps(described).encode())))

    def write(self, readings: Readings) -> None:
        """Append readings. They are with the operating system when this returns."""
        if readings.values.shape != (len(readings.time_s), self._channels):
            raise InputError(f"{self._path}: readings of shape {readings.values.shape} do not fit its layout")
        rows = np.column_stack([readings.time_s, readings.values]).astype("<f8")
        for first in range(0, len(rows), self._rows):
            self._append(_record(rows[first : first + self._rows].tobytes()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._file:
            if self._whole:
                self._append(_END, sync=True)

    def _append(self, data: bytes, sync: bool = False) -> None:
        self._whole = False
        try:
            while data:
                data = data[self._file.write(data) :]
            if sync or time.monotonic() - self._synced > SYNC_S:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(f"{self._path}: cannot write on: {error.strerror}. What it holds so far is kept") from None
        self._whole = True


def open_native(path: Path) -> Recording:
    with opened(path) as (file, size):
        version = file.readline(len(MAGIC) + 8).removeprefix(MAGIC).strip()
        if version.isdigit() and int(version) != VERSION:
            raise InputError(f"{path}: the recording has version {int(version)}, not {VERSION}. Upgrade Sentient")
        layout = _layout(path, _payload(file) if version.isdigit() else None)
        start = file.tell()
        file.seek(size - len(_END))
        closed = file.read(len(_END)) == _END

    def read() -> Iterator[tuple[Readings, float]]:
        held = bytearray()
        with opened(path) as (file, _):
            file.seek(start)
            while (at := file.tell()) < size - closed * len(_END):
                payload = _payload(file)
                if payload is None or len(payload) % _row_bytes(layout):
                    if closed or not _is_torn_end(file, at, size):
                        raise InputError(f"{path}: the recording is damaged at byte {at}. Copy it again")
                    break
                held += payload
                if len(held) >= _RECORD_BYTES:
                    yield _readings(held, layout), at / size
                    held = bytearray()
        yield _readings(held, layout), 1.0

    warnings = [] if closed else ["the recording was cut off or is still running; it is read to its last whole block"]
    return Recording(path, "sentient", layout, read, warnings=warnings)


def _row_bytes(layout: Layout) -> int:
    return 8 * (1 + layout.channels)


def _record(payload: bytes) -> bytes:
    return _RECORD.pack(len(payload), zlib.crc32(payload)) + payload


def _payload(file: BinaryIO) -> bytes | None:
    """The next record's payload, if that is whole and sound."""
    length, checksum = _RECORD.unpack(file.read(_RECORD.size).ljust(_RECORD.size, b"\0"))
    if not 0 < length <= _RECORD_BYTES:
        return None
    payload = file.read(length)
    return payload if len(payload) == length and zlib.crc32(payload) == checksum else None


def _is_torn_end(file: BinaryIO, at: int, size: int) -> bool:
    """Whether the bad record at `at` is the last: the file ends within it, or only a power cut's zeros follow."""
    if size - at < _RECORD.size:
        return True
    while rest := file.read(_RECORD_BYTES):
        if rest.strip(b"\0"):
            return False
    return True


def _readings(data: bytearray, layout: Layout) -> Readings:
    rows = np.frombuffer(data, "<f8").reshape(-1, 1 + layout.channels)
    return Readings(rows[:, 0], rows[:, 1:])


def _layout(path: Path, payload: bytes | None) -> Layout:
    try:
        described = json.loads(payload or b"")
        if "plates" in described:
            layout: Layout = PlateLayout(**described["plates"])
        else:
            cells, tiles = described["cells"]["cells"], described["cells"]["tiles"]
            layout = CellLayout(tuple(Cell(**cell) for cell in cells), tuple(map(tuple, tiles)))
        if 0 < layout.channels <= limits.COLUMNS and layout.neighbours.size:
            return layout
    except (ValueError, TypeError, LookupError):
        pass
    raise InputError(f"{path}: the recording's layout, at its start, is damaged or cut off. Copy the file again")

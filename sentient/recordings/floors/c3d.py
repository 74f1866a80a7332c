"""The C3D container: its parameters and its analogue channels, from Intel, DEC and SGI processors."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Floats
from sentient.recordings.files import opened

_BLOCK = 512
_KEY = 0x50
_PROCESSORS = {84: "Intel", 85: "DEC", 86: "SGI"}
_PARAMETER_BYTES = 2**20  # The format allows 255 blocks; some programs write more.
_READ_BYTES = 2**22
_WORD = 2**16


def is_c3d(start: bytes) -> bool:
    """Text whose second letter is P has no zero bytes, or in UTF-16 has one first."""
    return len(start) > 2 and start[0] > 0 and start[1] == _KEY and 0 in start


class C3d:
    def __init__(self, path: Path) -> None:
        self.path = path
        with opened(path) as (file, size):
            header = file.read(_BLOCK)
            file.seek((header[0] - 1) * _BLOCK)
            section = file.read(_PARAMETER_BYTES)
        if len(header) < _BLOCK or len(section) < 4 or section[3] not in _PROCESSORS:
            raise self.damaged("its header names no known processor")
        self.processor = _PROCESSORS[section[3]]
        self._order = ">" if self.processor == "SGI" else "<"
        words: list[int] = np.frombuffer(header, self._order + "u2").tolist()
        points, self._values, first, last = words[1:5]
        data_block = words[8]
        self._texts: dict[str, str] = {}
        self._numbers: dict[str, Floats] = {}
        self._read_parameters(section[: (data_block - header[0]) * _BLOCK] if data_block > header[0] else section)

        self.is_float = bool(self._floats(header[12:16])[0] < 0)
        self.channels = self.count("ANALOG:USED") or self._values // max(words[9], 1)
        self._start = ((data_block or self.count("POINT:DATA_START")) - 1) * _BLOCK
        self._skipped = 4 * points
        self._frame_bytes = (self._skipped + self._values) * (4 if self.is_float else 2)
        if not self.channels or not self._values:
            raise InputError(f"{path}: this C3D file holds no forces, only markers. Export it with its force plates")
        if self._values % self.channels or self._start < _BLOCK:
            raise self.damaged("its header and its parameters disagree")
        rate_hz = float(self._floats(header[20:24])[0]) * (self._values // self.channels)
        if not 1 <= rate_hz <= 1e6:
            raise self.damaged(f"its sample rate is {rate_hz:g}")
        self.rate_hz = float(f"{rate_hz:.6g}")  # Frame rates are stored to seven digits.
        held = max(size - self._start, 0) // self._frame_bytes
        self._frames = self._frame_count(first, last, held)
        if not 0 < self._frames <= held:
            raise self.damaged(f"it should hold {self._frames} frames and holds {held}")

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path}: this C3D file is damaged or cut off: {cause}. Export or copy it again")

    def text(self, name: str) -> str:
        return self._texts.get(name, "").strip(" \0").lower()

    def numbers(self, name: str) -> Floats:
        """A parameter's values with its dimensions reversed, so that the first index is the plate or channel."""
        return self._numbers.get(name, np.empty(0))

    def count(self, name: str) -> int:
        values = self.numbers(name).ravel()
        return int(values[0]) % _WORD if len(values) and math.isfinite(values[0]) else 0

    def analogue(self, wanted: Sequence[int]) -> Iterator[tuple[Floats, float]]:
        """Blocks of these channels in their own units, each with the share of the file that is done."""
        scale, offset = (self.numbers(f"ANALOG:{name}").ravel() for name in ("SCALE", "OFFSET"))
        if max(wanted) >= len(scale):
            raise self.damaged("ANALOG:SCALE lacks a plate's channel")
        scale = scale[wanted] * next(iter(self.numbers("ANALOG:GEN_SCALE").ravel()), 1.0)
        if not np.isfinite(scale).all():
            raise self.damaged("ANALOG:SCALE is not a number")
        offset = np.pad(offset, (0, self.channels))[wanted]
        # A 16-bit converter's mid-scale of about 32768 gives unsigned data away, even where the file does not say.
        unsigned = self.text("ANALOG:FORMAT") == "unsigned" or bool((np.abs(offset) > 32000).all())
        offset = offset % _WORD if unsigned else offset
        step = max(_READ_BYTES // self._frame_bytes, 1)
        with opened(self.path) as (file, _):
            file.seek(self._start)
            for first in range(0, self._frames, step):
                frames = min(step, self._frames - first)
                data = file.read(frames * self._frame_bytes)
                if len(data) < frames * self._frame_bytes:
                    raise self.damaged("it has shrunk since it was opened")
                stored = np.frombuffer(data, self._order + ("u4" if self.is_float else "u2" if unsigned else "i2"))
                raw = stored.reshape(frames, -1)[:, self._skipped :].reshape(-1, self.channels)[:, wanted]
                values = self._floats(raw.tobytes()).reshape(raw.shape) if self.is_float else raw
                yield (values - offset) * scale, (first + frames) / self._frames

    def _frame_count(self, first: int, last: int, held: int) -> int:
        """The header counts to 65535. Programs have found several ways to go beyond."""
        start, end = (self.numbers(f"TRIAL:ACTUAL_{name}_FIELD").ravel() % _WORD for name in ("START", "END"))
        if len(start) == len(end) == 2 and (end[1] or last == _WORD - 1):
            stated = (end - start) @ [1, _WORD] + 1
            if stated > 0:
                return int(stated)
        if last < _WORD - 1:
            return last - first + 1
        longer = np.concatenate([self.numbers(f"POINT:{name}").ravel() for name in ("LONG_FRAMES", "FRAMES")])
        return next((int(frames) for frames in longer if _WORD <= frames < 2**40), max(held, last - first + 1))

    def _floats(self, data: bytes) -> Floats:
        with np.errstate(invalid="ignore"):
            if self.processor != "DEC":
                return np.frombuffer(data, self._order + "f4").astype(float)
            # A VAX float is an IEEE one with its halves swapped, times four.
            swapped = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1].tobytes()
            return np.frombuffer(swapped, "<f4").astype(np.float64) / 4

    def _read_parameters(self, section: bytes) -> None:
        groups: dict[int, str] = {}
        bodies: list[tuple[int, str, bytes]] = []
        at = 4
        while at + 4 <= len(section) and section[at] and section[at + 1]:
            length, group = np.frombuffer(section, "i1", 2, at).tolist()
            link = at + 2 + abs(length)
            name = section[at + 2 : link].decode("latin-1").strip().upper()
            step = int.from_bytes(section[link : link + 2], "big" if self._order == ">" else "little")
            if group < 0:
                groups[-group] = name
            else:
                bodies.append((group, name, section[link + 2 : link + step if step else None]))
            if not step:
                break
            at = link + step
        for group, name, body in bodies:
            self._read_parameter(f"{groups.get(group)}:{name}", body)

    def _read_parameter(self, name: str, body: bytes) -> None:
        """Keep a parameter if it is whole. Whoever needs a broken one finds it missing."""
        if len(body) < 2 or body[0] not in (0xFF, 1, 2, 4) or body[1] > 7:
            return
        shape, data = tuple(body[2 : 2 + body[1]]), body[2 + body[1] :]
        size = math.prod(shape) * (1 if body[0] == 0xFF else body[0])
        if len(data) < size or not size:
            return
        if body[0] == 0xFF:
            self._texts[name] = data[:size].decode("latin-1")
        else:
            values = (
                self._floats(data[:size]) if body[0] == 4 else np.frombuffer(data[:size], f"{self._order}i{body[0]}")
            )
            self._numbers[name] = values.astype(float).reshape(shape[::-1])

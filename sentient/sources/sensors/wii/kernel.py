"""The driver of the Wii Balance Board for Linux. It reads the input device that the kernel's hid-wiimote creates."""

import fcntl
import os
import re
import select
import struct
import sys
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from threading import Event

import numpy as np

from sentient.errors import UnavailableError
from sentient.floor.blocks import Readings
from sentient.sources.layout_config import LayoutSettings
from sentient.sources.sensors.timeline import SensorClock
from sentient.sources.sensors.wii.board import (
    NOMINAL_PERIOD_S,
    RECONNECT,
    bluetooth_address,
    board_layout,
    choose_board,
)
from sentient.sources.source import SILENCE_S, Source
from sentient.sources.source_config import WiiSettings

assert sys.platform == "linux"  # mypy skips the rest when it checks for another system.

DEVICE_NAME = "Nintendo Wii Remote Balance Board"
SYSFS = Path("/sys/class/input")
DEVICES = Path("/dev/input")

# From the Linux input interface, linux/input.h.
_AXES = (0x13, 0x11, 0x12, 0x10)  # ABS_HAT1Y, HAT0Y, HAT1X, HAT0X: bottom left and right, then top left and right.
_EVENT = struct.Struct("llHHi")  # struct input_event
_EV_SYN, _EV_ABS, _SYN_REPORT, _SYN_DROPPED = 0, 3, 0, 3
_EVIOCGABS = 0x80184540  # Add the axis to this. It fills a struct input_absinfo, which begins with the value.
_EVIOCSCLOCKID = 0x400445A0  # Selects the clock of the events' timestamps.

_MAX_EMPTY_READING = 3000  # 30 kg in the driver's units, because a used board can read over 20 kg with nobody on it.
# These were chosen by judgement.
_POLL_S = 0.05  # How long to wait for events before treating the board as silent.
_MAX_QUIET_CHANGE = 300  # 3 kg. If a load changes by more during a silence, the board's reports were lost.
_MAX_HOLD_S = 30.0  # The longest silence that is filled in at once.
_MEASURED_INTERVALS = 100  # The board's own rate is measured over this many reports.
_EVENTS_PER_READ = 256


class KernelWiiSource(Source):
    """A floor's source that reads the four load cells of a Wii Balance Board."""

    clock: SensorClock
    noisy = False  # The driver gives 0 for anything below a cell's factory zero.

    def __init__(self, settings: WiiSettings, layout: LayoutSettings, base: Path) -> None:
        self.layout = board_layout(layout)
        self._address = bluetooth_address(str(settings.device)) if settings.device else None
        self._device = base / settings.device if settings.device and not self._address else None
        self.clock = SensorClock()

    def read(self, stop: Event) -> Iterator[Readings]:
        self.clock.interrupt()
        device = self._device or _find_board(self._address)
        try:
            descriptor = os.open(device, os.O_RDONLY | os.O_NONBLOCK)
            try:
                yield from self._read_events(descriptor, stop)
            finally:
                os.close(descriptor)
        except PermissionError:
            raise UnavailableError(f"{device} may not be read. Join the group input, and log in again") from None
        except OSError as error:
            raise UnavailableError(f"the Wii board at {device}: {error.strerror or error}. {RECONNECT}") from None

    def _read_events(self, descriptor: int, stop: Event) -> Iterator[Readings]:
        fcntl.ioctl(descriptor, _EVIOCSCLOCKID, struct.pack("i", time.CLOCK_MONOTONIC))
        cells, overrun = _query_cells(descriptor), False
        held = _HeldReadings(cells, time.monotonic())
        while not stop.is_set():
            data = b""
            if select.select([descriptor], [], [], _POLL_S)[0]:
                if not (data := os.read(descriptor, _EVENTS_PER_READ * _EVENT.size)):
                    raise ConnectionError("it has disconnected")
            elif held.is_empty:
                held.repeat_until(time.monotonic() - NOMINAL_PERIOD_S)
            elif time.monotonic() - held.latest_s > SILENCE_S:
                raise ConnectionError("it has fallen silent")
            for seconds, microseconds, kind, code, value in _EVENT.iter_unpack(data):
                if kind == _EV_ABS and code in _AXES:
                    cells[_AXES.index(code)] = value
                elif (kind, code) == (_EV_SYN, _SYN_DROPPED):
                    overrun = True  # The kernel lost events, so the cells must be queried at the next report.
                elif (kind, code) == (_EV_SYN, _SYN_REPORT) and overrun:
                    cells, overrun = _query_cells(descriptor), False
                elif (kind, code) == (_EV_SYN, _SYN_REPORT):
                    held.report(seconds + microseconds / 1e6, cells)
            if rows := held.take():
                table = np.array(rows)
                yield self.clock.stamped(table[:, 0], table[:, 1:])


class _HeldReadings:
    """Turns the kernel's reports into readings at the board's own rate, by holding each until the next.

    The kernel reports only changes, so a board may be silent while it is empty, as it is during a jump's flight. A
    loaded board can also be silent because its reports were lost. Its values are therefore held only once the next
    report shows that they had not changed.
    """

    def __init__(self, cells: list[int], now_s: float) -> None:
        self.latest_s = now_s
        self._cells = cells.copy()
        self._rows: list[list[float]] = []
        self._is_repeating = False
        self._intervals_s = deque([NOMINAL_PERIOD_S], maxlen=_MEASURED_INTERVALS)
        """The intervals between reports under a load, whose noise makes every reading a change."""

    @property
    def is_empty(self) -> bool:
        """Whether nobody was on the board at the last report."""
        return sum(self._cells) < _MAX_EMPTY_READING

    def report(self, stamp_s: float, cells: list[int]) -> None:
        """Add a report, after the readings that the kernel left out before it."""
        interval_s = stamp_s - self.latest_s
        if self.is_empty:
            # Bluetooth can deliver reports in bursts, and the pause between two of those hides no reading.
            if self._is_repeating or interval_s > 1.5 * np.quantile(self._intervals_s, 0.9):
                self.repeat_until(stamp_s)
        elif 0 <= interval_s <= _POLL_S:
            self._intervals_s.append(interval_s)
        elif np.abs(np.subtract(cells, self._cells)).sum() <= _MAX_QUIET_CHANGE:
            self.repeat_until(stamp_s)
        self.latest_s, self._cells, self._is_repeating = stamp_s, cells.copy(), False
        self._rows.append([stamp_s, *cells])

    def repeat_until(self, end_s: float) -> None:
        """Repeat the last values up to the reading before one at `end_s`."""
        period_s = max(sum(self._intervals_s) / len(self._intervals_s), NOMINAL_PERIOD_S / 2)
        start_s = max(self.latest_s, end_s - _MAX_HOLD_S)
        for stamp_s in np.arange(start_s + period_s, end_s - period_s / 2, period_s).tolist():
            self._rows.append([stamp_s, *self._cells])
            self.latest_s, self._is_repeating = stamp_s, True

    def take(self) -> list[list[float]]:
        """Remove and return the readings so far, each as its stamp and then its cells."""
        rows, self._rows = self._rows, []
        return rows


def _query_cells(descriptor: int) -> list[int]:
    """Ask the kernel for the current value of each cell."""
    return [struct.unpack("6i", fcntl.ioctl(descriptor, _EVIOCGABS + axis, bytes(24)))[0] for axis in _AXES]


def _find_board(address: str | None) -> Path:
    """Return the input device of the board with this Bluetooth address, or else of the only connected board."""
    boards = {}
    for entry in sorted(SYSFS.glob("event*")):
        try:
            name = (entry / "device" / "name").read_text(errors="replace")
        except OSError:
            continue  # It was unplugged just now.
        if name.strip() == DEVICE_NAME:
            boards[_address_of(entry) or str(DEVICES / entry.name)] = DEVICES / entry.name
    return boards[choose_board(boards, address)]


def _address_of(entry: Path) -> str | None:
    """Return the Bluetooth address of the HID device that an input device belongs to, if it has one."""
    try:
        match = re.search("^HID_UNIQ=(.*)", (entry / "device/device/uevent").read_text(errors="replace"), re.MULTILINE)
    except OSError:
        return None
    return bluetooth_address(match[1]) if match else None

"""A stand-in for a Wii Balance Board, and for the `hid` module through which Windows or macOS shows it.

The board follows the pages "Wiimote" and "Wii Balance Board" of wiibrew.org, and uses nothing of Sentient's driver.
The systems follow hidapi's source, and the measurements in github.com/jloehr/Wiimote-HIDAPI.
"""

import struct
import threading
import time
import zlib
from collections import deque
from types import SimpleNamespace

CORNERS = ("top_right", "bottom_right", "top_left", "bottom_left")
"""The order of the cells in the calibration and in a report. The power button is at the bottom."""

OUTPUT_SIZES = {0x11: 2, 0x12: 3, 0x15: 2, 0x16: 22, 0x17: 7}
EXTENSION_BYTES = {0x32: 8, 0x34: 19}


class Board:
    """It does not keep time: it sends a data report whenever the host waits for one.

    Args:
        address: Its Bluetooth address.
        kind: `nintendo`; `clone`, which has no checksum or thermometer and miscounts what it reads; or `remote`, which
            is a Wii Remote with no extension.
    """

    def __init__(self, address="00:23:cc:43:5e:1a", kind="nintendo"):
        self.address, self.kind = address, kind
        self.counts = [[1987, 15608, 1164, 10603], [3687, 17308, 2864, 12303], [5557, 18838, 4564, 14173]]
        """The factory calibration: what each cell reads under 0, 17 and 34 kg."""
        self.load_kg = dict.fromkeys(CORNERS, 0.0)
        self.temperature = self.reference_temperature = 25
        self.connections = self.requests = self.data_reports = 0
        self.lock = threading.RLock()
        self.switch_on()

    def switch_on(self):
        with self.lock:
            self.is_on, self.lights, self.outbox = True, 0, deque()
            self._mode, self._is_continuous, self._written, self._last_data = 0x30, False, {}, None
            self.connections += 1
            self.send_status()

    def switch_off(self):
        self.is_on = False

    def send_status(self):
        """Send a status report that was not asked for, which stops the data until the mode is set again."""
        with self.lock:
            self._reply_status()
            self._mode = None

    def handle(self, report):
        """Act on an output report."""
        self.requests += 1
        if len(report) != OUTPUT_SIZES.get(report[0]):
            self.outbox.append(bytes([0x22, 0, 0, report[0], 3]))
        elif report[0] == 0x11:
            self.lights = report[1] & 0xF0
        elif report[0] == 0x12:
            self._is_continuous, self._mode, self._last_data = bool(report[1] & 0x04), report[2], None
        elif report[0] == 0x15:
            self._reply_status()
        else:
            assert report[1] & 0x04, "this would use the EEPROM"
            start = int.from_bytes(report[2:5]) - 0xA40000
            error = 7 if self.kind == "remote" or not 0 <= start < 0x100 else 0
            if report[0] == 0x16:
                self._written.update(enumerate(report[6 : 6 + report[5]], start))
                self.outbox.append(bytes([0x22, 0, 0, 0x16, error]))
            else:
                self._reply_memory(start, int.from_bytes(report[5:7]), error)

    def next_report(self):
        """Return the next input report, if there is one."""
        if self.outbox:
            return self.outbox.popleft()
        if self._mode not in EXTENSION_BYTES:
            return None
        cells = (self._count(index, self.load_kg[corner]) for index, corner in enumerate(CORNERS))
        data = struct.pack(">4H3B8x", *cells, self.temperature * (self.kind == "nintendo"), 0, 0x83)
        data = data if self._is_initialised else b"\xff" * 19
        if data == self._last_data and not self._is_continuous:
            return None
        self._last_data = data
        self.data_reports += 1
        return bytes([self._mode, 0, 0]) + data[: EXTENSION_BYTES[self._mode]]

    @property
    def _is_initialised(self):
        return (self._written.get(0xF0), self._written.get(0xFB)) == (0x55, 0x00)

    def _count(self, cell, mass_kg):
        mass_kg /= 1 - 0.007 * (self.temperature - self.reference_temperature) / 10
        empty, middle, full = (row[cell] for row in self.counts)
        if mass_kg < 17:
            return round(empty + (middle - empty) * mass_kg / 17)
        return round(middle + (full - middle) * (mass_kg - 17) / 17)

    def _reply_status(self):
        self.outbox.append(bytes([0x20, 0, 0, self.lights | 0x02 * (self.kind != "remote"), 0, 0, 0xC0]))

    def _reply_memory(self, start, size, error):
        memory = bytearray(0x100)
        memory[0x20:0x3C] = struct.pack(">4B12H", 0x01, 0x69, 0, 0, *(count for row in self.counts for count in row))
        memory[0x60:0x62] = self.reference_temperature, 0x01
        if self.kind == "nintendo":
            memory[0x3C:0x40] = zlib.crc32(memory[0x24:0x3C] + memory[0x20:0x22] + memory[0x60:0x62]).to_bytes(4)
        memory[0xFA:] = bytes.fromhex("0000a4200402")
        for first in range(start, start + size, 16):
            count = min(16, start + size - first)
            data = b"" if error else memory[first : first + count] if self._is_initialised else b"\xff" * count
            size_and_error = (15 if self.kind == "clone" or error else count - 1) << 4 | error
            self.outbox.append(struct.pack(">B2xBH16s", 0x21, size_and_error, first, bytes(data)))


class System:
    """The module `hid` on `win32` or `darwin`, with some paired devices. `winapi` is the module `_winapi`."""

    def __init__(self, platform, *boards):
        self.platform, self.boards = platform, boards
        self.open_count = 0
        self.is_taken = False
        """Whether another program has the devices to itself."""
        self.needs_padding = False
        """Whether Windows has a Bluetooth driver, such as Toshiba's, that wants padding and strips it."""
        self.winapi = SimpleNamespace(
            **dict.fromkeys(("NULL", "WAIT_OBJECT_0", "GENERIC_WRITE", "OPEN_EXISTING", "FILE_FLAG_OVERLAPPED"), 0),
            CreateFile=self._create_file,
            WriteFile=self._write_file,
            WaitForSingleObject=lambda event, milliseconds: 0,
            CloseHandle=Device.close,
        )

    def enumerate(self, vendor_id=0, product_id=0):
        if vendor_id not in (0, 0x057E) or product_id not in (0, 0x0306):
            return []
        separator = "" if self.platform == "win32" else "-"
        return [
            {"path": path, "serial_number": board.address.replace(":", separator)}
            for path, board in self.paths().items()
        ]

    def device(self):
        return Device(self)

    def paths(self):
        """Windows lists a paired device even while it is off. macOS gives it a new path at each connection."""
        if self.platform == "win32":
            return {rb"\\?\HID#%d" % index: board for index, board in enumerate(self.boards)}
        numbered = enumerate(self.boards)
        return {b"DevSrvsID:%d%d" % (board.connections, index): board for index, board in numbered if board.is_on}

    def _create_file(self, name, *_):
        (handle := self.device()).open_path(name.encode())
        return handle

    def _write_file(self, handle, buffer, overlapped):
        if self.needs_padding or not handle.deliver(buffer):
            raise OSError("WriteFile failed")
        return SimpleNamespace(event=None, GetOverlappedResult=lambda wait: (len(buffer), 0)), 997


class Device:
    """`hid.device`."""

    def __init__(self, system):
        self._system, self._board = system, None

    def open_path(self, path):
        if self._system.is_taken or path not in self._system.paths():
            raise OSError("open failed")
        self._path, self._board = path, self._system.paths()[path]
        self._system.open_count += 1

    def close(self):
        self._system.open_count -= 1
        self._board = None

    def write(self, buff):
        report = bytes(buff)
        if self._system.platform == "win32" and not self._system.needs_padding:
            report = report.ljust(22, b"\0")
        return len(report) if self.deliver(report) else -1

    def read(self, max_length, timeout_ms=0):
        assert timeout_ms > 0, "this could block for ever"
        time.sleep(0.001)
        with self._board.lock:
            if self._path not in self._system.paths():
                raise OSError("read error")
            report = self._board.next_report() if self._board.is_on else None
        if report and self._system.platform == "win32":
            report = report.ljust(22, b"\0")
        return list(report or b"")[:max_length]

    def deliver(self, report):
        with self._board.lock:
            if connected := self._board.is_on and self._path in self._system.paths():
                self._board.handle(report)
        return connected

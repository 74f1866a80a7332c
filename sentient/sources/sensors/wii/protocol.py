"""The HID reports of the Wii Balance Board, from the pages "Wiimote" and "Wii Balance Board" of wiibrew.org.

The board acts as a Wii Remote with an extension plugged in, and that extension holds the load cells. Each report starts
with its id. The board's reports continue with two bytes for the buttons. All numbers are big-endian.
"""

import time
import zlib
from contextlib import suppress

import numpy as np

from sentient.floor.blocks import Floats
from sentient.sources.sensors.wii.board import UNIT_KG
from sentient.sources.sensors.wii.hid_port import HidPort

VENDOR_ID, PRODUCT_ID = 0x057E, 0x0306
"""The board's HID ids, which a Wii Remote has too."""
REPLY_S = 1.0
"""How long the board has to answer a request. Linux's driver waits as long."""

_SET_LIGHTS, _SET_MODE, _WRITE, _READ = 0x11, 0x12, 0x16, 0x17  # The ids of reports to the board.
_STATUS, _READ_REPLY, _ACKNOWLEDGEMENT = 0x20, 0x21, 0x22  # The ids of its replies.
_DATA = 0x34  # The report with 19 bytes from the extension. Some makes of board can send no other.
_REPORT_BYTES = 22  # The length of the longest report.
_BLOCK_BYTES = 16  # The most that one report reads or writes.

_LIGHT = 0x10  # The bit of the board's one light, when it is set and in a status report.
_HAS_EXTENSION = 0x02  # A bit in a status report.
_CONTINUOUS = 0x04  # Asks for a report every 10 ms, even if nothing has changed.

_EXTENSION = b"\x04\xa4\x00"  # The address of the extension's registers, apart from its last byte.
_ENABLE = ((0xF0, 0x55), (0xFB, 0x00))  # These writes to its registers start the extension, without encryption.
_TYPE_REGISTER, _BOARD_TYPE = 0xFA, b"\x04\x02"  # The type has six bytes, and the last two identify a board.
_CALIBRATION_REGISTER, _TEMPERATURE_REGISTER = 0x20, 0x60

_CHANNELS = [3, 1, 2, 0]  # The board sends front right, back right, front left, back left. This is the layout's order.
_STEP_KG = 17.0  # Each cell is calibrated at 0, 17 and 34 kg.
_GAIN_PER_DEGREE = (
    0.0007  # How much higher a cell reads for each unit of the board's thermometer, according to Wii Fit.
)


def is_data(report: bytes) -> bool:
    """Return whether a report holds the cells' counts. An extension that has not started gives 0xFF in their place."""
    return len(report) > 11 and report[0] == _DATA and report[3:11] != b"\xff" * 8


class Calibration:
    """The factory calibration of one board.

    Args:
        block: The 32 bytes from register 0x20. After four bytes come the cells' counts at each mass, and a checksum.
        reference: The two bytes from register 0x60. The first is the temperature at which it was calibrated.

    Raises:
        ConnectionError: A cell's counts do not rise with the mass.
    """

    def __init__(self, block: bytes, reference: bytes) -> None:
        self._counts = np.frombuffer(block[4:28], ">u2").reshape(3, 4).astype(float)
        self._counts_per_kg = np.diff(self._counts, axis=0) / _STEP_KG
        if not (self._counts_per_kg > 0).all():
            raise ConnectionError("its factory calibration is not valid, which new batteries may cure")
        # Only the checksum shows that a board has a reference temperature. Another make of board may have neither.
        is_intact = zlib.crc32(block[4:28] + block[:2] + reference) == int.from_bytes(block[28:])
        self._reference_temperature = reference[0] if reference and is_intact else None

    def readings(self, reports: list[bytes]) -> Floats:
        """Convert data reports to rows of readings, in the layout's order and in units of `UNIT_KG`.

        A reading may be negative, so that `sentient calibrate` can correct a cell whose zero has drifted down.
        """
        counts = np.frombuffer(b"".join(report[3:11] for report in reports), ">u2").reshape(-1, 4)
        above = counts - self._counts[1]
        mass_kg = _STEP_KG + above / np.where(above < 0, *self._counts_per_kg)
        if self._reference_temperature is not None:
            warming = np.array([[report[11] - self._reference_temperature] for report in reports])
            mass_kg *= 1 - _GAIN_PER_DEGREE * warming
        return np.asarray(mass_kg[:, _CHANNELS] / UNIT_KG)


class BoardConnection:
    """Talks to a device that has the board's ids. Each method raises an `OSError` if the device is lost."""

    def __init__(self, port: HidPort) -> None:
        self._port = port

    def is_board(self) -> bool:
        """Start the device's extension, and return whether the device is a board, and not a Wii Remote."""
        for register, value in _ENABLE:
            self._port.write(bytes([_WRITE, *_EXTENSION, register, 1, value]).ljust(_REPORT_BYTES, b"\0"))
            with suppress(TimeoutError):  # The read below shows whether the writes worked.
                self._await(_ACKNOWLEDGEMENT, 3, bytes([_WRITE]))
        return self._read(_TYPE_REGISTER, 6).endswith(_BOARD_TYPE)

    def read_calibration(self) -> Calibration:
        """Read the board's factory calibration."""
        block = b"".join(self._read(_CALIBRATION_REGISTER + offset, _BLOCK_BYTES) for offset in (0, _BLOCK_BYTES))
        if len(block) < 2 * _BLOCK_BYTES:
            raise ConnectionError("it refuses to give its calibration")
        return Calibration(block, self._read(_TEMPERATURE_REGISTER, 2))

    def start_reporting(self) -> None:
        """Ask for data reports, and turn on the light, which blinks until then."""
        self._port.write(bytes([_SET_LIGHTS, _LIGHT]))
        self._port.write(bytes([_SET_MODE, _CONTINUOUS, _DATA]))

    def receive(self, timeout_s: float) -> bytes:
        """Return the next report, or no bytes if none comes in time. This keeps the data reports coming."""
        report = self._port.read(_REPORT_BYTES, timeout_s)
        if len(report) > 3 and report[0] == _STATUS:
            # After a status report the board sends no data until it is asked again. It sends one whenever it connects,
            # and Windows keeps a device open while it is switched off and on. The light is then off.
            is_running = report[3] & _LIGHT and report[3] & _HAS_EXTENSION
            if not is_running and not self.is_board():
                raise ConnectionError("its load cells do not answer")
            self.start_reporting()
        return report

    def _read(self, register: int, size: int) -> bytes:
        """Read up to 16 bytes from the extension's registers. Return none if the device reports an error."""
        self._port.write(bytes([_READ, *_EXTENSION, register, 0, size]))
        reply = self._await(_READ_REPLY, 4, bytes([0, register]))
        # The low half of byte 3 is the error. Its high half is the size, which some makes of board get wrong.
        return b"" if reply[3] & 0x0F else reply[6 : 6 + size]

    def _await(self, report_id: int, offset: int, subject: bytes) -> bytes:
        """Return the next report that has this id, and `subject` at `offset`. Other reports are dropped."""
        deadline = time.monotonic() + REPLY_S
        while (left_s := deadline - time.monotonic()) > 0:
            report = self._port.read(_REPORT_BYTES, left_s)
            if report.startswith(subject, offset) and report[0] == report_id:
                return report
        raise TimeoutError("it does not answer")

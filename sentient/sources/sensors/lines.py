"""Drivers for devices that send one line of numbers for each reading, over a serial port or TCP."""

import errno
import os
import socket
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from threading import Event

from sentient.errors import UnavailableError
from sentient.floor.blocks import Readings
from sentient.sources.layout_config import LayoutSettings
from sentient.sources.sensors.parsing import LineParser
from sentient.sources.sensors.timeline import SensorClock
from sentient.sources.source import SILENCE_S, Source, check_pick
from sentient.sources.source_config import LineSettings, SerialSettings, TcpSettings
from sentient.util.batching import BatchTimer
from sentient.util.extras import import_extra

_SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_POLL_S = 0.1  # The longest that a read blocks, and so the longest delay in noticing `stop`.
_RECEIVE_BUFFER_BYTES = 1 << 18  # Large, so that a reader that is behind catches up in few calls.
_MAX_BACKLOG_BYTES = 1 << 23  # The most that is taken at once, which is about what a system buffers for a socket.

Receive = Callable[[], bytes]
"""A function that returns all the bytes that are waiting as soon as there are any, or no bytes after a short wait."""


class _LineSource(Source):
    """The base of the line drivers. A line without a timestamp gets the time at which it arrived."""

    clock: SensorClock
    _advice = "Check that the device is on and connected"

    def __init__(self, settings: LineSettings, layout: LayoutSettings, description: str) -> None:
        self.layout = layout.resolve()
        check_pick(settings.pick, self.layout)
        self._line_settings = settings
        self._description = description
        self.clock = SensorClock()

    @abstractmethod
    def _connect(self) -> AbstractContextManager[Receive]:
        """Open the device, and provide the function that receives from it."""

    def read(self, stop: Event) -> Iterator[Readings]:
        self.clock.interrupt()
        try:
            with self._connect() as receive:
                yield from self._read_lines(receive, stop)
        except UnavailableError:
            raise
        except OSError as error:
            raise UnavailableError(f"{self._description}: {_cause(error)}. {self._advice}") from None

    def _read_lines(self, receive: Receive, stop: Event) -> Iterator[Readings]:
        unit = self._line_settings.time
        parser = LineParser(self.layout.channels, unit is not None, self._line_settings.pick)
        last_received = time.monotonic()
        batch_timer = BatchTimer()
        while not stop.is_set():
            rows, now = parser.feed(receive()), time.monotonic()
            if len(rows):
                last_received = now
                if unit:
                    timed = self.clock.simulated if parser.simulated else self.clock.stamped
                    readings = timed(rows[:, 0] * _SECONDS_PER_UNIT[unit], rows[:, 1:])
                    if len(readings.time_s):
                        yield readings
                    stop.wait(batch_timer.next_wait_s())
                else:
                    yield self.clock.unstamped(rows)
            elif now - last_received > SILENCE_S:
                problem = parser.problem or f"no data arrives. {self._advice}"
                raise UnavailableError(f"{self._description}: {problem}")


class SerialSource(_LineSource):
    """A floor's source that reads lines from a serial port, through pyserial."""

    _advice = "Check the port's name and the cable, that you may use the port, and that no other program has it open"

    def __init__(self, settings: SerialSettings, layout: LayoutSettings) -> None:
        super().__init__(settings, layout, f"serial port {settings.port}")
        self._settings = settings
        self._serial = import_extra("serial", "serial")

    @contextmanager
    def _connect(self) -> Iterator[Receive]:
        try:
            port = self._serial.Serial(self._settings.port, self._settings.baud, timeout=_POLL_S, exclusive=True)
        except ValueError as error:
            raise UnavailableError(f"{self._description}: {error}. Check baud") from None
        with port:
            yield lambda: _with_backlog(port.read(port.in_waiting or 1), lambda: port.read(port.in_waiting))


class TcpSource(_LineSource):
    """A floor's source that connects to a TCP server and reads lines from it."""

    def __init__(self, settings: TcpSettings, layout: LayoutSettings) -> None:
        super().__init__(settings, layout, f"{settings.host}:{settings.port}")
        self._address = settings.host, settings.port

    @contextmanager
    def _connect(self) -> Iterator[Receive]:
        def receive() -> bytes:
            connection.settimeout(_POLL_S)
            try:
                data = connection.recv(_RECEIVE_BUFFER_BYTES)
            except TimeoutError:
                return b""
            if not data:
                raise ConnectionError("the device hung up")
            connection.setblocking(False)
            return _with_backlog(data, lambda: connection.recv(_RECEIVE_BUFFER_BYTES))

        try:
            connection = socket.create_connection(self._address, SILENCE_S)
        except UnicodeError:
            raise UnavailableError(f"{self._description}: this is not a host name. Check host") from None
        with connection:
            yield receive


def _cause(error: OSError) -> str:
    """Return the system's own words for an error, without the name of the port that pyserial adds to them."""
    if getattr(error, "winerror", None):  # `os.strerror` does not know the numbers of Windows' socket errors.
        return str(error.strerror).rstrip(".")
    return os.strerror(error.errno) if error.errno and error.errno in errno.errorcode else str(error)


def _with_backlog(first: bytes, receive_waiting: Callable[[], bytes]) -> bytes:
    """Add all the bytes that are already waiting to those that were received first."""
    data = bytearray(first)
    with suppress(OSError):  # Either nothing is waiting, or the next read meets the fault again.
        while len(data) < _MAX_BACKLOG_BYTES and (more := receive_waiting()):
            data += more
    return bytes(data)

"""The driver of the Wii Balance Board for Windows and macOS, which reads the board's own reports through hidapi."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from threading import Event, Thread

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
from sentient.sources.sensors.wii.hid_port import Hidapi
from sentient.sources.sensors.wii.protocol import PRODUCT_ID, VENDOR_ID, BoardConnection, is_data
from sentient.sources.source import SILENCE_S, Source
from sentient.sources.source_config import WiiSettings

# These were chosen by judgement.
_POLL_S = 0.05  # The longest wait for a block, and so the longest delay in noticing `stop`.
_READ_S = 0.005  # The longest wait for a report. It is short, because a wait in vain shows when the next one came.
_MEASURED_STEPS = 100  # The board's own rate is measured over this many reports.
_MAX_STEP_S = 0.05  # A longer time between two reports is a loss, and says nothing about that rate.
_MAX_WAITING_REPORTS = 1000  # This is 10 s of readings. Beyond it, the oldest are dropped.


class HidWiiSource(Source):
    """A floor's source that reads the four load cells of a Wii Balance Board, and applies its factory calibration."""

    clock: SensorClock
    noisy = False  # One count is about 10 g, so a cell of an empty board may keep its value.

    def __init__(self, settings: WiiSettings, layout: LayoutSettings) -> None:
        self.layout = board_layout(layout)
        device = str(settings.device or "")
        self._wanted = bluetooth_address(device) or device or None
        self._hidapi = Hidapi()
        self.clock = SensorClock()

    def read(self, stop: Event) -> Iterator[Readings]:
        self.clock.interrupt()
        with ExitStack() as stack:
            name, board = self._find_board(stack)
            try:
                calibration = board.read_calibration()
                receiver = stack.enter_context(closing(_Receiver(board)))
                while not stop.is_set():
                    if taken := receiver.take():
                        values = calibration.readings([report for _, report in taken])
                        yield self.clock.stamped([stamp_s for stamp_s, _ in taken], values)
            except OSError as error:
                raise UnavailableError(f"the Wii board {name}: {error}. {RECONNECT}") from None

    def _find_board(self, stack: ExitStack) -> tuple[str, BoardConnection]:
        """Return the name of the board to read, and a connection to it that `stack` closes.

        Each device has to be asked, because Windows also lists those that are switched off, and gives a board the
        name of a Wii Remote. If the wanted board is listed, no other is disturbed.
        """
        devices = self._hidapi.serial_numbers(VENDOR_ID, PRODUCT_ID)
        paths = {bluetooth_address(serial) or path.decode(): path for path, serial in devices.items()}
        boards: dict[str, BoardConnection] = {}
        in_use = None
        for name in [choose_board(paths, self._wanted)] if self._wanted else paths:
            with suppress(OSError), ExitStack() as opened:
                try:
                    board = BoardConnection(opened.enter_context(self._hidapi.open(paths[name])))
                except OSError:
                    in_use = name
                    continue
                if board.is_board():
                    boards[name] = board
                    stack.push(opened.pop_all())
        if in_use and not boards:
            raise UnavailableError(f"the Wii device {in_use} cannot be opened. Close any other program that uses it")
        name = choose_board(boards, self._wanted)
        return name, boards[name]


class ReportTimer:
    """Estimates when each report arrived, since a report has no timestamp.

    It arrived after the last moment at which none was waiting, and before it was read. On an idle computer those two
    times are close. On a busy one they are not, and between them the reports are spaced at the board's own rate.

    Args:
        start_s: The time at which the board was asked for reports.
    """

    def __init__(self, start_s: float) -> None:
        self._latest_s = self._empty_s = start_s
        self._steps_s = deque([NOMINAL_PERIOD_S] * _MEASURED_STEPS, maxlen=_MEASURED_STEPS)

    def on_empty(self, time_s: float) -> None:
        """Note that no report was waiting at this time."""
        self._empty_s = time_s

    def on_report(self, read_s: float) -> float:
        """Return the time of a report that was read at `read_s`."""
        expected_s = self._latest_s + sum(self._steps_s) / _MEASURED_STEPS
        time_s = min(max(expected_s, self._empty_s), read_s)
        if time_s - self._latest_s < _MAX_STEP_S:
            self._steps_s.append(time_s - self._latest_s)
        self._latest_s = time_s
        return time_s


class _Receiver:
    """Receives a board's data reports in a thread of its own.

    hidapi keeps only about 30 of them on macOS, so they have to be taken even while the source's reader is busy.
    """

    def __init__(self, board: BoardConnection) -> None:
        self._waiting: deque[tuple[float, bytes]] = deque(maxlen=_MAX_WAITING_REPORTS)
        self._error: Exception | None = None
        self._arrived, self._closed = Event(), Event()
        self._thread = Thread(target=self._run, args=(board,), name="Wii board", daemon=True)
        self._thread.start()

    def take(self) -> list[tuple[float, bytes]]:
        """Return all the waiting reports, each with its time of arrival, after a short wait for the first.

        Raises:
            OSError: The board is lost, and all its reports have been taken.
        """
        if self._error and not self._waiting:
            raise self._error
        self._arrived.wait(_POLL_S)
        self._arrived.clear()
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def close(self) -> None:
        """Stop the thread, so that the device can be closed."""
        self._closed.set()
        self._thread.join()

    def _run(self, board: BoardConnection) -> None:
        try:
            board.start_reporting()
            timer = ReportTimer(latest_s := time.perf_counter())
            while not self._closed.is_set():
                asked_s = time.perf_counter()
                if not (report := board.receive(_READ_S)):
                    timer.on_empty(asked_s + _READ_S)
                if is_data(report):
                    latest_s = time.perf_counter()
                    self._waiting.append((timer.on_report(latest_s), report))
                    self._arrived.set()
                elif asked_s - latest_s > SILENCE_S:
                    raise ConnectionError("it has fallen silent")
        except Exception as error:
            self._error = error

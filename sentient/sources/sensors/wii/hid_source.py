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
from sentient.sources.sensors.wii.board import RECONNECT, bluetooth_address, board_layout, choose_board
from sentient.sources.sensors.wii.hid_port import Hidapi
from sentient.sources.sensors.wii.protocol import PRODUCT_ID, VENDOR_ID, BoardConnection
from sentient.sources.source import SILENCE_S, Source
from sentient.sources.source_config import WiiSettings

# These were chosen by judgement.
_POLL_S = 0.05  # The longest wait for a report, and so the longest delay in noticing `stop`.
_MAX_WAITING_REPORTS = 1000  # This is 10 s of readings. Beyond it, the oldest are dropped.


class HidWiiSource(Source):
    """A floor's source that reads the four load cells of a Wii Balance Board, and applies its factory calibration."""

    clock: SensorClock
    noisy = False  # One count is about 10 g, so a cell of an empty board may keep its value.

    def __init__(self, settings: WiiSettings, layout: LayoutSettings) -> None:
        self.layout = board_layout(layout)
        self._wanted = settings.device and (bluetooth_address(str(settings.device)) or str(settings.device))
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


class _Receiver:
    """Receives a board's data reports in a thread of its own.

    A report has no timestamp, and hidapi keeps only about 30 of them on macOS. So each has to be taken and timed as it
    arrives, even while the source's reader is busy with the last block.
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
            latest_s = time.perf_counter()
            while not self._closed.is_set():
                if report := board.receive(_POLL_S):
                    latest_s = time.perf_counter()
                    self._waiting.append((latest_s, report))
                    self._arrived.set()
                elif time.perf_counter() - latest_s > SILENCE_S:
                    raise ConnectionError("it has fallen silent")
        except Exception as error:
            self._error = error

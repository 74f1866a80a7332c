"""Signal handling, logging and event printing for the commands that run until they are interrupted."""

import logging
import signal
import sys
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from sentient.cli.output import describe_measures, print_event, printable
from sentient.util import windows
from sentient.util.text import one_line

if TYPE_CHECKING:
    from sentient.generated import Event

_MAX_REMEMBERED_MOVEMENTS = 1000
"""`EventPrinter` remembers its last line for this many movements, which bounds its memory."""
_REPEATED_SIGNAL_S = 1.0
"""A second signal within this time is ignored, so that it cannot interrupt the clean-up.

The `timeout` command sends two: one to the program, and then one to its process group.
"""


class _NoticeFormatter(logging.Formatter):
    """Keeps a message on one line. Only a traceback has several."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        return printable(("error: " if record.levelno >= logging.ERROR else "") + super().format(record))


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Send Sentient's log to stderr, and let Ctrl-C end the block without a traceback.

    SIGTERM, Ctrl-Break on Windows and closing the terminal do the same. A later second signal kills the process.
    """
    first_signal_s: float | None = None

    def interrupt(number: int, _: object) -> None:
        nonlocal first_signal_s
        if first_signal_s is None:
            first_signal_s = time.monotonic()
            raise KeyboardInterrupt
        if time.monotonic() - first_signal_s > _REPEATED_SIGNAL_S:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    handler = logging.StreamHandler()
    handler.setFormatter(_NoticeFormatter())
    logging.getLogger("sentient").addHandler(handler)
    logging.getLogger("sentient").setLevel(logging.INFO)
    with suppress(KeyboardInterrupt), windows.console_close_as_ctrl_c(), windows.precise_timeouts():
        for number in _stop_signals():
            signal.signal(number, interrupt)
        yield


def _stop_signals() -> Iterator[signal.Signals]:
    yield from (signal.SIGINT, signal.SIGTERM)
    if sys.platform == "win32":
        yield signal.SIGBREAK
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Under nohup, the command is meant to go on.
        yield signal.SIGHUP


class EventPrinter:
    """A printer of events.

    JSON output has every event. Text output omits early events, and updates that change nothing that the text shows.
    """

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._printed: OrderedDict[str, str] = OrderedDict()

    def print(self, event: "Event") -> None:
        """Print an event, unless the text output omits it."""
        if self._as_json or self._should_print(event):
            print_event(event, self._as_json)

    def _should_print(self, event: "Event") -> bool:
        if event.kind == "early" or event.movement is None:
            return event.kind != "early"
        previous = self._printed.get(event.movement.id)
        current = f"{describe_measures(event.movement)} {event.movement.person}"
        self._printed[event.movement.id] = current
        if len(self._printed) > _MAX_REMEMBERED_MOVEMENTS:
            self._printed.popitem(last=False)
        return current != previous

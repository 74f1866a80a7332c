"""A simulated floor sensor that a test controls with scripts."""

import copy
import socket
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from sentient.errors import UnavailableError
from sentient.floor.blocks import RATE_HZ, Readings
from sentient.sources.pacing import paced
from sentient.sources.sensors.parsing import SIMULATED_CLOCK_LINE
from sentient.sources.simulator import (
    Action,
    Motion,
    Person,
    SimulatedFloor,
    Stand,
    Truth,
    Wait,
)

TIMEOUT_S = 30.0
"""The extra time allowed for the site to start or to read a script. It is generous, for slow test machines."""

_IDLE_S = 0.2  # The length of each idle motion between scripts. It is short, so that a new script starts soon.


class ScriptedSensor:
    """A TCP server that sends a simulated floor's readings as lines of numbers, as a real floor would.

    It runs in its own thread from when it is created. The event `connected` is set when a client connects.
    """

    def __init__(self, listener: socket.socket, floor: SimulatedFloor, seed: int, speed: float) -> None:
        self.connected = threading.Event()
        self._listener, self._floor, self._speed = listener, floor, speed
        self._person = Person(floor.middle, seed)
        self._connection: socket.socket | None = None
        self._queue: deque[Motion | threading.Event] = deque()
        """The motions to play. An event marks the end of a script, and is set when the script has been sent."""
        self._waiters: deque[tuple[float, threading.Event]] = deque()
        """The events of scripts that are generated but not yet sent, each with the time of its last reading."""
        self._lock = threading.Lock()
        self._stop = threading.Event()
        listener.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="simulated floor", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop sending, and wait for the thread to end."""
        self._stop.set()
        self._thread.join(TIMEOUT_S)

    def play(self, script: Iterable[Action]) -> list[Truth]:
        """Perform a script, wait until its readings have been sent, and return its labelled ground truth."""
        sent = threading.Event()
        with self._lock:
            person = copy.deepcopy(self._person)  # A script that fails must leave the person unchanged.
            motions = [person.do(action) for action in script]
            self._person = person
            self._queue.extend([*motions, _idle_motion(person), sent])
            ticks = sum(item.ticks for item in self._queue.copy() if isinstance(item, Motion))
        deadline = time.monotonic() + ticks / RATE_HZ / self._speed + TIMEOUT_S
        while not sent.wait(_IDLE_S):  # On Windows, Ctrl-C cannot interrupt a wait.
            if time.monotonic() > deadline:
                raise UnavailableError("the simulated floor has stopped, or cannot keep up. Use a lower speed")
        return [truth for motion in motions for truth in motion.truth if truth.type != "unlabelled"]

    def _run(self) -> None:
        for readings in paced(self._generate_readings(), self._speed, self._stop):
            with suppress(BlockingIOError):
                self._set_connection(self._listener.accept()[0])
            if self._connection:
                try:
                    self._connection.sendall(_format_lines(readings))
                except OSError:
                    self._set_connection(None)
            while self._waiters and self._waiters[0][0] <= readings.time_s[-1]:
                self._waiters.popleft()[1].set()
        self._set_connection(None)

    def _set_connection(self, connection: socket.socket | None) -> None:
        """Close the current connection, if any, and use the given one instead."""
        if self._connection:
            self._connection.close()
        self._connection = connection
        if connection:
            connection.settimeout(TIMEOUT_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with suppress(OSError):  # The next readings then fail to be sent too, which closes the connection.
                connection.sendall(b"\n%s\n" % SIMULATED_CLOCK_LINE)
            self.connected.set()

    def _generate_readings(self) -> Iterator[Readings]:
        generated_s = 0.0
        while True:
            with self._lock:
                item = self._queue.popleft() if self._queue else _idle_motion(self._person)
            if isinstance(item, Motion):
                readings = self._floor.read(self._floor.forces(item.loads, item.ticks))
                generated_s = readings.time_s.max(initial=generated_s)
                yield readings
            else:
                self._waiters.append((generated_s, item))


def _idle_motion(person: Person) -> Motion:
    """Return a short motion in which the person stays as they are."""
    return person.do(Wait(_IDLE_S) if person.posture == "away" else Stand(_IDLE_S))


def _format_lines(readings: Readings) -> bytes:
    """Return one line for each reading: the time in milliseconds, and then the values."""
    rows = np.column_stack([readings.time_s * 1000, readings.values])
    line = b",".join([b"%.9g"] * rows.shape[1]) + b"\n"
    return line * len(rows) % tuple(rows.ravel().tolist())  # This is much faster than np.savetxt.

"""A real site with a scripted person on its floor, for the tests of programs that use Sentient.

>>> with simulated_site() as simulation:
...     jumps = simulation.site.events(type="jump", kind="created")
...     _ = simulation.do(StepOn(), Stand(2), Jump(0.3))
...     [event.movement.type for event in jumps.poll(30)]
['jump']
"""

import copy
import io
import json
import math
import os
import socket
import tempfile
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from sentient.client import Site
from sentient.config import load_config
from sentient.errors import InputError, UnavailableError
from sentient.floor.blocks import RATE_HZ, Readings
from sentient.floor.layout import CellLayout
from sentient.services.host import hosting
from sentient.sources.pacing import paced
from sentient.sources.simulator import (
    Action,
    Crouch,
    Drop,
    Floor,
    Hops,
    Jump,
    Lean,
    March,
    Motion,
    Person,
    Rise,
    Run,
    Sit,
    Stand,
    StepOff,
    StepOn,
    Truth,
    Wait,
    Walk,
)

__all__ = [
    "Crouch",
    "Drop",
    "Hops",
    "Jump",
    "Lean",
    "March",
    "Rise",
    "Run",
    "SimulatedSite",
    "Sit",
    "Stand",
    "StepOff",
    "StepOn",
    "Wait",
    "Walk",
    "simulated_site",
]

PATIENCE_S = 30.0
"""How much longer than it should the site may take to start, or to take in a script."""

_FLOOR = "hall"
_LAYOUT = {"grid": [6, 4], "tile_m": 0.5}
_IDLE_S = 0.2
_LOOPBACK = "127.0.0.1"


@contextmanager
def simulated_site(
    *, speed: float = 1.0, seed: int = 0, floor: Mapping[str, Any] | None = None, types: Any = None
) -> Iterator["SimulatedSite"]:
    """Run all the services on free loopback ports, with a temporary database and one floor, `hall`.

    `floor` adds keys to that floor in the site's file, such as `model` or `layout`, and `types` is the file's `types`.
    """
    if not 0 < speed < math.inf:
        raise InputError(f"speed is {speed}. Give a number above 0")
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sentient-")), "nameserver.yml")
        listener = stack.enter_context(socket.create_server((_LOOPBACK, 0)))
        source = {"type": "tcp", "host": _LOOPBACK, "port": listener.getsockname()[1], "time": "ms"}
        floors = {_FLOOR: {"layout": _LAYOUT, **(floor or {}), "source": source}}
        with socket.create_server((_LOOPBACK, 0)) as probe:
            settings = {"nameserver": {"port": probe.getsockname()[1]}, "types": types, "floors": floors}
        file.write_text(json.dumps(settings, default=os.fspath, indent=2))  # JSON is YAML
        given = load_config(file).floors[_FLOOR].layout
        if not isinstance(layout := given and given.resolve(), CellLayout):
            raise InputError("the simulator has load cells. Give its layout as tile_m or cells")
        sensor = _Sensor(listener, Floor(layout, seed), seed, speed)
        stack.callback(sensor.close)
        yield SimulatedSite(file, sensor, stack)


class SimulatedSite:
    """Between scripts the person keeps still, or stays away, while the floor goes on measuring."""

    def __init__(self, config: Path, sensor: "_Sensor", stack: ExitStack) -> None:
        self.config = config
        """The site's file, for `sentient.connect` and for the `-c` of any command."""
        self._sensor = sensor
        self._running = stack.enter_context(ExitStack())
        self._start()
        self.site = stack.enter_context(Site(load_config(config)))

    def do(self, *script: Action) -> list[Truth]:
        """Have the person do these, and return what they really did once the floor has felt it all.

        The last events come a little later. A script that cannot be done raises InputError, and none of it is.
        """
        return self._sensor.play(script)

    @contextmanager
    def outage(self) -> Iterator[None]:
        """Stop the site, and afterwards start it again with the same database. Meanwhile the floor feels nothing."""
        self._running.close()
        yield
        self._start()

    def _start(self) -> None:
        self._sensor.connected.clear()
        self._running.enter_context(hosting(load_config(self.config))).start()
        if not self._sensor.connected.wait(PATIENCE_S):
            raise UnavailableError(f"the site did not read its floor within {PATIENCE_S:g} s")
        self._sensor.play([])


class _Sensor:
    """Sends its readings as lines of numbers over TCP, as a real floor would."""

    def __init__(self, listener: socket.socket, floor: Floor, seed: int, speed: float) -> None:
        self.connected = threading.Event()
        self._listener, self._floor, self._speed = listener, floor, speed
        self._person = Person(floor.middle, seed)
        self._connection: socket.socket | None = None
        self._queue: deque[Motion | threading.Event] = deque()
        """What is to be played, and who waits for that."""
        self._made: deque[tuple[float, threading.Event]] = deque()
        """Who waits for readings that are made and not yet sent, with the time of the last."""
        self._lock = threading.Lock()
        self._stop = threading.Event()
        listener.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="simulated floor", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(PATIENCE_S)

    def play(self, script: Iterable[Action]) -> list[Truth]:
        felt = threading.Event()
        with self._lock:
            person = copy.deepcopy(self._person)
            motions = [person.do(action) for action in script]
            self._person = person
            self._queue.extend([*motions, _idle(person), felt])
            ticks = sum(each.ticks for each in self._queue.copy() if isinstance(each, Motion))
        if not felt.wait(ticks / RATE_HZ / self._speed + PATIENCE_S):
            raise UnavailableError("the simulated floor has stopped, or cannot keep up. Use a lower speed")
        return [truth for motion in motions for truth in motion.truth if truth.type != "unlabelled"]

    def _run(self) -> None:
        for readings in paced(self._readings(), self._speed, self._stop):
            with suppress(BlockingIOError):
                self._connect(self._listener.accept()[0])
            if self._connection:
                try:
                    self._connection.sendall(_lines(readings))
                except OSError:
                    self._connect(None)
            while self._made and self._made[0][0] <= readings.time_s[-1]:
                self._made.popleft()[1].set()
        self._connect(None)

    def _connect(self, connection: socket.socket | None) -> None:
        if self._connection:
            self._connection.close()
        self._connection = connection
        if connection:
            connection.settimeout(PATIENCE_S)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.connected.set()

    def _readings(self) -> Iterator[Readings]:
        made_s = 0.0
        while True:
            with self._lock:
                item = self._queue.popleft() if self._queue else _idle(self._person)
            if isinstance(item, Motion):
                readings = self._floor.read(self._floor.forces(item.loads, item.ticks))
                made_s = readings.time_s.max(initial=made_s)
                yield readings
            else:
                self._made.append((made_s, item))


def _idle(person: Person) -> Motion:
    return person.do(Wait(_IDLE_S) if person.posture == "away" else Stand(_IDLE_S))


def _lines(readings: Readings) -> bytes:
    text = io.BytesIO()
    np.savetxt(text, np.column_stack([readings.time_s * 1000, readings.values]), "%.9g", ",")
    return text.getvalue()

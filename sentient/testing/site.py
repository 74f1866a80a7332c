"""Runs a whole site around a simulated floor, on free ports and with a temporary database."""

import json
import math
import os
import socket
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sentient.client import Site
from sentient.errors import InputError, UnavailableError
from sentient.floor.layout import CellLayout
from sentient.middleware.ports import reserved_port
from sentient.site.config import load_config
from sentient.site.services.host import run_services
from sentient.sources.simulator import (
    Action,
    SimulatedFloor,
    Truth,
)
from sentient.testing.sensor import TIMEOUT_S, ScriptedSensor

_FLOOR = "hall"
_LAYOUT = {"grid": [6, 4], "tile_m": 0.5}
_LOOPBACK = "127.0.0.1"


@contextmanager
def simulated_site(
    *, speed: float = 1.0, seed: int = 0, floor: Mapping[str, Any] | None = None, types: Any = None
) -> Iterator["SimulatedSite"]:
    """Run all the services on free loopback ports, with a temporary database and one floor named `hall`.

    Args:
        speed: How many times faster than real time the floor runs.
        seed: Determines the person's mass and tempo, the shape of each movement, and the noise.
        floor: Extra keys for the floor's section of the site's file, such as `model`, `zones` or `layout`. The default
            layout is 6 by 4 tiles of 0.5 m.
        types: The `types` section of the site's file, for movement types of your own.

    Yields:
        The running site. It is stopped, and its files are deleted, when the `with` block ends.

    Raises:
        InputError: The speed is not above 0, or the settings are not valid.
        UnavailableError: The site did not start in time.
    """
    if not 0 < speed < math.inf:
        raise InputError(f"speed is {speed}. Give a number above 0")
    with ExitStack() as stack:
        # Windows cannot delete a database that the user's test still has open.
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="sentient-", ignore_cleanup_errors=True))
        file = Path(folder, "nameserver.yml")
        listener = stack.enter_context(socket.create_server((_LOOPBACK, 0)))
        source = {"type": "tcp", "host": _LOOPBACK, "port": listener.getsockname()[1], "time": "ms"}
        floors = {_FLOOR: {"layout": _LAYOUT, **(floor or {}), "source": source}}
        settings = {"nameserver": {"port": stack.enter_context(reserved_port())}, "types": types, "floors": floors}
        file.write_text(json.dumps(settings, default=os.fspath, indent=2))  # JSON is valid YAML.
        layout_settings = load_config(file).floors[_FLOOR].layout
        layout = layout_settings.resolve() if layout_settings else None
        if not isinstance(layout, CellLayout):
            raise InputError("the simulator has load cells. Give its layout as tile_m or cells")
        sensor = ScriptedSensor(listener, SimulatedFloor(layout, seed), seed, speed)
        stack.callback(sensor.close)
        yield SimulatedSite(file, sensor, stack)


class SimulatedSite:
    """A running site with one scripted person, as `simulated_site` provides it.

    Between scripts the person keeps still, or stays off the floor, and the floor goes on sending readings.
    """

    site: Site
    """A client that is connected to the site."""
    config: Path
    """The site's file, for `sentient.connect` and for the `-c` of any command."""

    def __init__(self, config: Path, sensor: ScriptedSensor, stack: ExitStack) -> None:
        self.config = config
        self._sensor = sensor
        self._services = stack.enter_context(ExitStack())
        self._start()
        self.site = stack.enter_context(Site(load_config(config)))

    def do(self, *script: Action) -> list[Truth]:
        """Make the person perform actions, and wait until the floor has sent all of their readings.

        The events for the last movements arrive a little after this returns.

        Args:
            *script: The actions in order, such as `StepOn(), Stand(2), Jump(0.3)`.

        Returns:
            The ground truth of each movement, with `type`, `start_s`, `end_s`, `x_m`, `y_m` and `measures`.

        Raises:
            InputError: An action is impossible. None of the script is then performed.
            UnavailableError: The simulated floor has stopped, or cannot keep up with the speed.
        """
        return self._sensor.play(script)

    @contextmanager
    def outage(self) -> Iterator[None]:
        """Stop the site during a `with` block, and then start it again with the same database.

        The person can still perform scripts during the outage, but the site does not receive those readings.
        """
        self._services.close()
        yield
        self._start()

    def _start(self) -> None:
        self._sensor.connected.clear()
        self._services.enter_context(run_services(load_config(self.config))).start()
        if not self._sensor.connected.wait(TIMEOUT_S):
            raise UnavailableError(f"the site did not read its floor within {TIMEOUT_S:g} s")
        self._sensor.play([])

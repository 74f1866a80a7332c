"""The bridge to Open Sound Control (OSC) over UDP. docs/guides/bridges.md lists the addresses."""

import logging
import socket
import time
from collections.abc import Iterable
from urllib.parse import urlsplit

import numpy as np
from pythonosc.osc_message_builder import OscMessageBuilder

from sentient.bridges.follower import Bridge, SourceAvailability
from sentient.bridges.names import slug, slugs
from sentient.client.controls import ControlsBridge
from sentient.errors import InputError
from sentient.floor.blocks import FRAME, Forces
from sentient.floor.controls import Controls, ControlSettings
from sentient.floor.movements import type_of
from sentient.generated import Event, Gesture, Movement

REPEAT_S = 1.0
"""How often the state of each source and player is sent again, since a receiver may start late and UDP may lose it."""
RELEASE_REPEATS = 2
"""How many times a player's last state is sent again, so that one lost datagram holds no key. Chosen by judgement."""

_CONTROLS = ("jump", "crouch", "pace_hz", "lean_right", "lean_forward")

_NOT_SENT = {"id", "type", "source", "confidence", "previous", "next", "start_s", "end_s", "announced_s"}
"""Attributes that get no message of their own.

They are in the movement's main message, or are links to other movements, or are Unix times, which OSC's 32-bit floats
would round to about two minutes.
"""

log = logging.getLogger(__name__)


class OscBridge(Bridge):
    """A bridge that sends movements, controls, forces and source states as OSC messages.

    Args:
        target: The receiver, as `HOST:PORT`.
        floors: The names of the floors that will be followed.
        wearables: The names of the wearables that will be followed.
        settings: How the players' controls are computed.

    Raises:
        InputError: The target is not valid, or two sources would have the same OSC address.
    """

    kinds = ("early", "created", "updated")

    def __init__(
        self, target: str, floors: Iterable[str], wearables: Iterable[str] = (), settings: ControlSettings | None = None
    ) -> None:
        floors, self._wearables = [*floors], [*wearables]
        self._controls = ControlsBridge(floors, self._on_controls, settings)
        self._sent: dict[tuple[str, str], Controls] = {}  # The last state of each floor and track.
        self._repeats_after_leaving: dict[tuple[str, str], int] = {}
        names = slugs([*floors, *self._wearables], "sources")
        self._address_prefixes = {source: f"/sentient/{name}" for source, name in names.items()}
        self._states = dict.fromkeys(self._address_prefixes, SourceAvailability())
        self._last_repeat = time.monotonic()
        self._failing = False
        try:
            parts = urlsplit(f"//{target}")
            if not parts.hostname or not parts.port or parts.netloc != target:
                raise ValueError
            candidates = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
        except ValueError:
            raise InputError(f"{target!r} is not an address. Give HOST:PORT, such as 127.0.0.1:9000") from None
        except OSError as error:
            raise InputError(f"{target}: the host is unknown ({error.strerror}). Check its name") from None
        # Prefer IPv4: most receivers listen only there, and UDP would not report that nobody is listening.
        family, kind, _, _, address = sorted(candidates, key=lambda candidate: candidate[0] != socket.AF_INET)[0]
        self._socket, self._target = socket.socket(family, kind), address

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()

    def on_event(self, event: Event) -> None:
        if (movement := event.movement) is None:
            return
        self._controls.on_event(event)
        # A receiver that listens for a built-in type also gets the taught types that refine it.
        for type_name in dict.fromkeys((movement.type, type_of(movement).name)):
            self._send_movement(f"{self._address_prefixes[movement.source]}/{event.kind}/{slug(type_name)}", movement)

    def on_forces(self, floor: str, forces: Forces) -> None:
        self._controls.on_forces(floor, forces)
        latest = forces.cut(forces.stop - FRAME, forces.stop)
        if len(latest) and not forces.is_object:
            self._send(f"{self._address_prefixes[floor]}/force", float(latest.force_n.sum(axis=1).mean()), forces.track)
            x_m, y_m = (float(axis.mean()) for axis in latest.centre())
            if np.isfinite(x_m + y_m):
                self._send(f"{self._address_prefixes[floor]}/centre", x_m, y_m, forces.track)

    def on_state(self, source: str, state: SourceAvailability) -> None:
        self._controls.on_state(source, state)
        self._states[source] = state
        self._send_state(source, state)

    def on_tick(self) -> None:
        self._controls.on_tick()
        if time.monotonic() - self._last_repeat > REPEAT_S:
            self._last_repeat = time.monotonic()
            self._repeat_controls()
            for source, state in self._states.items():
                self._send_state(source, state)

    def _send_movement(self, address: str, movement: Movement) -> None:
        values = movement.to_dict()
        values |= (values["location"] or {}) | {"duration_s": movement.end_s - movement.start_s}
        for name, value in values.items():
            if name not in _NOT_SENT and isinstance(value, int | float | str):
                self._send(f"{address}/{slug(name)}", value if isinstance(value, str) else float(value))
        self._send(address, movement.confidence, movement.id)
        if isinstance(movement, Gesture) and movement.label:
            self._send(f"{address}/is/{slug(movement.label)}", movement.confidence, movement.id)

    def _on_controls(self, controls: Controls) -> None:
        player = controls.floor, controls.track
        self._send_controls(controls, self._sent.get(player))
        self._sent[player], self._repeats_after_leaving[player] = controls, 0

    def _repeat_controls(self) -> None:
        """Send all controls again. Those who have left come first, for a receiver that ignores the track."""
        present = {(controls.floor, controls.track) for controls in self._controls.current}
        for player in sorted(self._sent, key=present.__contains__):
            self._send_controls(self._sent[player])
            if player not in present:
                self._repeats_after_leaving[player] += 1
                if self._repeats_after_leaving[player] >= RELEASE_REPEATS:
                    del self._sent[player], self._repeats_after_leaving[player]

    def _send_controls(self, controls: Controls, before: Controls | None = None) -> None:
        """Send each control that differs from `before`, or all of them."""
        for name in _CONTROLS:
            value = getattr(controls, name)
            if before is None or value != getattr(before, name):
                address = f"{self._address_prefixes[controls.floor]}/controls/{name}"
                self._send(address, int(value) if name in ("jump", "crouch") else float(value), controls.track)

    def _send_state(self, source: str, state: SourceAvailability) -> None:
        if source not in self._wearables:
            self._send(f"{self._address_prefixes[source]}/occupied", int(state.occupied))
        self._send(f"{self._address_prefixes[source]}/available", int(state.available))

    def _send(self, address: str, *arguments: float | str) -> None:
        """Send one message. A failure drops it, and only the first failure in a series is logged."""
        message = OscMessageBuilder(address)
        for argument in arguments:
            message.add_arg(argument.replace("\0", "") if isinstance(argument, str) else argument)
        try:
            self._socket.sendto(message.build().dgram, self._target)
        except OSError as error:
            if not self._failing:
                log.warning("OSC messages cannot be sent, and are dropped: %s", error.strerror)
            self._failing = True
        else:
            self._failing = False

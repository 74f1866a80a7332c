"""Follows the controls of the players on a running site's floors."""

import time
from collections.abc import Callable, Iterable

from sentient.client.follower import Bridge, SourceAvailability
from sentient.floor.blocks import Forces
from sentient.floor.controls import Controls, ControlSettings, Players
from sentient.generated import Event


class ControlsBridge(Bridge):
    """A bridge that reports each change of a player's controls. Give it to `follow`, or call it from another bridge.

    Args:
        floors: The floors that are followed.
        on_controls: Called with each new state, from the thread that calls this bridge.
        settings: Where the screen is, and how readily a lean or a crouch counts.
    """

    def __init__(
        self, floors: Iterable[str], on_controls: Callable[[Controls], object], settings: ControlSettings | None = None
    ) -> None:
        self._players = {floor: Players(floor, settings) for floor in floors}
        self._on_controls = on_controls

    @property
    def current(self) -> list[Controls]:
        """The state of everyone who is on a floor. Read it only from within a method of a bridge, or `on_controls`."""
        return [controls for players in self._players.values() for controls in players.current]

    def on_event(self, event: Event) -> None:
        if event.movement and (players := self._players.get(event.movement.source)):
            self._report(players.on_event(event))

    def on_forces(self, floor: str, forces: Forces) -> None:
        self._report(self._players[floor].on_forces(forces, time.monotonic()))

    def on_state(self, source: str, state: SourceAvailability) -> None:
        if source in self._players and not state.occupied:
            self._report(self._players[source].release())

    def on_tick(self) -> None:
        for players in self._players.values():
            self._report(players.tick(time.monotonic()))

    def _report(self, changes: list[Controls]) -> None:
        for controls in changes:
            self._on_controls(controls)

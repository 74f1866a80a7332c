"""Keeps the controls of everyone on one floor."""

import math
from dataclasses import replace

import numpy as np

from sentient.floor.blocks import CONTACT_N, Forces
from sentient.floor.controls.lean import LeanEstimator
from sentient.floor.controls.state import Controls, ControlSettings
from sentient.generated import Event, Movement

STEPPED_OFF_S = 1.0
"""A player who puts no load on the floor for this long has stepped off. No jump lasts as long."""
FORCES_TIMEOUT_S = 2.0
"""If none of a player's forces arrive for this long, the site has fallen behind, and the player is dropped."""


class Players:
    """Turns one floor's forces and events into each player's `Controls`. It uses no device and reads no clock.

    Each method returns the states that have changed, oldest first. A player's first state and their last have
    nothing pressed. `now` is the host's monotonic time in seconds, and serves only to notice that forces have stopped.

    Args:
        floor: The floor's name.
        settings: Where the screen is, and how readily a lean or a crouch counts.
    """

    def __init__(self, floor: str, settings: ControlSettings | None = None) -> None:
        self._floor, self._settings = floor, settings or ControlSettings()
        self._players: dict[str, _Player] = {}
        self._fed_at: dict[str, float] = {}

    @property
    def current(self) -> list[Controls]:
        """The state of everyone who is on the floor, in order of arrival."""
        return [player.controls for player in self._players.values()]

    def on_forces(self, forces: Forces, now: float) -> list[Controls]:
        """Take the next block of one track's forces."""
        changes = []
        if forces.track not in self._players:
            if forces.is_object or not (forces.total_n > CONTACT_N).any():
                return []
            changes.append(Controls(self._floor, forces.track, forces.span_s[0]))
            self._players[forces.track] = _Player(changes[0], self._settings)
        player, self._fed_at[forces.track] = self._players[forces.track], now
        changes += player.on_forces(forces)
        if forces.last or forces.is_object or player.time_s - player.loaded_s > STEPPED_OFF_S:
            changes += self._remove(forces.track)
        return changes

    def on_event(self, event: Event) -> list[Controls]:
        """Take an `early` or a `created` event. Other kinds are ignored, as are movements of nobody on this floor."""
        movement = event.movement
        if movement is None or movement.track not in self._players or event.kind not in ("early", "created"):
            return []
        return self._players[movement.track].on_movement(movement)

    def tick(self, now: float) -> list[Controls]:
        """Drop the players whose forces have stopped coming."""
        silent = [track for track, fed_at in self._fed_at.items() if now - fed_at > FORCES_TIMEOUT_S]
        return [change for track in silent for change in self._remove(track)]

    def release(self) -> list[Controls]:
        """Drop all players, as when the site is lost."""
        return self.tick(math.inf)

    def _remove(self, track: str) -> list[Controls]:
        player = self._players.pop(track)
        del self._fed_at[track]
        return [Controls(self._floor, track, player.time_s)]


class _Player:
    def __init__(self, controls: Controls, settings: ControlSettings) -> None:
        self.controls, self._settings = controls, settings
        self.time_s = self.loaded_s = controls.time_s
        self._lean = LeanEstimator(settings.facing_rad)
        self._began: dict[str, float] = {}

    def on_forces(self, forces: Forces) -> list[Controls]:
        if len(forces):
            self.time_s = forces.span_s[1]
            self.loaded_s = float(np.max(forces.time_s[forces.total_n > CONTACT_N], initial=self.loaded_s))
            self._lean.feed(forces)
        return self._update()

    def on_movement(self, movement: Movement) -> list[Controls]:
        self._began[movement.type] = max(movement.announced_s, self._began.get(movement.type, -math.inf))
        if movement.type == "step":
            self._lean.on_step(movement.announced_s)
        return self._update()

    def _update(self) -> list[Controls]:
        jump, crouch, step, rise = (self._began.get(type, -math.inf) for type in ("jump", "crouch", "step", "rise"))
        state = replace(
            self.controls,
            jump=self.time_s < jump + 0.4,
            crouch=crouch > max(jump, step, rise),
            pace_hz=2.0 * (self.time_s < step + 1),
            lean_right=self._axis(-self._lean.offset.imag),
            lean_forward=self._axis(self._lean.offset.real),
        )
        if state == self.controls:
            return []
        self.controls = replace(state, time_s=self.time_s)
        return [self.controls]

    def _axis(self, offset_m: float) -> float:
        beyond_m = abs(offset_m) - self._settings.dead_zone_m
        return math.copysign(min(math.ceil(beyond_m / 0.05 * 20) / 20, 1), offset_m) if beyond_m > 0 else 0.0

"""Keeps the controls of everyone on one floor."""

import math

from sentient.floor.blocks import CONTACT_N, LOCATED_N, Forces
from sentient.floor.controls.crouch import CrouchDetector
from sentient.floor.controls.history import FrameHistory
from sentient.floor.controls.lean import LeanEstimator
from sentient.floor.controls.pace import PaceEstimator
from sentient.floor.controls.state import Controls, ControlSettings
from sentient.floor.movements import type_of
from sentient.generated import Event, Movement

STEPPED_OFF_S = 1.0
"""A player who puts no load on the floor for this long has stepped off. No jump lasts as long."""
FORCES_TIMEOUT_S = 2.0
"""If none of a player's forces arrive for this long, the site has fallen behind, and the player is dropped."""

# These two were chosen by judgement.
_STALE_S = 0.4  # A jump or a step that is first announced this long after its end is too late to start anything.
_TAKE_OFF_S = 0.15  # The feet have left the floor this long after a jump is announced, so a load is then its landing.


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
            changes.append(Controls(self._floor, forces.track, round(forces.span_s[0], 3)))
            self._players[forces.track] = _Player(changes[0], self._settings)
        player, self._fed_at[forces.track] = self._players[forces.track], now
        changes += player.on_forces(forces)
        if forces.last or forces.is_object or player.has_stepped_off:
            changes += self._remove(forces.track)
        return changes

    def on_event(self, event: Event) -> list[Controls]:
        """Take an `early` or a `created` event. Other kinds are ignored, as are movements of nobody on this floor."""
        movement = event.movement
        if movement is None or movement.track not in self._players or event.kind not in ("early", "created"):
            return []
        return self._players[movement.track].on_movement(movement, event.kind == "early")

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
        return [Controls(self._floor, track, round(player.time_s, 3))]


class _Player:
    """One person's controls. They change frame by frame, so the size of the blocks makes no difference."""

    def __init__(self, controls: Controls, settings: ControlSettings) -> None:
        self.controls = controls
        self.time_s = controls.time_s
        """The floor's time of the latest frame or event."""
        self._loaded_s = controls.time_s  # When the player last put a load on the floor.
        self._history = FrameHistory()
        self._crouch = CrouchDetector(self._history, settings.crouch_wait_s)
        self._pace = PaceEstimator(settings.step_hold_s)
        self._lean = LeanEstimator(settings)
        self._last_jump: Movement | None = None
        self._jumped_s: float | None = None  # When `jump` became true, while it is.

    @property
    def has_stepped_off(self) -> bool:
        return self._history.time_s - self._loaded_s > STEPPED_OFF_S

    def on_forces(self, forces: Forces) -> list[Controls]:
        changes = []
        for frame in self._history.feed(forces):
            self.time_s = max(self.time_s, frame.time_s)
            if frame.force_n > CONTACT_N:
                self._loaded_s = frame.time_s
            if self._jumped_s is not None and frame.time_s > self._jumped_s + _TAKE_OFF_S and frame.force_n > LOCATED_N:
                self._jumped_s = None
            self._crouch.on_frame(frame.time_s)
            self._lean.on_frame(frame, self._crouch.is_low)
            changes += self._update()
        return changes

    def on_movement(self, movement: Movement, is_early: bool) -> list[Controls]:
        # Forces may run ahead of events. Whatever an event starts is timed from now, so that it is never skipped.
        self.time_s = max(self.time_s, movement.announced_s)
        type, changes = type_of(movement).name, []
        self._crouch.on_movement(type, movement, is_early, self.time_s)
        is_fresh = is_early or movement.announced_s < movement.end_s + _STALE_S
        if type == "step" and (is_fresh or self.controls.pace_hz) and self._pace.on_step(movement, self.time_s):
            self._lean.on_step(self.time_s)
        elif type == "jump" and is_fresh and not is_repeat(movement, self._last_jump):
            self._jumped_s = None
            changes += self._update()  # End the last jump first, so that a game sees two.
            self._last_jump, self._jumped_s = movement, self.time_s
        return changes + self._update()

    def _update(self) -> list[Controls]:
        values = (
            self._jumped_s is not None,
            self._crouch.crouching,
            self._pace.pace_hz(self.time_s),
            self._lean.right.level,
            self._lean.forward.level,
        )
        old = self.controls
        if values == (old.jump, old.crouch, old.pace_hz, old.lean_right, old.lean_forward):
            return []
        self.controls = Controls(old.floor, old.track, round(self.time_s, 3), *values)
        return [self.controls]


def is_repeat(movement: Movement, previous: Movement | None) -> bool:
    """Whether a movement is the previous one again. Recognition may revise one, and announce it under another id."""
    return previous is not None and (movement.id == previous.id or movement.start_s < previous.announced_s)

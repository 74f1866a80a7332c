"""Decides which controls are pressed, from one player's events and forces. It uses no device and reads no clock."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sentient.bridges.game.controls import STICKS, DeviceKind
from sentient.floor.controls.lean import LeanEstimator
from sentient.bridges.game.profile import Binding, Control, Profile
from sentient.floor.blocks import CONTACT_N, Forces
from sentient.generated import Event, EventKind, Gesture, Movement

# These values were chosen by judgement. Those for leaning were tried on the simulator, not with people.
TAP_S = 0.1
"""How long a tap lasts. A game that polls the keys once a frame could miss a shorter one."""
CONFIRM_TIMEOUT_S = 3.0
"""An early movement that no `created` event confirms within this time was false, and its key is released."""
STEPPED_OFF_S = 1.0
"""A player who puts no load on the floor for this long has stepped off. No jump lasts as long."""
FORCES_TIMEOUT_S = 2.0
"""If none of the player's forces arrive for this long, the site has fallen behind, and the player is dropped."""
FULL_LEAN_M = 0.05
"""The lean beyond the dead zone that moves a stick to the end of its range."""

# Hysteresis: a lean ends at this fraction of the dead zone, so that sway does not press and release its key repeatedly.
_LEAN_RELEASE_FRACTION = 0.7
_STICK_STEPS = 20  # A stick's level is rounded up to this many steps, so that tiny changes are not sent.

Output = Callable[[str, float], None]
"""A function that sets the named control to a level, from 0 for released to 1 for fully pressed."""


class Controller:
    """The state of a game's controls.

    The first person whose forces arrive is the player, until they leave. In every method, `now` is the host's monotonic
    time in seconds.

    Args:
        profile: Which movement, gesture or lean operates which control.
        device: Whether to use the profile's keys or its gamepad controls.
        output: Called for each change of a control.
        facing_rad: The direction of the screen, anticlockwise from the floor's x axis.
    """

    def __init__(self, profile: Profile, device: DeviceKind, output: Output, facing_rad: float = math.pi / 2) -> None:
        self._profile, self._device, self._output, self._facing_rad = profile, device, output, facing_rad
        self._player: _Player | None = None
        self._last_forces_at = -math.inf
        self._tap_ends: dict[str, float] = {}  # When each tapped control is to be released.
        self._last_tapped: dict[str, Movement] = {}  # The last movement of each type that caused a tap.
        self._levels: dict[str, float] = {}  # The controls that are pressed now.

    def on_movement(self, event: Event, now: float) -> None:
        """Apply the event of a movement or a gesture. Movements of people other than the player are ignored."""
        movement, player = event.movement, self._player
        if isinstance(movement, Gesture) and event.kind == "early":
            self._on_gesture(movement, now)
        if movement is None or (player and movement.track not in (None, player.track)):
            return
        if player:
            player.on_movement(movement, event.kind, now)
        binding = self._profile.movements.get(movement.type)
        if binding and binding.when == event.kind and not (binding.hold_s or binding.until):
            self._tap(binding, movement, now)
        self.tick(now)

    def on_forces(self, forces: Forces, now: float) -> None:
        """Apply a block of one track's forces, which may select the player, change their lean, or end their turn."""
        if self._player is None and not forces.is_object and (forces.force_n.sum(axis=1) > CONTACT_N).any():
            self._player = _Player(forces.track, self._facing_rad)
        if self._player and self._player.track == forces.track:
            self._player.on_forces(forces)
            self._last_forces_at = now
            if forces.last or forces.is_object or self._player.time_s - self._player.loaded_s > STEPPED_OFF_S:
                self.release()
        self.tick(now)

    def tick(self, now: float) -> None:
        """End the taps and holds that have expired, and output every control whose level has changed."""
        if now - self._last_forces_at > FORCES_TIMEOUT_S:
            self._player = None
        self._tap_ends = {name: end for name, end in self._tap_ends.items() if end > now}
        levels = dict.fromkeys(self._tap_ends, 1.0)
        for control, level in self._held_controls(now):
            if level and (name := control.name_on(self._device)):
                levels[name] = max(levels.get(name, 0.0), level if name in STICKS else 1.0)
        self._set_levels(levels)

    def release(self) -> None:
        """Release every control, and forget the player."""
        self._player, self._tap_ends, self._last_tapped = None, {}, {}
        self._set_levels({})

    def _tap(self, binding: Binding, movement: Movement, now: float) -> None:
        previous = self._last_tapped.get(movement.type)
        # Recognition may revise an early movement, and announce it again under another id.
        is_repeat = previous and binding.when == "early" and movement.start_s < previous.announced_s
        name = binding.name_on(self._device)
        if name and not is_repeat:
            if self._tap_ends.pop(name, None):
                self.tick(now)  # Release the previous tap first, so that the game sees two presses.
            self._tap_ends[name] = now + TAP_S
            self._last_tapped[movement.type] = movement

    def _on_gesture(self, gesture: Gesture, now: float) -> None:
        press = self._profile.gestures.get(gesture.label or "")
        if press and (name := press.name_on(self._device)):
            if not press.hold_s and name in self._tap_ends:
                del self._tap_ends[name]
                self.tick(now)
            self._tap_ends[name] = now + (press.hold_s or TAP_S)

    def _held_controls(self, now: float) -> Iterator[tuple[Control, float]]:
        """Yield the controls that a hold or a lean can operate, each with its present level."""
        if (player := self._player) is None:
            return
        for type, binding in self._profile.movements.items():
            yield binding, player.is_holding(type, binding, now)
        offset, dead_zone_m = player.lean_estimator.offset, self._profile.lean.dead_zone_m
        lean_m = {"forward": offset.real, "back": -offset.real, "left": offset.imag, "right": -offset.imag}
        for direction, control in self._profile.lean.controls_by_direction().items():
            is_pressed = control.name_on(self._device) in self._levels
            if lean_m[direction] > dead_zone_m * (_LEAN_RELEASE_FRACTION if is_pressed else 1):
                steps = math.ceil((lean_m[direction] - dead_zone_m) / FULL_LEAN_M * _STICK_STEPS)
                yield control, min(max(steps, 1), _STICK_STEPS) / _STICK_STEPS

    def _set_levels(self, levels: dict[str, float]) -> None:
        """Output the changes. Releases go first, so that a jump is never pressed with the crouch before it."""
        before, self._levels = self._levels, levels
        for name in [name for name in before if name not in levels]:
            self._output(name, 0.0)
        for name, level in levels.items():
            if level != before.get(name):
                self._output(name, level)


class _Player:
    """The player's latest movements and lean. Holds use the host's clock, because forces may run ahead of events."""

    def __init__(self, track: str, facing_rad: float) -> None:
        self.track = track
        self.lean_estimator = LeanEstimator(facing_rad)
        self.time_s = -math.inf
        """The floor's time of the latest forces."""
        self.loaded_s = -math.inf
        """The floor's time at which the player last put a load on it."""
        self._latest: dict[tuple[str, EventKind], Movement] = {}
        self._received_at: dict[tuple[str, EventKind], float] = {}

    def on_movement(self, movement: Movement, kind: EventKind, now: float) -> None:
        """Record the latest movement of its type and kind of event."""
        self._latest[movement.type, kind] = movement
        self._received_at[movement.type, kind] = now
        if (movement.type, kind) == ("step", "early"):
            self.lean_estimator.on_step(movement.announced_s)

    def on_forces(self, forces: Forces) -> None:
        """Update the times and the lean from a block of the player's forces."""
        if len(forces):
            times = forces.time_s
            self.time_s = float(times[-1])
            self.loaded_s = float(np.max(times[forces.force_n.sum(axis=1) > CONTACT_N], initial=self.loaded_s))
            self.lean_estimator.feed(forces)

    def is_holding(self, type: str, binding: Binding, now: float) -> bool:
        """Return whether the control that is bound to a movement type is being held, by `hold_s` or by `until`."""
        if binding.hold_s:
            return now < self._received_at.get((type, binding.when), -math.inf) + binding.hold_s
        if not binding.until:
            return False
        early, created = self._latest.get((type, binding.when)), self._latest.get((type, "created"))
        if early and now > self._received_at[type, binding.when] + CONFIRM_TIMEOUT_S:
            early = None
        begun = [movement.start_s for movement in (early, created) if movement]
        ended = [movement.start_s for (name, _), movement in self._latest.items() if name in binding.until]
        return max(begun, default=-math.inf) > max(ended, default=-math.inf)

"""Decides which controls are pressed, from one player's events and forces. It uses no device and reads no clock."""

import math
from collections.abc import Callable, Collection, Iterator

from sentient.bridges.game.controls import STICKS, DeviceKind
from sentient.bridges.game.profile import Binding, Control, Press, Profile
from sentient.floor.blocks import Forces
from sentient.floor.controls import Controls, Players
from sentient.floor.controls.crouch import CONFIRM_TIMEOUT_S
from sentient.floor.controls.players import is_repeat
from sentient.floor.movements import type_of
from sentient.generated import Event, EventKind, Gesture, Movement

TAP_S = 0.1
"""How long a tap lasts. A game that polls the keys once a frame could miss a shorter one."""

Output = Callable[[str, float], None]
"""A function that sets the named control to a level, from 0 for released to 1 for fully pressed."""


class Controller:
    """Applies a profile to the player's state, which `Players` computes, and to the events of all other movements.

    The first person whose forces arrive is the player, until they leave. In every method, `now` is the host's monotonic
    time in seconds.

    Args:
        profile: Which movement, gesture or lean operates which control.
        device: Whether to use the profile's keys or its gamepad controls.
        output: Called for each change of a control.
        facing_rad: The direction of the screen, anticlockwise from the floor's x axis.
    """

    def __init__(self, profile: Profile, device: DeviceKind, output: Output, facing_rad: float = math.pi / 2) -> None:
        self._profile, self._device, self._output = profile, device, output
        self._players = Players("", profile.control_settings(facing_rad))
        self._player: Controls | None = None
        self._holds = _Holds()
        self._tap_ends: dict[str, float] = {}  # When each tapped control is to be released.
        self._last_tapped: dict[str, Movement] = {}  # The last movement of each type that caused a tap.
        self._levels: dict[str, float] = {}  # The controls that are pressed now.

    def on_movement(self, event: Event, now: float) -> None:
        """Apply the event of a movement or a gesture. Movements of people other than the player are ignored."""
        movement = event.movement
        if isinstance(movement, Gesture) and event.kind == "early":
            self._on_gesture(movement, now)
        self._apply(self._players.on_event(event), now)
        if movement is None or (self._player and movement.track not in (None, self._player.track)):
            return
        for type in dict.fromkeys((movement.type, type_of(movement).name)):
            self._holds.on_movement(type, movement)
            binding = self._profile.movements.get(type)
            if binding and not (self._player and _follows_state(type, binding)):
                self._on_bound_movement(type, binding, movement, event.kind, now)
        self.tick(now)

    def on_forces(self, forces: Forces, now: float) -> None:
        """Apply a block of one track's forces, which may select the player, change their state, or end their turn."""
        self._apply(self._players.on_forces(forces, now), now)
        self.tick(now)

    def tick(self, now: float) -> None:
        """End the taps and holds that have expired, and output every control whose level has changed."""
        self._apply(self._players.tick(now), now)
        self._update_levels(now)

    def release(self) -> None:
        """Release every control, and forget the players."""
        self._players.release()
        self._forget_player()

    def _forget_player(self) -> None:
        self._player, self._holds, self._tap_ends, self._last_tapped = None, _Holds(), {}, {}
        self._set_levels({})

    def _apply(self, changes: list[Controls], now: float) -> None:
        """Act on each change of the player's state in turn. If the player has left, the next person takes over."""
        present = self._players.current
        if self._player and all(other.track != self._player.track for other in present):
            self._forget_player()
        if self._player is None and present:
            self._player = present[0]
            return
        for state in changes:
            if (before := self._player) and state.track == before.track:
                self._player = state
                for type, began in ("jump", state.jump > before.jump), ("crouch", state.crouch > before.crouch):
                    if began and (binding := self._profile.movements.get(type)) and binding.when == "early":
                        self._press(type, binding, state.time_s, now)
                self._update_levels(now)

    def _on_bound_movement(self, type: str, binding: Binding, movement: Movement, kind: EventKind, now: float) -> None:
        if binding.until and kind in (binding.when, "created"):
            timeout_s = CONFIRM_TIMEOUT_S if kind == "early" else math.inf
            self._holds.begin(type, movement.start_s, now + timeout_s)
        elif binding.when == kind and (
            binding.hold_s or kind == "created" or not is_repeat(movement, self._last_tapped.get(type))
        ):
            self._last_tapped[type] = movement
            self._press(type, binding, movement.start_s, now)

    def _press(self, type: str, binding: Binding, start_s: float, now: float) -> None:
        if binding.until or binding.hold_s:
            self._holds.begin(type, start_s, now + (binding.hold_s or math.inf))
        else:
            self._tap(binding, now)

    def _on_gesture(self, gesture: Gesture, now: float) -> None:
        if press := self._profile.gestures.get(gesture.label or ""):
            self._tap(press, now)

    def _tap(self, press: Press, now: float) -> None:
        if name := press.name_on(self._device):
            if not press.hold_s and self._tap_ends.pop(name, None) is not None:
                self._update_levels(now)  # Release the previous tap first, so that the game sees two presses.
            self._tap_ends[name] = now + (press.hold_s or TAP_S)

    def _update_levels(self, now: float) -> None:
        self._tap_ends = {name: end for name, end in self._tap_ends.items() if end > now}
        levels = dict.fromkeys(self._tap_ends, 1.0)
        for control, level in self._held_controls(now):
            if level > 0 and (name := control.name_on(self._device)):
                levels[name] = max(levels.get(name, 0.0), level if name in STICKS else 1.0)
        self._set_levels(levels)

    def _held_controls(self, now: float) -> Iterator[tuple[Control, float]]:
        """Yield the controls that a hold or a lean can operate, each with its present level."""
        if (player := self._player) is None:
            return
        for type, binding in self._profile.movements.items():
            if type == "step" and _follows_state(type, binding):
                yield binding, player.pace_hz > 0
            elif type == "crouch" and _follows_state(type, binding) and "rise" in binding.until:
                yield binding, player.crouch and self._holds.is_held(type, set(binding.until) - {"rise"}, now)
            else:
                yield binding, self._holds.is_held(type, binding.until, now)
        right, forward = player.lean_right, player.lean_forward
        leans = {"right": right, "left": -right, "forward": forward, "back": -forward}
        for direction, control in self._profile.lean.controls_by_direction().items():
            yield control, leans[direction]

    def _set_levels(self, levels: dict[str, float]) -> None:
        """Output the changes. Releases go first, so that a jump is never pressed with the crouch before it."""
        before, self._levels = self._levels, levels
        for name in [name for name in before if name not in levels]:
            self._output(name, 0.0)
        for name, level in levels.items():
            if level != before.get(name):
                self._output(name, level)


def _follows_state(type: str, binding: Binding) -> bool:
    """Whether the player's state operates a binding, in place of the events of its type."""
    return binding.when == "early" and (type in ("jump", "crouch") or (type == "step" and bool(binding.hold_s)))


class _Holds:
    """The controls that `hold_s` and `until` keep pressed, by the type of movement that pressed them."""

    def __init__(self) -> None:
        self._begun: dict[str, tuple[float, float]] = {}  # The floor's time of the start, and the host's of the expiry.
        self._latest_start_s: dict[str, float] = {}

    def on_movement(self, type: str, movement: Movement) -> None:
        self._latest_start_s[type] = max(movement.start_s, self._latest_start_s.get(type, -math.inf))

    def begin(self, type: str, start_s: float, expires_at: float) -> None:
        self._begun[type] = max(start_s, self._begun.get(type, (start_s,))[0]), expires_at

    def is_held(self, type: str, until: Collection[str], now: float) -> bool:
        start_s, expires_at = self._begun.get(type, (-math.inf, -math.inf))
        return now < expires_at and all(self._latest_start_s.get(name, -math.inf) < start_s for name in until)

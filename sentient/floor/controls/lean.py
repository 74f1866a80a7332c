"""Estimates how far a player leans, from their centre of pressure. All times are on the floor's clock.

Nearly every movement shifts the centre of pressure. A lean differs in that the body neither rises nor sinks, so the
vertical force stays level. A shift that begins during any other movement belongs to that movement, and is ignored
until the player has come back, or has settled in a new neutral position.
"""

import cmath
import math
from collections import deque
from itertools import islice

from sentient.floor.blocks import MIN_WEIGHT_N
from sentient.floor.controls.history import Frame, frames_in
from sentient.floor.controls.state import ControlSettings

# These were chosen by judgement, and then tried on the sources that benchmarks/wrong_keys.py uses for tuning.
STILL_S = 0.6
"""The neutral position is where the player first keeps still for this long, after arriving or after a step."""
SETTLED_S = 1.2
"""After any other movement, a player who keeps still elsewhere for this long has a new neutral position."""
FULL_LEAN_M = 0.05
"""The lean beyond the dead zone at which an axis reaches 1."""

_STILL_M = 0.03  # The range within which a still player's centre of pressure stays.
_MAX_LEAN_M = 0.3  # A larger offset is not a lean. It means that the player has moved.
_WALKING_S = 1.0  # For this long after a step, the centre of pressure swings from foot to foot.
_STRIDE_S = 1.3  # Long enough to include a stance of each foot.
_RIPPLE_S = 0.1  # The force is averaged over this time, which removes the heartbeat, and compared with its recent mean.
_LEVEL = 0.03  # Within this share of that mean, the force is level, and a lean may begin or change.
_MOVING = 0.1  # Beyond this share, the whole body is moving.
_RECOVERY_S = 0.1  # A shift of weight that begins within this time of such a movement is part of it.
_SWAYING_S, _SWAYING = 4.0, 1.5  # People then sway more, so for this long a lean must begin this much further out.
_BACK_S = 0.3  # A player is back once they have been near their neutral position for this long.
_FOLLOW_S = 5.0  # The neutral position is the mean of up to this much upright standing.
_RELEASE_SHARE = 0.7  # A lean ends at this share of the dead zone, so that sway does not press a key repeatedly.
_AXIS_STEPS = 20  # An axis is rounded up to this many steps, so that tiny changes are not sent.


class LeanEstimator:
    """Gives a player's lean as two axes from -1 to 1, `right.level` and `forward.level`."""

    def __init__(self, settings: ControlSettings) -> None:
        self.right, self.forward = _Axis(settings), _Axis(settings)
        self._wait_s = settings.lean_wait_s
        self._rotation = cmath.rect(1, math.pi / 2 - settings.facing_rad)  # It makes x right, and y forward.
        self._forces_n: deque[float] = deque(maxlen=frames_in(STILL_S))
        self._neutral_feet = 0  # How many contacts the player has in the neutral position. 0 until that is found.
        self._was_low = False
        self._first_step_s = self._last_step_s = -math.inf
        self._unlevel_s = self._moving_s = self._foot_up_s = -math.inf  # When each was last so.

    def on_frame(self, frame: Frame, is_low: bool) -> None:
        """Take the player's next frame, and whether they are crouching or on the way down."""
        time_s, position, axes = frame.time_s, frame.position * self._rotation, (self.right, self.forward)
        self.right.positions_m.append(position.real)
        self.forward.positions_m.append(position.imag)
        change = self._force_change(frame.force_n) if cmath.isfinite(position) else math.inf
        if change > _LEVEL:
            self._unlevel_s = time_s
        if change > _MOVING or is_low != self._was_low:
            self._moving_s = time_s
        if frame.feet < self._neutral_feet:
            self._foot_up_s = time_s
        self._was_low, level_s = is_low, time_s - self._unlevel_s
        if time_s <= self._last_step_s + _WALKING_S:
            return
        if not self._neutral_feet:
            self.right.level = self.forward.level = 0.0
            if level_s >= STILL_S and all(axis.is_still(STILL_S) for axis in axes):
                self._neutral_feet = frame.feet
                for axis in axes:
                    axis.settle()
        elif level_s > self._wait_s and any(abs(axis.offset_m) > _MAX_LEAN_M for axis in axes):
            self._neutral_feet = 0
        else:
            for axis in axes:
                axis.follow_movement(time_s - self._moving_s < _RECOVERY_S)
                if axis.is_displaced and level_s >= SETTLED_S and axis.is_still(SETTLED_S):
                    axis.settle()
                    self._neutral_feet = frame.feet  # Both feet may now be on one tile.
                # While the force is not level the lean stays as it is, so that a player can steer through a jump.
                if level_s > self._wait_s:
                    axis.measure(time_s - self._foot_up_s > self._wait_s, time_s - self._moving_s < _SWAYING_S)

    def on_step(self, time_s: float) -> None:
        """Note a step. A walker's sideways lean is the offset of the point between their feet."""
        if time_s > self._last_step_s + _WALKING_S:
            self._first_step_s = time_s
            self.right.level = self.forward.level = 0.0
        self._last_step_s, self._neutral_feet = time_s, 0
        if time_s - self._first_step_s > _WALKING_S:
            self.right.measure_stride()

    def _force_change(self, force_n: float) -> float:
        """Add a frame's force, and return by what share the force now differs from its recent mean."""
        self._forces_n.append(force_n)
        mean_n, latest_n = sum(self._forces_n) / len(self._forces_n), _last(self._forces_n, _RIPPLE_S)
        return abs(sum(latest_n) / len(latest_n) / mean_n - 1) if mean_n > MIN_WEIGHT_N else math.inf


class _Axis:
    """The lean along one direction. A squat or a landing shifts the weight along one, and leaves the other usable."""

    def __init__(self, settings: ControlSettings) -> None:
        self.level = 0.0
        self.positions_m: deque[float] = deque(maxlen=frames_in(max(_STRIDE_S, SETTLED_S, settings.lean_wait_s)))
        self._wait_s, self._dead_zone_m = settings.lean_wait_s, settings.dead_zone_m
        self._near_m = _RELEASE_SHARE * settings.dead_zone_m
        self._neutral_m, self._neutral_frames = math.nan, 0
        self.is_displaced = False  # Whether another movement has left the weight away from the neutral position.

    @property
    def offset_m(self) -> float:
        return self.positions_m[-1] - self._neutral_m

    def is_still(self, seconds: float) -> bool:
        recent = _last(self.positions_m, seconds)
        return len(recent) == frames_in(seconds) and max(recent) - min(recent) < _STILL_M

    def settle(self) -> None:
        """Take the recent mean position as the neutral position."""
        recent = _last(self.positions_m, STILL_S)
        self._neutral_m, self._neutral_frames, self.is_displaced = sum(recent) / len(recent), len(recent), False

    def follow_movement(self, is_moving: bool) -> None:
        """Note whether another movement has shifted the weight, and whether the player has since come back."""
        if is_moving and not self.level and not abs(self.offset_m) < self._near_m:
            self.is_displaced = True
        elif self.is_displaced:
            recent = _last(self.positions_m, _BACK_S)
            self.is_displaced = not all(abs(position_m - self._neutral_m) < self._near_m for position_m in recent)

    def measure(self, on_both_feet: bool, is_swaying: bool) -> None:
        """Set the level from the smallest offset during the wait. While upright, refine the neutral position."""
        if self.is_displaced or not on_both_feet:
            self.level = 0.0
        elif abs(self.offset_m) < self._near_m:
            self.level, self._neutral_frames = 0.0, min(self._neutral_frames + 1, frames_in(_FOLLOW_S))
            if self.is_still(STILL_S):
                self._neutral_m += self.offset_m / self._neutral_frames
        else:
            recent = _last(self.positions_m, self._wait_s)
            offset_m = max(min(recent) - self._neutral_m, 0) + min(max(recent) - self._neutral_m, 0)
            if self.level or not is_swaying or abs(offset_m) > _SWAYING * self._dead_zone_m:
                self._set_level(offset_m)

    def measure_stride(self) -> None:
        """Set the level from the middle of the last stride's swing."""
        if stride := [position_m for position_m in _last(self.positions_m, _STRIDE_S) if math.isfinite(position_m)]:
            offset_m = (min(stride) + max(stride)) / 2 - self._neutral_m
            self._set_level(offset_m if abs(offset_m) < _MAX_LEAN_M else 0.0)

    def _set_level(self, offset_m: float) -> None:
        if abs(offset_m) > (self._near_m if offset_m * self.level > 0 else self._dead_zone_m):
            steps = math.ceil((abs(offset_m) - self._dead_zone_m) / FULL_LEAN_M * _AXIS_STEPS)
            self.level = math.copysign(min(max(steps, 1), _AXIS_STEPS) / _AXIS_STEPS, offset_m)
        else:
            self.level = 0.0


def _last(values: deque[float], seconds: float) -> list[float]:
    return list(islice(reversed(values), frames_in(seconds)))

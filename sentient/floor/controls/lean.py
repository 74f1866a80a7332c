"""Estimates how far a player leans, from their centre of pressure. All times are on the floor's clock."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from sentient.floor.blocks import CONTACT_N, FRAME, RATE_HZ, Forces, distance_m

# These times and distances were chosen on the simulator, not with people.
STILL_S = 0.6
"""The neutral position is where the player first stays within `_STILL_M` for this long after their last step."""
WALKING_S = 1.0
"""A player counts as walking for this long after a step."""
DWELL_S = 0.2
"""A lean counts once it has lasted this long."""
MAX_LEAN_M = 0.3
"""A larger offset is not a lean. It means that the player has moved."""

_STILL_M = 0.03  # The diameter of the circle in which a still player's centre of pressure stays.
_STRIDE_S = 1.3  # Long enough to include a stance of each foot.
# If the force differs from body weight by more than this fraction, the player is pushing off or landing.
# The centre of pressure then does not show a lean.
_STEADY_FORCE_TOLERANCE = 0.15


class _LeanFrame(NamedTuple):
    """A summary of the player's forces over one frame of ticks."""

    time_s: float
    force_n: float
    feet: int
    """The number of feet on the floor."""
    position: complex
    """The centre of pressure in metres: the real part is forward and the imaginary part left. NaN without load."""


class LeanEstimator:
    """Tracks the offset of the centre of pressure from the player's neutral standing position.

    Args:
        facing_rad: The direction that counts as forward, anticlockwise from the floor's x axis.
    """

    def __init__(self, facing_rad: float) -> None:
        self.offset = 0j
        """The lean in metres from the neutral position: the real part is forward and the imaginary part left."""
        self._rotation = complex(math.cos(facing_rad), -math.sin(facing_rad))
        self._frames: deque[_LeanFrame] = deque(maxlen=round(2 * _STRIDE_S * RATE_HZ / FRAME))
        self._neutral: _LeanFrame | None = None
        self._moved = True
        self._first_step_s = self._last_step_s = -math.inf

    def feed(self, forces: Forces) -> None:
        """Take the player's next block of forces, and update `offset` unless they are walking."""
        x_m, y_m = forces.centre()
        totals, feet = forces.force_n.sum(axis=1), (forces.force_n > CONTACT_N).sum(axis=1)
        positions, times = (x_m + 1j * y_m) * self._rotation, forces.time_s
        for first in range(0, len(forces), FRAME):
            rows = slice(first, first + FRAME)
            frame = _LeanFrame(times[first], totals[rows].mean(), feet[rows].min(), positions[rows].mean())
            self._frames.append(frame)
            if frame.time_s > self._last_step_s + WALKING_S:
                self._update_standing()

    def on_step(self, time_s: float) -> None:
        """Note a step, and update the sideways offset of a walking player.

        A walker's centre of pressure swings from foot to foot, so the offset is that of the point between the feet.
        """
        if time_s > self._last_step_s + WALKING_S:
            self._first_step_s, self.offset = time_s, 0j
        self._last_step_s, self._moved = time_s, True
        stride = [frame for frame in self._frames if 0 <= time_s - frame.time_s < _STRIDE_S]
        sideways_m = [frame.position.imag for frame in stride if not np.isnan(frame.position)]
        if self._neutral and sideways_m and time_s - self._first_step_s > WALKING_S:
            left_m = (min(sideways_m) + max(sideways_m)) / 2 - self._neutral.position.imag
            self.offset = complex(0, left_m if abs(left_m) < MAX_LEAN_M else 0)

    def _update_standing(self) -> None:
        """Update `offset` for a standing player, or look for a new neutral position if they have moved."""
        neutral, frames = self._neutral, self._recent_frames(DWELL_S)
        if self._moved or neutral is None:
            self.offset = 0j
            self._find_neutral()
        elif all(abs(frame.force_n / neutral.force_n - 1) < _STEADY_FORCE_TOLERANCE for frame in frames):
            # While the force is unsteady the lean is left unchanged, so that a player can steer through a jump.
            offsets = [frame.position - neutral.position for frame in frames]
            self._moved = not distance_m(offsets[-1], 0) < MAX_LEAN_M
            foot_lifted = any(frame.feet < neutral.feet for frame in frames)
            sustained = complex(
                _sustained_offset([offset.real for offset in offsets]),
                _sustained_offset([offset.imag for offset in offsets]),
            )
            self.offset = 0j if foot_lifted or self._moved else sustained

    def _find_neutral(self) -> None:
        """Take the recent mean position as the neutral position, if the player has kept still."""
        frames = self._recent_frames(STILL_S)
        positions = np.array([frame.position for frame in frames])
        if len(self._frames) > len(frames) and np.abs(positions - positions.mean()).max() < _STILL_M / 2:
            weight_n = sum(frame.force_n for frame in frames) / len(frames)
            self._neutral = _LeanFrame(
                frames[0].time_s, weight_n, min(frame.feet for frame in frames), positions.mean()
            )
            self._moved = False

    def _recent_frames(self, seconds: float) -> list[_LeanFrame]:
        return list(self._frames)[-round(seconds * RATE_HZ / FRAME) :]


def _sustained_offset(offsets: list[float]) -> float:
    """Return the offset that is nearest to zero if all are on the same side, and otherwise 0."""
    return min(offsets, key=abs) if all(offset * offsets[0] > 0 for offset in offsets) else 0.0

"""Measures how fast a player is walking. All times are on the floor's clock."""

import math
from collections import deque
from itertools import pairwise

from sentient.generated import Movement

FIRST_PACE_HZ = 1.0
"""The pace from the first step of a walk until the second gives a measure. It is that of a very slow walk."""

_SHORTEST_STEP_S = 0.15  # Faster than any sprinter. Two starts that are closer are one step, announced twice.
_LONGEST_STEP_S = 2.0  # Slower than any walker. A step after a longer pause begins a new walk.


class PaceEstimator:
    """Gives the steps per second over the last stride, which evens out a difference between the feet.

    Args:
        hold_s: How long the player counts as walking after each step.
    """

    def __init__(self, hold_s: float) -> None:
        self._hold_s = hold_s
        self._steps: list[float] = []  # The starts of the last three steps, in order.
        self._ids: deque[str] = deque(maxlen=8)
        self._pace_hz, self._until_s = 0.0, -math.inf

    def on_step(self, step: Movement, time_s: float) -> bool:
        """Take a step's `early` or `created` event, and return whether it is a new step and the latest one."""
        if step.id in self._ids:
            return False
        self._ids.append(step.id)
        if any(abs(step.start_s - start_s) < _SHORTEST_STEP_S for start_s in self._steps):
            return False
        self._steps = sorted([*self._steps, step.start_s])[-3:]
        while any(later - earlier > _LONGEST_STEP_S for earlier, later in pairwise(self._steps)):
            del self._steps[0]
        first_s, last_s = self._steps[0], self._steps[-1]
        self._pace_hz = round((len(self._steps) - 1) / (last_s - first_s), 2) if last_s > first_s else FIRST_PACE_HZ
        if is_latest := step.start_s == last_s:
            self._until_s = max(self._until_s, time_s + self._hold_s - max(step.announced_s - step.end_s, 0))
        return is_latest

    def pace_hz(self, time_s: float) -> float:
        """Return the pace at a time, which is 0 if the player is not walking."""
        return self._pace_hz if time_s < self._until_s else 0.0

"""The motion of the centre of mass since the person was last at rest, to the tick."""

from dataclasses import dataclass

import numpy as np

from sentient.floor.blocks import FRAME, GRAVITY_M_S2, MIN_WEIGHT_N, RATE_HZ, Floats

LEAD_IN = 6 * RATE_HZ
"""How many ticks before a movement its rest is looked for."""

DEEPEST_M = 0.8
"""Nobody lowers their centre of mass further than this while on their feet."""

_REST = 20  # Frames.
_SHORTEST_REST = 4  # Frames, for a recording that begins just before the movement.
_WEIGHING = 50
_QUIET = 0.015
_SWING = 0.04  # A force that changes by less than this share moves the centre of mass by only a few centimetres.
_REACH_M = 1.0  # A body that seems to have gone further has been off the plate, or has taken up a load.


@dataclass(frozen=True)
class Motion:
    """Velocity and height from tick `rest` on, by integrating the net force."""

    rest: int
    weight_n: float
    weighed: int
    """For how many ticks the weight was measured."""
    velocity_m_s: Floats

    @property
    def height_m(self) -> Floats:
        return np.cumsum(self.velocity_m_s) / RATE_HZ

    def depth_m(self, stop: int) -> float:
        """How far below its height at rest the centre of mass has been, up to the tick `stop`."""
        return float(max(-self.height_m[: stop - self.rest].min(), 0.0))

    def onset(self, before: int) -> int:
        """The last tick before `before` at which the body was not yet under way."""
        slow = np.flatnonzero(np.abs(self.velocity_m_s[: max(before - self.rest, 0)]) < 0.01)
        return self.rest + int(slow[-1]) if len(slow) else self.rest


def motion_before(force_n: Floats, tick: int) -> Motion | None:
    """The motion from the last rest before a tick of `force_n`; None if the person was never at rest there."""
    means = force_n[tick % FRAME : tick].reshape(-1, FRAME).mean(axis=1)
    if len(means) < _SHORTEST_REST:
        return None
    stops = np.arange(_SHORTEST_REST, len(means) + 1)
    starts = np.maximum(stops - _REST, 0)
    sums, squares = (np.concatenate([[0.0], np.cumsum(means**power)]) for power in (1, 2))
    level = (sums[stops] - sums[starts]) / (stops - starts)
    waver = np.sqrt(np.maximum((squares[stops] - squares[starts]) / (stops - starts) - level**2, 0.0))
    waver /= np.maximum(level, 1.0)
    usable = level > MIN_WEIGHT_N
    whole = usable & (stops - starts == _REST) & (waver < _QUIET)
    quiet = whole if whole.any() else usable & (waver < _QUIET)
    if not quiet.any():
        return None
    # The last stretch that is about as quiet as this person gets, so that the movement's first stirring stays out.
    stop = int(stops[quiet & (waver <= max(2 * np.median(waver[quiet]), 0.002))][-1])
    calm = quiet & (stops <= stop) & (stops > stop - _WEIGHING) & (np.abs(level / level[stop - stops[0]] - 1) < 0.01)
    weight = float(level[calm].mean())
    weighed = (stop - int(starts[calm][0])) * FRAME
    rest = tick % FRAME + (stop - min(stop, _REST) // 4) * FRAME
    motion = Motion(rest, weight, weighed, np.cumsum(force_n[rest:] / weight - 1) * GRAVITY_M_S2 / RATE_HZ)
    return motion if np.abs(motion.height_m[: tick - rest]).max(initial=0.0) < _REACH_M else None


def falls_after_peak(force_n: Floats) -> bool:
    """Whether the force, over tenths of a second, ever falls clearly from the level that it has reached."""
    each = 5 * FRAME
    means = force_n[: len(force_n) // each * each].reshape(-1, each).mean(axis=1)
    return bool((np.maximum.accumulate(means) - means).max(initial=0.0) > _SWING * means.max(initial=0.0))

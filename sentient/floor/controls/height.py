"""Finds a change of the body's height that is too gentle for the recogniser, by the impulse-momentum method.

Lowering the body by 0.1 m in 2 s changes the force by about 1 %, which is little more than the heartbeat does. Velocity
shows it far better than force, because integration removes such quick ripples.
"""

from typing import NamedTuple

import numpy as np

from sentient.floor.blocks import GRAVITY_M_S2, MIN_WEIGHT_N
from sentient.floor.controls.history import FRAME_S, HISTORY_S, FrameHistory, frames_in

# These were set by trial on real quiet standing and leaning, and on simulated crouches.
_DURATIONS_S = (0.8, 1.2, 1.8, 2.6, 3.6, 5.0)  # The lengths of movement that are tried.
_REST_SHARE, _SHORTEST_REST_S = 0.2, 0.4  # The rest before it and after it, as a share of its length and at least.
_RESTING = 0.1  # The force of a body at rest varies by less than this share.
_AT_REST_SHARE = 0.25  # During a rest, and against the movement, the speed stays below this share of its peak.


class HeightChange(NamedTuple):
    """A movement of the centre of mass from one rest to another."""

    start_s: float
    rise_m: float
    """Negative for a descent."""


def finished_height_change(history: FrameHistory, least_m: float) -> HeightChange | None:
    """Return the largest movement in one direction that has just come to rest, or None if none reaches `least_m`."""
    latest_n = [frame.force_n for frame in history.last(_SHORTEST_REST_S)]
    if max(latest_n) - min(latest_n) > _RESTING * max(latest_n):
        return None
    frames = history.last(HISTORY_S)
    force_n, found = np.array([frame.force_n for frame in frames]), []
    for duration_s in _DURATIONS_S:
        rest = frames_in(max(_REST_SHARE * duration_s, _SHORTEST_REST_S))
        count = frames_in(duration_s) + 2 * rest
        if count > len(frames) or force_n[-count:].min() < MIN_WEIGHT_N:
            break
        # From rest to rest the net impulse is zero, so the mean force is the weight.
        velocity = np.cumsum(force_n[-count:] / force_n[-count:].mean() - 1) * GRAVITY_M_S2 * FRAME_S
        # Whatever speed is left in the two rests is an error of that weight, which grows in proportion to time.
        before, after = velocity[:rest].mean(), velocity[-rest:].mean()
        velocity -= before + (after - before) * (np.arange(count) - (rest - 1) / 2) / (count - rest)
        rise_m = float(velocity.sum() * FRAME_S)
        if abs(rise_m) < least_m:
            continue
        onward = velocity * np.sign(rise_m)
        stray = max(np.ptp(velocity[:rest]), np.ptp(velocity[-rest:]), -onward.min())
        if stray < _AT_REST_SHARE * onward.max():
            found.append(HeightChange(frames[rest - count].time_s, rise_m))
    return max(found, key=lambda change: abs(change.rise_m), default=None)

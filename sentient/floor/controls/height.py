"""Finds a change of the body's height that is too gentle for the recogniser, by the impulse-momentum method.

Lowering the body by 0.1 m in 2 s changes the force by about 1 %, which is little more than the heartbeat does. Velocity
shows it far better than force, because integration removes such quick ripples.
"""

from typing import NamedTuple

import numpy as np

from sentient.floor.blocks import GRAVITY_M_S2, MIN_WEIGHT_N, Floats
from sentient.floor.controls.history import FRAME_S, HISTORY_S, FrameHistory, frames_in

# These were set by trial on real quiet standing and leaning, and on simulated crouches.
_DURATIONS_S = (0.8, 1.2, 1.8, 2.6, 3.6, 5.0)  # The lengths of movement that are tried.
_REST_SHARE, _SHORTEST_REST_S = 0.2, 0.4  # The rest before it and after it, as a share of its length and at least.
_GAINED_SHARE = 0.6  # The speeds in the two rests differ by less than this share of the peak.
_RETURNED_SHARE = 0.4  # A body is up again when it is within this share of its depth from where it began.
_RESTING = 0.1  # The force of a body at rest varies by less than this share.
_AT_REST_SHARE = 0.25  # During a rest, and against the movement, the speed stays below this share of its peak.


class HeightChange(NamedTuple):
    """A movement of the centre of mass from one rest to another."""

    start_s: float
    rise_m: float
    """Negative for a descent."""


def finished_height_change(history: FrameHistory, least_m: float) -> HeightChange | None:
    """Return the largest movement in one direction that has just come to rest, or None if none reaches `least_m`."""
    if not _may_be_at_rest(history):
        return None
    frames = history.last(HISTORY_S)
    force_n, found = np.array([frame.force_n for frame in frames]), []
    for duration_s in _DURATIONS_S:
        rest = frames_in(max(_REST_SHARE * duration_s, _SHORTEST_REST_S))
        count = frames_in(duration_s) + 2 * rest
        if count > len(frames) or force_n[-count:].min() < MIN_WEIGHT_N:
            break
        velocity = _velocity_m_s(force_n[-count:], rest)
        if abs(rise_m := float(velocity.sum() * FRAME_S)) < least_m:
            continue
        onward = velocity * np.sign(rise_m)
        stray = max(np.ptp(velocity[:rest]), np.ptp(velocity[-rest:]), -onward.min())
        # A body at a steady speed looks as if it were at rest. The net impulse between the two ends tells them apart.
        gained = abs((force_n[-count:] / np.median(force_n) - 1).sum()) * GRAVITY_M_S2 * FRAME_S
        if stray < _AT_REST_SHARE * onward.max() and gained < _GAINED_SHARE * onward.max():
            found.append(HeightChange(frames[rest - count].time_s, rise_m))
    return max(found, key=lambda change: abs(change.rise_m), default=None)


def has_come_back_up(history: FrameHistory, began_ago_s: float, least_m: float) -> bool:
    """Return whether a body that began to go down so long ago has been `least_m` lower, and is now up again.

    This finds the end of a crouch that had no rest at the bottom.
    """
    rest, seconds = frames_in(_SHORTEST_REST_S), began_ago_s + 2 * _SHORTEST_REST_S
    if not 4 * rest < frames_in(seconds) <= len(history) or not _may_be_at_rest(history):
        return False
    force_n = np.array([frame.force_n for frame in history.last(seconds)])
    if force_n.min() < MIN_WEIGHT_N:
        return False
    # While the body still moves, the estimate sweeps through all heights. So it must agree with one made a rest ago.
    heights_m = [np.cumsum(_velocity_m_s(part, rest)) * FRAME_S for part in (force_n, force_n[:-rest])]
    return all(one.min() < -least_m and abs(one[-1]) < -_RETURNED_SHARE * one.min() for one in heights_m)


def _may_be_at_rest(history: FrameHistory) -> bool:
    latest_n = [frame.force_n for frame in history.last(_SHORTEST_REST_S)]
    return max(latest_n) - min(latest_n) < _RESTING * max(latest_n)


def _velocity_m_s(force_n: Floats, rest: int) -> Floats:
    """Return the upward velocity in each frame, given that the body is at rest for `rest` frames at each end."""
    # From rest to rest the net impulse is zero, so the mean force is the weight.
    velocity: Floats = np.cumsum(force_n / force_n.mean() - 1) * GRAVITY_M_S2 * FRAME_S
    # Whatever speed is left in the two rests comes from an error in that weight, and grows in proportion to time.
    before, after, count = velocity[:rest].mean(), velocity[-rest:].mean(), len(force_n)
    velocity -= before + (after - before) * (np.arange(count) - (rest - 1) / 2) / (count - rest)
    return velocity

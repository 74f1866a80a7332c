"""Moves the ends of a recognised movement from the decoder's frames to the ticks that define them."""

import numpy as np

from sentient.floor.blocks import CONTACT_N, FRAME, Floats, Forces
from sentient.floor.recognition.motion import motion_before

_LONGEST_LANDING = 1400  # Ticks. A force that has not settled by then belongs to what comes next.
_STAYING = 900  # Ticks: the longest step of a foot that then stays where it is.
_TYPICAL_N = 850.0
_HUM = 100  # Ticks: a whole number of periods of both 50 Hz and 60 Hz.
_NEAR = 150  # Ticks from the decoder's boundary within which the exact one is looked for.


def refine(role: str, forces: Forces, start: int, stop: int, weight_n: float | None) -> tuple[int, int, int | None]:
    """The exact first tick and stop of what the decoder found, and for a step the column of its foot."""
    total, contact = forces.total_n, None
    first, last = start - forces.first, stop - forces.first
    # A light body leaves the floor as surely as a heavy one, so the threshold goes with the weight.
    threshold = CONTACT_N * (weight_n or total[first:].max() / 3.5) / _TYPICAL_N
    match role:
        case "dip" | "squat":
            first, last = descent_onset(total, first, last), lowest_point(total, last)
        case "jump":
            first, last = lowest_point(total, first), take_off(total, first, last, threshold)
        case "squat_jump":
            last = take_off(total, first, last, threshold)
        case "rebound":
            first = turning_point(total, first)
            last = take_off(total, min(first, last - 1), last, threshold)
        case "brake":
            first, last = touch_down(total, first, threshold), turning_point(total, last)
        case "land":
            first, last = touch_down(total, first, threshold), min(last, first + _LONGEST_LANDING)
        case "walk" | "run":
            contact = striking_contact(forces.force_n, first)
            foot = forces.force_n[:, contact]
            first, last = touch_down(foot, first), toe_off(foot, first, last) or min(last, first + _STAYING)
    return (forces.first + first, forces.first + last, contact) if first < last else (start, stop, contact)


def touch_down(force_n: Floats, near: int, threshold_n: float = CONTACT_N) -> int:
    """The first tick of the load that is under way in the frame which starts at `near`."""
    first = max(near - _NEAR, 0)
    firm = near + int(force_n[near : near + 2 * FRAME].argmax())
    below = np.flatnonzero(force_n[first:firm] < threshold_n)
    return first + int(below[-1]) + 1 if len(below) else near


def lift_off(force_n: Floats, after: int, threshold_n: float = CONTACT_N) -> int | None:
    """The first tick from `after` on at which the load is gone, if there is one."""
    below = np.flatnonzero(force_n[after:] < threshold_n)
    return after + int(below[0]) if len(below) else None


def take_off(force_n: Floats, start: int, stop: int, threshold_n: float) -> int:
    """Where the push that the decoder found between two ticks leaves the floor."""
    peak = start + int(force_n[start:stop].argmax())
    rough = lift_off(force_n[: stop + _NEAR], peak, 4 * threshold_n) or stop
    if off := _between_readings(force_n[: rough + 2 * FRAME], peak, threshold_n):
        return off
    first, last = max(rough - 10, peak), rough + 30
    flight = force_n[first + _HUM : last + _HUM]
    if len(flight) == last - first and force_n[last : last + _HUM].max() < 4 * threshold_n:
        # The flight shows what the empty plate read one period earlier: its zero and its hum.
        off = lift_off(np.convolve(force_n[first:last] - flight, np.ones(3) / 3, "same"), 1, threshold_n)
        if off:
            return first + off
    return lift_off(force_n[: stop + _NEAR], peak, threshold_n) or stop


def _between_readings(force_n: Floats, peak: int, threshold_n: float) -> int | None:
    """Take-off on a slow sensor, where the line to the first reading in flight would put it too late."""
    off = lift_off(force_n, peak, threshold_n)
    if not off or off < 3 * FRAME:
        return None
    readings = off - 3 * FRAME + 1 + np.flatnonzero(np.abs(np.diff(force_n[off - 3 * FRAME : off + 1], 2)) > 1e-3)
    if not 0 < len(readings) < FRAME:
        return None
    last = int(readings[-1])
    fall = force_n[last - 1] - force_n[last]
    return min(off, last + int(np.ceil((force_n[last] - threshold_n) / fall))) if fall > 0 else off


def toe_off(force_n: Floats, start: int, stop: int) -> int | None:
    """Where the foot that the decoder followed between two ticks leaves the floor, if it does so in time."""
    return lift_off(force_n[: latest_toe_off(start, stop)], (start + stop) // 2)


def latest_toe_off(start: int, stop: int) -> int:
    """A foot that is still down at this tick has stayed."""
    return stop + _NEAR + (stop - start) // 2


def striking_contact(force_n: Floats, near: int) -> int:
    """The column, of forces with shape (ticks, contacts), whose load begins at a tick."""
    before, after = force_n[max(near - 2 * FRAME, 0) : near + 1], force_n[near : near + 5 * FRAME]
    return int((after.mean(axis=0) - 2 * before.mean(axis=0)).argmax())


def descent_onset(force_n: Floats, near: int, stop: int) -> int:
    """Where the body starts down, in a crouch that the decoder found between two ticks."""
    motion = motion_before(force_n, near + 2 * FRAME)
    if motion is None or motion.rest >= stop:
        return near
    onset = motion.onset(motion.rest + int(motion.velocity_m_s[: stop - motion.rest].argmin()))
    return onset if abs(onset - near) < 2 * _NEAR else near


def turning_point(force_n: Floats, within: int) -> int:
    """The lowest point of a rebound: half of the contact's impulse stops the fall, and half makes the jump."""
    air = np.flatnonzero(force_n[:within] < CONTACT_N)
    first, stop = int(air[-1]) + 1 if len(air) else 0, lift_off(force_n, within)
    if not stop or stop <= first:
        return within
    impulse = np.cumsum(force_n[first:stop])
    return first + int(np.searchsorted(impulse, impulse[-1] / 2))


def lowest_point(force_n: Floats, near: int) -> int:
    """Where the body turns from sinking to rising."""
    motion = motion_before(force_n, near)
    if motion is None:
        return near
    first = max(near - _NEAR - motion.rest, 0)
    velocity = motion.velocity_m_s[first : near + _NEAR - motion.rest]
    turns = np.flatnonzero((velocity[:-1] < 0) & (velocity[1:] >= 0))
    return motion.rest + first + int(turns[-1]) + 1 if len(turns) else near

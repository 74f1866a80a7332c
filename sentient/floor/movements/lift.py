"""A lift: from when a load leaves its support until it is put down.

A lift overlaps the crouches, rises and steps that are made during it, so it cannot be a part of the decoder's single
path. It needs no HMM either. Here, a rest is a time in which the force is steady at the person's weight. Between two
rests a body's own net impulse is zero. Any impulse that is left over, the surplus, is therefore the weight of a load
times the time for which it was held. The thresholds were set on the `box_lifting` recordings of the corpus.
"""

from collections.abc import Sequence

import numpy as np

from sentient.floor.blocks import CLIPPED, FRAME, GRAVITY_M_S2, MIN_WEIGHT_N, RATE_HZ, Floats
from sentient.floor.movements.common.declaration import Attributes, Detection, MovementType
from sentient.floor.movements.common.motion import LEAD_IN_TICKS, motion_before
from sentient.floor.movements.common.observation import Observation
from sentient.generated import Crouch, Lift, Movement

LIGHTEST_KG, HEAVIEST_KG = 2.7, 40.0
"""The range of loads that are reported."""

_REST_S = 0.36  # The window in which a rest is recognised.
_CALM = 0.025  # In a rest, the force's coefficient of variation is below this.
_LEVEL = 0.014  # In a rest, the mean force differs from the weight by less than this share.
_QUIET = 0.008  # The person is weighed only while the coefficient of variation is below this.
_WEIGHING_S = 1.2  # A quiet force that lasts this long, and cannot be a load, replaces the weight.
_OFF_FLOOR = 0.05  # Under this share of the weight, the person has left the floor.
_SHORTEST_S, _LONGEST_S = 0.8, 55.0  # For how long a load may be held.
# The least surplus (impulse divided by body weight) of a lift that ends at a long rest, and at a short rest.
_LEAST_SURPLUS_S, _CLEAR_SURPLUS_S = 0.03, 0.13
# A moment of steady force is part of a lift, and not a rest, if the surplus so far lies between these.
_MID_LIFT_FROM_S, _MID_LIFT_TO_S = 0.05, 0.195
_UNWEIGHABLE_S = 0.4  # For how long it is remembered that the floor may not have carried the whole body.
_EDGE = 0.05  # The share of the surplus that builds up while the load is taken, and again while it is put down.
_SPEED_RANGE_M_S = 2.8  # The widest range of vertical speeds of someone who holds a load.
_WEIGHT_ERROR = 0.01  # The assumed relative error of the weight.
_MAX_ERROR_SHARE = 0.8  # No lift is reported if that error could explain this share of the surplus.
_MAX_LOAD_SHARE = 0.4  # The largest share of the weight of person and load together that the load can be.
_HOLD_FRAMES = 25  # For how long a load must be held still to be weighed directly.
_HOLD_DEVIATION = 0.004  # The limit on the force's standard deviation in that time, in body weights.
_VERTICAL_M = 0.1  # The least vertical travel of the centre of mass that shows a lift's direction.
_HANDOVER_TICKS = 200  # The ticks that count as taking the load, and as putting it down.
_RATE_WINDOW_S = 60  # The rate of lifts is counted over this time.
_EARLIEST_S, _LATEST_S = -0.5, 1.5  # When a lift can start, counted from the end of the crouch that led to it.


class _LiftDetector:
    """Measures the person's weight during rests, and looks for a surplus of impulse between one rest and the next."""

    def __init__(self, step_s: float) -> None:
        self._dt = step_s
        self._rest_frames, self._weighing_frames = round(_REST_S / step_s), round(_WEIGHING_S / step_s)
        self._recent = np.zeros(self._rest_frames - 1)
        self._weight_n = 0.0
        self._weighed_frames = 0
        self._since_rest_n: list[float] = []
        self._resting_frames = self._quiet_frames = 0
        self._quiet_n = 0.0
        self._short_rest_at = 0
        """The index in `_since_rest_n` of the last short rest. That rest may really have been steady motion."""
        self._frame = 0
        self._unweighable_s = 0.0

    def feed(self, force_n: Floats, weighable: Floats) -> list[Detection]:
        """Take each new frame's mean force, and the probability that a steady force there is the whole weight."""
        recent = np.concatenate([self._recent, force_n])
        self._recent = recent[len(force_n) :]
        windows = recent[np.arange(self._rest_frames)[:, None] + np.arange(len(force_n))].T.copy()
        levels = windows.mean(axis=1)
        variations = windows.std(axis=1) / np.maximum(levels, 1.0)
        lifts = map(self._step, force_n.tolist(), levels.tolist(), variations.tolist(), weighable.tolist())
        return [lift for lift in lifts if lift]

    def _step(self, force_n: float, level_n: float, variation: float, weighable: float) -> Detection | None:
        """Process one frame, given the mean force of the last few and its coefficient of variation."""
        self._frame += 1
        self._since_rest_n.append(force_n)
        if variation > _QUIET or level_n < MIN_WEIGHT_N or abs(level_n - self._quiet_n) > _QUIET * level_n:
            self._quiet_frames, self._quiet_n = -1, level_n
        self._quiet_frames += 1
        # A steady force under one foot of a slow walker, or of someone half on the floor, is not a rest unless it
        # lasts.
        self._unweighable_s = min(max(self._unweighable_s + (1 - 2 * weighable) * self._dt, 0.0), _UNWEIGHABLE_S)
        if (
            self._unweighable_s > _UNWEIGHABLE_S / 2
            and self._quiet_frames <= self._weighing_frames
            and not self._is_carrying(level_n)
        ):
            self._reset_weight(0.0)
            self._resting_frames = 0
            return None
        surplus_n = level_n - self._weight_n
        if variation < _CALM and abs(surplus_n) < _LEVEL * self._weight_n:
            self._resting_frames += 1
            return self._at_rest(level_n, variation)
        self._resting_frames = 0
        if len(self._since_rest_n) * self._dt > _LONGEST_S or force_n < _OFF_FLOOR * self._weight_n:
            self._reset_weight(0.0)
        elif self._quiet_frames > (self._weighing_frames if self._weight_n else 0):
            may_be_load = LIGHTEST_KG / 2 < surplus_n / GRAVITY_M_S2 < _heaviest_kg(level_n)
            if not may_be_load:
                self._reset_weight(level_n)
        return None

    def _is_carrying(self, level_n: float) -> bool:
        """Whether the person stood still for long enough to be weighed, and so may now be walking with a load."""
        return self._weighed_frames > self._rest_frames and level_n > self._weight_n / 2

    def _reset_weight(self, weight_n: float) -> None:
        self._weight_n, self._weighed_frames, self._short_rest_at, self._since_rest_n = weight_n, 1, 0, []

    def _at_rest(self, level_n: float, variation: float) -> Detection | None:
        """Look for a lift that ends at this rest. A short rest counts only if no motion could explain the surplus."""
        since, is_long = self._since_rest_n, self._resting_frames > self._rest_frames
        anchor, least_s = (0, _LEAST_SURPLUS_S) if is_long else (self._short_rest_at, _CLEAR_SURPLUS_S)
        lift = (
            self._find_lift(np.array(since[anchor:]), least_s) if len(since) - anchor > 2 * self._rest_frames else None
        )
        if is_long and variation < _QUIET:
            self._weighed_frames = min(self._weighed_frames + 1, 4 * self._weighing_frames)
            self._weight_n += (level_n - self._weight_n) / self._weighed_frames
        if is_long or lift:
            self._short_rest_at, self._since_rest_n = 0, []
        else:
            surplus_s = (sum(since[anchor:]) / self._weight_n - len(since) + anchor) * self._dt
            if not _MID_LIFT_FROM_S < surplus_s < _MID_LIFT_TO_S:
                self._short_rest_at = len(since)
        return lift

    def _find_lift(self, force_n: Floats, least_s: float) -> Detection | None:
        """The lift between two rests, if any. The body is at a turning point when it takes or leaves a load."""
        weight = self._weight_n
        impulse = np.cumsum(force_n - weight) * self._dt
        surplus = float(impulse[-self._rest_frames // 2])
        if surplus < least_s * weight:
            return None
        # The impulse climbs steadily from 0 to the surplus while the load is held, give or take the body's momentum.
        start = int(np.argmax(impulse > _EDGE * surplus))
        stop = len(impulse) - int(np.argmax(impulse[::-1] < (1 - _EDGE) * surplus))
        seconds = (stop - start) * self._dt
        load_kg = (1 - 2 * _EDGE) * surplus / seconds / GRAVITY_M_S2
        if seconds < _SHORTEST_S or not LIGHTEST_KG < load_kg < _heaviest_kg(weight + load_kg * GRAVITY_M_S2):
            return None
        # The impulse's deviation from that steady climb is the body's momentum, so it is limited.
        deviations = impulse[start:stop] - np.linspace(impulse[start], impulse[stop - 1], stop - start)
        if np.ptp(deviations) * GRAVITY_M_S2 / (weight + load_kg * GRAVITY_M_S2) > _SPEED_RANGE_M_S:
            return None
        # An error in the weight would leave a surplus too, and the more so the longer it went on.
        error = _WEIGHT_ERROR * weight * len(force_n) * self._dt / surplus
        first = self._frame - len(force_n)
        lift = Detection(first + start, first + stop, self._frame - 1, 1 - error**2, weight)
        return lift if error < _MAX_ERROR_SHARE else None


def _heaviest_kg(together_n: float) -> float:
    """The heaviest possible load. A larger increase means that the person was only partly on the floor before."""
    return min(HEAVIEST_KG, _MAX_LOAD_SHARE * together_n / GRAVITY_M_S2)


def _is_possible(observed: Observation) -> bool:
    """Whether no load cell was clipped just before or after the lift.

    A weight that is measured with a clipped cell is too low, and the true weight then looks like a load.
    """
    flags = observed.result.forces.flags
    rests = np.concatenate([flags[: observed.start][-RATE_HZ:], flags[observed.stop :]])
    return not (rests & CLIPPED).any()


def _measure(observed: Observation) -> Attributes:
    force, weight = observed.force_n, observed.result.weight_n
    taken, leaving = observed.start + _HANDOVER_TICKS, observed.stop - _HANDOVER_TICKS
    measures: Attributes = {
        "duration_s": len(force) / RATE_HZ,
        "take": observed.phase(observed.start, taken),
        "carry": observed.phase(taken, leaving),
        "put_down": observed.phase(leaving, observed.stop),
    }
    if weight is None or observed.peak_force_n is None:
        return measures
    measures |= {"peak_force_n": observed.peak_force_n, "asymmetry": observed.asymmetry}
    measures["load_kg"] = ((_held_n(force, weight) or force.mean()) - weight) / GRAVITY_M_S2
    return measures | _vertical(observed, weight)


def _vertical(observed: Observation, weight_n: float) -> Attributes:
    """The direction, and the phases in which the body sinks and rises."""
    force, with_load_n = observed.force_n, _held_n(observed.force_n, weight_n) or observed.force_n.mean()
    velocity = np.cumsum(force / with_load_n - 1) * GRAVITY_M_S2 / RATE_HZ
    height = np.cumsum(velocity) / RATE_HZ
    motion = motion_before(observed.context_n, observed.start)
    before = motion.velocity_m_s[: observed.start - motion.rest] if motion else np.zeros(1)
    if motion and before.sum() / RATE_HZ < -_VERTICAL_M and height[-1] > -_VERTICAL_M / 2:
        descent = observed.phase(motion.onset(motion.rest + int(before.argmin())), observed.start)
    elif height[-1] < -_VERTICAL_M / 2:
        sinking = int(np.flatnonzero(height >= 0.1 * height[-1])[-1])
        return {"direction": "lower", "descent": observed.phase(observed.start + sinking, observed.stop)}
    elif height[-1] > _VERTICAL_M / 2:
        descent = None
    else:
        return {}
    risen = int(np.argmax(height >= 0.9 * height.max()))
    return {"direction": "raise", "descent": descent, "ascent": observed.phase(observed.start, observed.start + risen)}


def _held_n(force_n: Floats, weight_n: float) -> float | None:
    """The weight of person and load together, if they kept still for a moment."""
    means = force_n[: len(force_n) // FRAME * FRAME].reshape(-1, FRAME).mean(axis=1)
    if len(means) < _HOLD_FRAMES:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(means, _HOLD_FRAMES)
    still = windows[windows.std(axis=1) < _HOLD_DEVIATION * weight_n]
    return float(np.median(still.mean(axis=1))) if len(still) else None


def _look_back(lift: Movement, recent: Sequence[Movement]) -> Attributes:
    """The crouch that led to a lift, and the rate of the lifts in the last minute."""
    lifts, crouches = ([old for old in recent if isinstance(old, kind)] for kind in (Lift, Crouch))
    starts = [old.start_s for old in lifts if lift.start_s - old.start_s < _RATE_WINDOW_S]
    ids = [old.id for old in crouches if _EARLIEST_S < lift.start_s - old.end_s < _LATEST_S]
    rate = 60 * len(starts) / round(lift.start_s - starts[0], 3) if starts and lift.start_s > starts[0] else None
    return {"previous": ids[-1] if ids else None, "rate_per_min": rate}


MOVEMENT = MovementType(
    "lift",
    Lift,
    detector=_LiftDetector,
    is_possible=_is_possible,
    lead_in=LEAD_IN_TICKS,
    measure=_measure,
    looks_back_at=("crouch", "lift"),
    look_back=_look_back,
    colour="#008972",
    hue=180,
    icon="M5 11h10v6H5zM10 8V3M7.5 5.5L10 3l2.5 2.5",
)

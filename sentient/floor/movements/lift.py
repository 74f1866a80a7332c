"""A lift: from when a load leaves its support until it is put down.

A lift overlaps the crouches, rises and steps that are made during it, so it cannot be a part of the decoder's single
path. It needs no HMM either. Between two rests a body's own net impulse is zero, so whatever is left over is the
weight of a load times the time for which it was held. The thresholds were set on the corpus's box_lifting.
"""

from collections.abc import Sequence

import numpy as np

from sentient.floor.blocks import FRAME, GRAVITY_M_S2, MIN_WEIGHT_N, RATE_HZ, Floats
from sentient.floor.movements.common.declaration import Attributes, Detection, MovementType
from sentient.floor.movements.common.motion import LEAD_IN, motion_before
from sentient.floor.movements.common.observation import Observation
from sentient.generated import Lift, Movement

LIGHTEST_KG, HEAVIEST_KG = 2.7, 40.0

_REST_S = 0.36
_CALM, _LEVEL = 0.025, 0.014  # In body weights: how much a rest wavers, and how far its mean is from the weight.
_QUIET = 0.008
_WEIGHING_S = 1.2
_SHORTEST_S, _LONGEST_S = 0.8, 55.0
# The least surplus of impulse, in seconds of body weight: between sure rests, and between short ones.
_LEAST_S, _BEYOND_DOUBT_S = 0.03, 0.13
_MIDST_S, _OVER_S = 0.05, 0.195  # A moment of steady force with a surplus between these is in the midst of a lift.
_UNWEIGHABLE_S = 0.4  # For how long the decoder's doubt that the floor carries the whole body is remembered.
_EDGE = 0.05  # The share of the surplus that passes while the load changes hands.
_SPEEDS_M_S = 2.8  # The widest range of vertical speeds of someone who holds a load.
_HOLD = 25  # Frames for which a load must be held still to be weighed directly.
_VERTICAL_M = 0.1
_HANDOVER = 200  # Ticks.


class _LiftDetector:
    """Keeps the unladen weight from the rests, and the force since the last of them."""

    def __init__(self, step_s: float) -> None:
        self._dt = step_s
        self._rest, self._weighing = round(_REST_S / step_s), round(_WEIGHING_S / step_s)
        self._recent = np.zeros(self._rest - 1)
        self._weight_n = 0.0
        self._weighed = 0
        self._since_n: list[float] = []
        self._resting = self._quiet = 0
        self._quiet_n = 0.0
        self._pause = 0
        """Where in `_since_n` the last short rest was, which may have been a moment of steady motion instead."""
        self._frame = 0
        self._unweighable_s = 0.0

    def feed(self, force_n: Floats, weighable: Floats) -> list[Detection]:
        """Take each new frame's mean force, and the probability that a steady force there is the whole weight."""
        recent = np.concatenate([self._recent, force_n])
        self._recent = recent[len(force_n) :]
        windows = recent[np.arange(self._rest)[:, None] + np.arange(len(force_n))].T.copy()
        levels = windows.mean(axis=1)
        wavers = windows.std(axis=1) / np.maximum(levels, 1.0)
        lifts = map(self._step, force_n.tolist(), levels.tolist(), wavers.tolist(), weighable.tolist())
        return [lift for lift in lifts if lift]

    def _step(self, force_n: float, level_n: float, waver: float, weighable: float) -> Detection | None:
        """One frame, with the mean of the last few and their coefficient of variation."""
        self._frame += 1
        self._since_n.append(force_n)
        if waver > _QUIET or level_n < MIN_WEIGHT_N or abs(level_n - self._quiet_n) > _QUIET * level_n:
            self._quiet, self._quiet_n = -1, level_n
        self._quiet += 1
        # A steady force under one foot of a slow walker, or of someone half on the floor, is no rest unless it lasts.
        self._unweighable_s = min(max(self._unweighable_s + (1 - 2 * weighable) * self._dt, 0.0), _UNWEIGHABLE_S)
        if (
            self._unweighable_s > _UNWEIGHABLE_S / 2
            and self._quiet <= self._weighing
            and not self._is_carrying(level_n)
        ):
            self._weigh_anew(0.0)
            self._resting = 0
            return None
        surplus_n = level_n - self._weight_n
        if waver < _CALM and abs(surplus_n) < _LEVEL * self._weight_n:
            self._resting += 1
            return self._at_rest(level_n, waver)
        self._resting = 0
        if len(self._since_n) * self._dt > _LONGEST_S or force_n < 0.05 * self._weight_n:
            self._weigh_anew(0.0)
        elif self._quiet > (self._weighing if self._weight_n else 0):
            laden = LIGHTEST_KG / 2 < surplus_n / GRAVITY_M_S2 < _heaviest_kg(level_n)
            if not laden:
                self._weigh_anew(level_n)
        return None

    def _is_carrying(self, level_n: float) -> bool:
        """Whether the person stood still for long enough to be weighed, and so may now be walking with a load."""
        return self._weighed > self._rest and level_n > self._weight_n / 2

    def _weigh_anew(self, weight_n: float) -> None:
        self._weight_n, self._weighed, self._pause, self._since_n = weight_n, 1, 0, []

    def _at_rest(self, level_n: float, waver: float) -> Detection | None:
        """A long rest is surely one. A short one counts only beside a surplus that no motion could explain."""
        since, sure = self._since_n, self._resting > self._rest
        anchor, least_s = (0, _LEAST_S) if sure else (self._pause, _BEYOND_DOUBT_S)
        lift = self._balance(np.array(since[anchor:]), least_s) if len(since) - anchor > 2 * self._rest else None
        if sure and waver < _QUIET:
            self._weighed = min(self._weighed + 1, 4 * self._weighing)
            self._weight_n += (level_n - self._weight_n) / self._weighed
        if sure or lift:
            self._pause, self._since_n = 0, []
        elif not _MIDST_S < (sum(since[anchor:]) / self._weight_n - len(since) + anchor) * self._dt < _OVER_S:
            self._pause = len(since)
        return lift

    def _balance(self, force_n: Floats, least_s: float) -> Detection | None:
        """The lift between two rests, if any. The body is at a turning point when it takes or leaves a load."""
        weight = self._weight_n
        impulse = np.cumsum(force_n - weight) * self._dt
        surplus = float(impulse[-self._rest // 2])
        if surplus < least_s * weight:
            return None
        # The impulse climbs steadily from 0 to the surplus while the load is held, give or take the body's momentum.
        start = int(np.argmax(impulse > _EDGE * surplus))
        stop = len(impulse) - int(np.argmax(impulse[::-1] < (1 - _EDGE) * surplus))
        seconds = (stop - start) * self._dt
        load_kg = (1 - 2 * _EDGE) * surplus / seconds / GRAVITY_M_S2
        if seconds < _SHORTEST_S or not LIGHTEST_KG < load_kg < _heaviest_kg(weight + load_kg * GRAVITY_M_S2):
            return None
        # What the impulse strays from that steady climb is the body's momentum, so it is limited.
        strays = impulse[start:stop] - np.linspace(impulse[start], impulse[stop - 1], stop - start)
        if np.ptp(strays) * GRAVITY_M_S2 / (weight + load_kg * GRAVITY_M_S2) > _SPEEDS_M_S:
            return None
        # An error of 1 % in the weight would leave a surplus too, and the more so the longer it went on.
        error = 0.01 * weight * len(force_n) * self._dt / surplus
        first = self._frame - len(force_n)
        lift = Detection(first + start, first + stop, self._frame - 1, 1 - error**2, weight)
        return lift if error < 0.8 else None


def _heaviest_kg(together_n: float) -> float:
    """A load is lighter than its carrier by far. Otherwise what went before was a person only partly on the floor."""
    return min(HEAVIEST_KG, 0.4 * together_n / GRAVITY_M_S2)


def _measure(seen: Observation) -> Attributes:
    force, weight = seen.force_n, seen.result.weight_n
    taken, leaving = seen.start + _HANDOVER, seen.stop - _HANDOVER
    measures: Attributes = {
        "duration_s": len(force) / RATE_HZ,
        "take": seen.phase(seen.start, taken),
        "carry": seen.phase(taken, leaving),
        "put_down": seen.phase(leaving, seen.stop),
    }
    if weight is None or seen.peak_force_n is None:
        return measures
    measures |= {"peak_force_n": seen.peak_force_n, "asymmetry": seen.asymmetry}
    measures["load_kg"] = ((_held_n(force, weight) or force.mean()) - weight) / GRAVITY_M_S2
    return measures | _vertical(seen, weight)


def _vertical(seen: Observation, weight_n: float) -> Attributes:
    """The direction, and the phases in which the body sinks and rises."""
    force, laden_n = seen.force_n, _held_n(seen.force_n, weight_n) or seen.force_n.mean()
    velocity = np.cumsum(force / laden_n - 1) * GRAVITY_M_S2 / RATE_HZ
    height = np.cumsum(velocity) / RATE_HZ
    motion = motion_before(seen.around_n, seen.start)
    before = motion.velocity_m_s[: seen.start - motion.rest] if motion else np.zeros(1)
    if motion and before.sum() / RATE_HZ < -_VERTICAL_M and height[-1] > -_VERTICAL_M / 2:
        descent = seen.phase(motion.onset(motion.rest + int(before.argmin())), seen.start)
    elif height[-1] < -_VERTICAL_M / 2:
        sinking = int(np.flatnonzero(height >= 0.1 * height[-1])[-1])
        return {"direction": "lower", "descent": seen.phase(seen.start + sinking, seen.stop)}
    elif height[-1] > _VERTICAL_M / 2:
        descent = None
    else:
        return {}
    risen = int(np.argmax(height >= 0.9 * height.max()))
    return {"direction": "raise", "descent": descent, "ascent": seen.phase(seen.start, seen.start + risen)}


def _held_n(force_n: Floats, weight_n: float) -> float | None:
    """The weight of person and load together, if they kept still for a moment."""
    means = force_n[: len(force_n) // FRAME * FRAME].reshape(-1, FRAME).mean(axis=1)
    if len(means) < _HOLD:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(means, _HOLD)
    still = windows[windows.std(axis=1) < 0.004 * weight_n]
    return float(np.median(still.mean(axis=1))) if len(still) else None


def _look_back(lift: Movement, recent: Sequence[Movement]) -> Attributes:
    """The crouch that led to a lift, and the rate of the lifts in the last minute."""
    starts = [one.start_s for one in recent if one.type == "lift" and lift.start_s - one.start_s < 60]
    crouches = [one.id for one in recent if one.type == "crouch" and -0.5 < lift.start_s - one.end_s < 1.5]
    rate = 60 * len(starts) / round(lift.start_s - starts[0], 3) if starts and lift.start_s > starts[0] else None
    return {"previous": crouches[-1] if crouches else None, "rate_per_min": rate}


MOVEMENT = MovementType(
    "lift",
    Lift,
    detector=_LiftDetector,
    lead_in=LEAD_IN,
    measure=_measure,
    looks_back_at=("crouch", "lift"),
    look_back=_look_back,
    colour="#009e9e",
    hue=180,
    icon="M5 11h10v6H5zM10 8V3M7.5 5.5L10 3l2.5 2.5",
)

"""Finds lifts by the balance of momentum.

A lift overlaps the crouches, rises and steps that are made during it, so it cannot be a stretch of the decoder's one
path. It needs no model either. Between two rests a body's own net impulse is zero, so whatever is left over is the
weight of a load times the time for which it was held.
"""

import numpy as np

from sentient.floor.blocks import GRAVITY_M_S2, Floats
from sentient.floor.recognition.body import MIN_WEIGHT_N
from sentient.floor.recognition.decoder import Span

LIGHTEST_KG, HEAVIEST_KG = 2.7, 40.0

_REST_S = 0.36
_CALM, _LEVEL = 0.025, 0.014  # In body weights: how much a rest wavers, and how far its mean is from the weight.
_QUIET = 0.008
_WEIGHING_S = 1.2
_SHORTEST_S, _LONGEST_S = 0.8, 55.0
# The least surplus of impulse, in seconds of body weight: between sure rests, and between short ones.
_LEAST_S, _BEYOND_DOUBT_S = 0.03, 0.13
_MIDST_S, _OVER_S = 0.05, 0.195  # A moment of steady force with a surplus between these is in the midst of a lift.
_EDGE = 0.05  # The share of the surplus that passes while the load changes hands.


class Lifts:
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

    def feed(self, force_n: Floats) -> list[Span]:
        """Take in the next frames' mean forces."""
        recent = np.concatenate([self._recent, force_n])
        self._recent = recent[len(force_n) :]
        windows = recent[np.arange(self._rest)[:, None] + np.arange(len(force_n))].T.copy()
        levels = windows.mean(axis=1)
        wavers = windows.std(axis=1) / np.maximum(levels, 1.0)
        lifts = map(self._step, force_n.tolist(), levels.tolist(), wavers.tolist())
        return [lift for lift in lifts if lift]

    def _step(self, force_n: float, level_n: float, waver: float) -> Span | None:
        """One frame, with the mean of the last few and how much they waver."""
        self._frame += 1
        self._since_n.append(force_n)
        if waver > _QUIET or level_n < MIN_WEIGHT_N or abs(level_n - self._quiet_n) > _QUIET * level_n:
            self._quiet, self._quiet_n = -1, level_n
        self._quiet += 1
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

    def _weigh_anew(self, weight_n: float) -> None:
        self._weight_n, self._weighed, self._pause, self._since_n = weight_n, 1, 0, []

    def _at_rest(self, level_n: float, waver: float) -> Span | None:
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

    def _balance(self, force_n: Floats, least_s: float) -> Span | None:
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
        # An error of 1 % in the weight would leave a surplus too, and the more so the longer it went on.
        doubt = 0.01 * weight * len(force_n) * self._dt / surplus
        first = self._frame - len(force_n)
        lift = Span("lift", "lift", first + start, first + stop, self._frame - 1, False, 1 - doubt**2, weight)
        return lift if doubt < 0.8 else None


def _heaviest_kg(together_n: float) -> float:
    """A load is lighter than its carrier by far. Otherwise what went before was a person only partly on the floor."""
    return min(HEAVIEST_KG, 0.4 * together_n / GRAVITY_M_S2)

"""Finds each forward swing of the leg, and gathers the swings into bouts of walking."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from sentient.wearables.leg.series import RATE_HZ, runs, samples, smoothed
from sentient.wearables.signal import Array

LONGEST_STRIDE_S = 3.0
"""A longer wait for the next swing ends a bout."""

_SHORTEST_STRIDE_S = 0.5
_SWING_S = (0.12, 1.2)
_LEAST_RAD = np.radians(10)  # By which the shin swings in a shuffle,
_FULL_RAD = np.radians(25)  # and in a step of walking.
_LEAST_RADS = 0.8  # Its peak rate.
_LEADING = 0.15  # The thigh's rate as the shin starts, against that peak. It is 0 in a squat or a seated kick.
_AIRBORNE = 0.44  # The shin swings forwards for a third of a stride, and for half of a pedal's turn.


@dataclass(frozen=True)
class Swing:
    """By sample: from the shin's rearmost angle, just after toe-off, to its foremost, just before heel strike."""

    start: int
    stop: int
    full: bool
    """More than a shuffle."""


@dataclass(frozen=True)
class Bout:
    """Two swings or more, each within `LONGEST_STRIDE_S` of the last."""

    swings: list[Swing]

    @cached_property
    def periods(self) -> Array:
        """The samples from each heel strike to the next."""
        return np.diff([float(swing.stop) for swing in self.swings])

    @property
    def regularity(self) -> float:
        """The share of strides that last within a quarter of the usual time."""
        return float(np.mean(np.abs(self.periods / np.median(self.periods) - 1) < 0.25))

    def period(self, index: int) -> float:
        """The usual samples of a stride around one swing."""
        index %= len(self.swings)
        return float(np.median(self.periods[max(index - 2, 0) : index + 2]))


def find_bouts(rates: Array) -> list[Bout]:
    """From the thigh's and the shin's forward rate without bias. A swing cut off by either end does not count."""
    thigh, shin = smoothed(rates, 1).T
    groups: list[list[Swing]] = []
    for span in runs(shin > 0):
        peak, angle = shin[span].max(), shin[span].sum() / RATE_HZ
        if peak < _LEAST_RADS or angle < _LEAST_RAD or span.start == 0 or span.stop == len(shin):
            continue
        brisk = span.start + np.flatnonzero(shin[span] > 0.05 * peak)
        swing = Swing(int(brisk[0]), int(brisk[-1]) + 1, angle >= _FULL_RAD and thigh[brisk[0]] >= _LEADING * peak)
        if not samples(_SWING_S[0]) <= swing.stop - swing.start <= samples(_SWING_S[1]) or thigh[swing.start] < 0:
            continue
        wait = swing.stop - groups[-1][-1].stop if groups else np.inf
        if wait > samples(LONGEST_STRIDE_S):
            groups.append([swing])
        elif wait >= samples(_SHORTEST_STRIDE_S):
            groups[-1].append(swing)
    return [Bout(swings) for swings in groups if _is_walking(swings)]


def _is_walking(swings: list[Swing]) -> bool:
    shares = [(second.stop - second.start) / (second.stop - first.stop) for first, second in pairwise(swings)]
    return sum(swing.full for swing in swings) >= 2 and bool(np.median(shares) < _AIRBORNE)

"""Finds a taught movement for which the decoder reports nothing, as keyword spotting finds a word in speech."""

from typing import NamedTuple

import numpy as np

from sentient.floor.blocks import Floats
from sentient.floor.recognition.taught import Pattern

# These were set on the tuning cases of benchmarks/teaching.py. Durations are shares of the examples' typical one.
_STAY_COST = 0.075  # The cost for each state of staying through a typical duration. It favours the shorter of two fits.
_LONGEST = 3.0  # No movement lasts longer.
_WAIT = 0.4  # A movement is reported once no better end has been found for this long.


class Spot(NamedTuple):
    """A stretch of frames that fits a pattern, with the frame at which it was decided and its mean cost."""

    start: int
    stop: int
    decided: int
    cost: float
    early: bool


class Spotter:
    """An online Viterbi search through one HMM, which a path may enter at any frame.

    A path gains the pattern's limit minus the frame's cost when it enters a state. Staying in a state can only lose,
    so that a long stay in one good state cannot pay for the others. A path that ends above 0 is a movement.
    """

    def __init__(self, pattern: Pattern) -> None:
        self._hmm, self._limit = pattern.parts[0].hmm, pattern.limit
        states, self._typical = len(self._hmm.means), float(np.exp(self._hmm.means[0, -1]))
        self._stay_cost = _STAY_COST * states / self._typical
        # The best path into each state, after a first entry for the path that has not yet begun.
        self._scores, self._starts = np.array([0.0, *[-np.inf] * states]), np.zeros(states + 1, dtype=np.int64)
        self._frame = self._reported_until = 0
        self._best: Spot | None = None

    def feed(self, descriptors: Floats) -> list[Spot]:
        """Return the movements that these frames decide. Each is early when a path first ends, and final soon after."""
        spots, scores, starts = [], self._scores, self._starts
        gains = self._limit - self._hmm.frame_costs(descriptors)
        for gain, stay in zip(gains, np.minimum(gains, 0.0) - self._stay_cost, strict=True):
            starts[0] = self._frame
            entered, stayed = scores[:-1] + gain, scores[1:] + stay
            stayed[starts[1:] < self._frame - _LONGEST * self._typical] = -np.inf
            starts[1:] = np.where(entered >= stayed, starts[:-1], starts[1:])
            np.maximum(entered, stayed, out=scores[1:])
            self._frame += 1
            if scores[-1] > 0:
                spots += self._on_path_ended(int(starts[-1]), self._limit - float(scores[-1]) / len(gain))
            if self._best and self._frame - self._best.stop >= _WAIT * self._typical:
                spots += self.finish()
        return spots

    def finish(self) -> list[Spot]:
        """Return the movement that is waiting for a better end, if there is one."""
        best, self._best = self._best, None
        if best is None:
            return []
        self._reported_until = best.stop
        self._scores[1:][2 * self._starts[1:] < best.start + best.stop] = -np.inf
        return [best._replace(decided=self._frame - 1, early=False)]

    def _on_path_ended(self, start: int, cost: float) -> list[Spot]:
        spot = Spot(start, self._frame, self._frame - 1, cost, early=True)
        if spot.start + spot.stop < 2 * self._reported_until:
            return []
        if self._best and 2 * start < self._best.start + self._best.stop:
            self._best = min(self._best, spot, key=lambda one: one.cost)
            return []
        earlier = self.finish()
        self._best = spot
        return [*earlier, spot]

"""Names the walker from a stream."""

import math
from collections import deque
from dataclasses import dataclass

from sentient.wearables.gait.cycles import Cycle, Cycles, cycle_in, walking
from sentient.wearables.gait.gallery import Gallery, Match
from sentient.wearables.gait.harmonic import against_rivals, closeness
from sentient.wearables.rhythm import Windows, middle_s
from sentient.wearables.signal import Signal

EVERY = 8
"""Cycles between answers: four seconds of walking."""
LEAST = 4
"""An answer needs so many new cycles, at the end of a bout too."""
REMEMBERED = 24
"""An answer rests on the bout's last so many cycles."""
PAUSE_S = 3.0
"""So long without a cycle ends a bout."""
_SOFTNESS = 0.15


@dataclass(frozen=True)
class Identified:
    start_s: float
    end_s: float
    announced_s: float
    confidence: float
    """From 0.5, where the best score is at the threshold, towards 1. It is no calibrated probability."""
    person: str | None
    """None for a stranger."""
    scores: dict[str, float]


class Identifier:
    """Answers for each few seconds of walking by the default method, the same however the stream is cut."""

    def __init__(self, gallery: Gallery) -> None:
        self._people = {person: [walk.cycles for walk in walks] for person, walks in gallery.people.items()}
        self._windows = Windows()
        self._bout: deque[Cycle] = deque(maxlen=REMEMBERED)
        self._new = 0
        self._told_s = self._reached_s = -math.inf

    def feed(self, signal: Signal) -> list[Identified]:
        found = []
        for window in self._windows.feed(signal):
            self._reached_s = float(window.time_s[-1])
            if self._bout and middle_s(window) - self._bout[-1].time_s > PAUSE_S:
                found += self._end_bout()
            if cycle := cycle_in(window):
                self._bout.append(cycle)
                self._new += 1
                if self._new == EVERY:
                    found += self._answer()
        if len(signal):
            self._reached_s = float(signal.time_s[-1])
        return found

    def finish(self) -> list[Identified]:
        """The answer for what is left. The next block begins a new stream."""
        found = self._end_bout()
        self._windows, self._told_s = Windows(), -math.inf
        return found

    def _end_bout(self) -> list[Identified]:
        found = self._answer()
        self._bout.clear()
        return found

    def _answer(self) -> list[Identified]:
        count, self._new = self._new, 0
        cycles = walking(self._bout)
        new = [one for one in cycles if count and one.time_s >= self._bout[-count].time_s]
        if len(new) < LEAST:
            return []
        probe, first, last = Cycles.steady(cycles), new[0], new[-1]
        match = Match.best(against_rivals({person: closeness(walks, probe) for person, walks in self._people.items()}))
        margin = abs(max(match.scores.values(), default=math.inf))
        start_s = max(first.time_s - first.stride_s, self._told_s)
        self._told_s = last.time_s + last.stride_s
        confidence = 1 / (1 + math.exp(-margin / _SOFTNESS))
        return [Identified(start_s, self._told_s, self._reached_s, confidence, match.person, match.scores)]

"""Gives readings their true times when their stamps repeat or come in bursts."""

import numpy as np

from sentient.floor.blocks import Floats

_CROWDED = 0.25  # Two stamps closer than this share of the mean period were not taken when their readings were.
_BURST_MS = 200.0
_LOCK_MS = 400.0  # Readings held back once, to find the sensor's rate.
_MEMORY_MS = 4000.0
_LOST_MS = 30.0  # A stamp this much later than any burst explains marks lost readings.


class Clock:
    """Passes good stamps through. From the first crowded pair on, it takes the sensor to sample evenly.

    It then follows the stamps with a straight line of fading memory (an alpha-beta filter). Times are in
    milliseconds after the first reading.
    """

    def __init__(self) -> None:
        self._count = 0
        self._stamp = 0.0
        self._elapsed = 0.0
        self._time = -1.0
        self._even = False
        self._held: list[float] = []
        self._line = 0.0
        self._period = 0.0
        self._memory = 0.0
        self._scatter = 0.0

    def feed(self, stamps: Floats) -> tuple[Floats, Floats]:
        """The rising times of the next readings that can be timed, and the last stamp that each depended on."""
        good = 0 if self._even else self._count_good(stamps)
        if good:
            self._time = float(stamps[good - 1])
        if good == len(stamps):
            return stamps, stamps
        self._even = True
        timed = [pair for stamp in stamps[good:].tolist() for pair in self._retime(stamp)]
        times, seen = np.array(timed).reshape(-1, 2).T
        return np.concatenate([stamps[:good], times]), np.concatenate([stamps[:good], seen])

    def finish(self) -> tuple[Floats, Floats]:
        """The same for the readings still held back."""
        times, seen = np.array(self._lock() if self._held else []).reshape(-1, 2).T
        return times, seen

    def _count_good(self, stamps: Floats) -> int:
        index = self._count + np.arange(len(stamps))
        steps = np.diff(stamps, prepend=self._stamp)
        # A pause counts for no more than the longest burst, or it would make every later step look crowded.
        elapsed = np.cumsum(np.concatenate([[self._elapsed], np.minimum(steps, _BURST_MS)]))[1:]
        crowded = (index > 0) & (steps * index <= _CROWDED * elapsed)
        self._count += len(stamps)
        self._stamp, self._elapsed = float(stamps[-1]), float(elapsed[-1])
        return int(crowded.argmax()) if crowded.any() else len(stamps)

    def _retime(self, stamp: float) -> list[tuple[float, float]]:
        if not self._period:
            self._held.append(stamp)
            return self._lock() if stamp - self._held[0] >= _LOCK_MS else []
        self._line += self._period
        late = stamp - self._line
        if late > _LOST_MS + 3 * self._scatter:
            self._line = stamp
        else:
            n = self._memory = min(self._memory + 1, max(_MEMORY_MS / self._period, 4.0))
            self._line += late * 2 * (2 * n - 1) / (n * (n + 1))
            self._period = max(self._period + late * 6 / (n * (n + 1)), 1e-3)
            self._scatter = max(abs(late), self._scatter * (1 - 1 / n))
        return [(self._advance(self._line), stamp)]

    def _lock(self) -> list[tuple[float, float]]:
        stamps, self._held = np.array(self._held), []
        index = np.arange(len(stamps))
        # Count from the start of one burst to the start of another, so that no burst is half counted.
        steps = np.diff(stamps, prepend=stamps[0])
        starts = np.flatnonzero(steps > steps.mean() / 2)
        first, last = (starts[0], starts[-1]) if len(starts) > 1 else (0, index[-1])
        self._period = max(float(stamps[last] - stamps[first]) / max(int(last - first), 1), 1e-3)
        line = self._period * index + np.mean(stamps - self._period * index)
        self._line, self._memory = float(line[-1]), float(len(stamps))
        self._scatter = float(np.abs(stamps - line).max())
        return [(self._advance(time), float(stamps[-1])) for time in line.tolist()]

    def _advance(self, time: float) -> float:
        self._time = max(time, self._time + 1e-3)
        return self._time

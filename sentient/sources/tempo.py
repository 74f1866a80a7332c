"""Trades delay for work when one process has many live sources.

Each stage costs nearly as much for a block of 10 ms as for one of 100 ms. So a busy process lets readings gather
before it takes them, and all its floors lag a little instead of falling further and further behind.
"""

import threading
import time
import weakref

BUSY = 0.6
"""The share of one core above which a process lets readings gather."""
LONGEST_S = 0.3
"""They never gather for longer, nor for more than `_EACH_S` for every other source, so a lone one never waits."""
_EACH_S = 0.02
_REVIEW_S = 0.25


class Tempo:
    """The rounds of one source. Only one whose readings carry their own times may keep them waiting."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        _process.join(self)

    def rest_s(self) -> float:
        """Call it after each round: how long to wait before the next."""
        now = time.monotonic()
        self._began = max(self._began + _process.interval_s(now), now)
        return self._began - now


class _Load:
    """Steers the interval between rounds by the processor time that this process uses."""

    def __init__(self) -> None:
        self._sources: weakref.WeakSet[Tempo] = weakref.WeakSet()
        self._interval_s = 0.0
        self._reviewed = time.monotonic(), time.process_time()
        self._lock = threading.Lock()

    def join(self, source: Tempo) -> None:
        with self._lock:
            self._sources.add(source)

    def interval_s(self, now: float) -> float:
        with self._lock:
            then, spent_s = self._reviewed
            if now - then >= _REVIEW_S:
                self._reviewed = now, time.process_time()
                excess = (self._reviewed[1] - spent_s) / (now - then) / BUSY
                longest_s = min(_EACH_S * (len(self._sources) - 1), LONGEST_S)
                self._interval_s = min(max(self._interval_s, _EACH_S / 2) * excess, longest_s)
            return self._interval_s


_process = _Load()

"""Adaptive batching, which trades latency for throughput when one process has many live sources.

A stage costs nearly as much for a block of 10 ms as for one of 100 ms. So a busy process lets readings accumulate
before it reads them. All its floors then lag a little, instead of falling further and further behind.

Stages do their work inside `computing`, which measures the load. Each source asks its `BatchTimer` how long to wait.
Times come from `perf_counter`, because on Windows `monotonic` may advance in steps that are longer than a computation.
"""

import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

# These values were chosen by judgement. `benchmarks/floors.py` measures their effect.
TARGET_LOAD = 0.4
"""The target load. Readings are batched when a process's stages compute for more than this fraction of the time."""
MAX_INTERVAL_S = 0.4
"""The longest interval between two reads of a source."""
_MAX_INTERVAL_PER_SOURCE_S = 0.04  # A further limit, for each *other* source, so that a lone source never waits.
_MIN_INTERVAL_TO_SCALE_S = 0.005  # The interval is adjusted by multiplication, so it could never grow from zero.
_MIN_ADJUSTMENT_PERIOD_S = 0.25


class BatchTimer:
    """Paces the reads of one source. Use it only if the readings carry their own times, since it delays them."""

    def __init__(self) -> None:
        self._read_at = time.perf_counter()
        _load_controller.add_source(self)

    def next_wait_s(self) -> float:
        """Return how long to wait before the next read. Call it once after each read."""
        now = time.perf_counter()
        self._read_at = max(self._read_at + _load_controller.interval_s(now), now)
        return self._read_at - now


@contextmanager
def computing() -> Iterator[None]:
    """Run a stage's computation under a process-wide lock, and add its duration to the load. It must not block.

    numpy releases the GIL hundreds of times in one block of samples. If all the floors' threads computed at once, they
    would spend more time passing the GIL to each other than working.
    """
    with _load_controller.compute_lock:
        started_at = time.perf_counter()
        try:
            yield
        finally:
            _load_controller.computed_s += time.perf_counter() - started_at


class _LoadController:
    """Measures the load of the process, and scales the interval between reads by the load's ratio to its target.

    The load is measured in elapsed time rather than CPU time, so it also rises when the whole machine is busy.
    """

    def __init__(self) -> None:
        self.compute_lock = threading.Lock()
        self.computed_s = 0.0
        self._sources: weakref.WeakSet[BatchTimer] = weakref.WeakSet()
        self._interval_s = 0.0
        self._adjusted_at = time.perf_counter()
        self._computed_at_adjustment_s = 0.0
        self._lock = threading.Lock()

    def add_source(self, source: BatchTimer) -> None:
        """Count a source for as long as its timer exists."""
        with self._lock:
            self._sources.add(source)

    def interval_s(self, now: float) -> float:
        """Return the interval between reads, after adjusting it if at least two intervals have been measured."""
        with self._lock:
            elapsed_s = now - self._adjusted_at
            if elapsed_s >= max(_MIN_ADJUSTMENT_PERIOD_S, 2 * self._interval_s):
                computed_s = self.computed_s
                load_ratio = (computed_s - self._computed_at_adjustment_s) / elapsed_s / TARGET_LOAD
                self._adjusted_at, self._computed_at_adjustment_s = now, computed_s
                limit_s = min(_MAX_INTERVAL_PER_SOURCE_S * (len(self._sources) - 1), MAX_INTERVAL_S)
                self._interval_s = min(max(self._interval_s, _MIN_INTERVAL_TO_SCALE_S) * load_ratio, limit_s)
            return self._interval_s


_load_controller = _LoadController()

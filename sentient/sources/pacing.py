"""Plays recorded or simulated readings in real time, or at a multiple of it."""

import time
from collections.abc import Iterable, Iterator
from threading import Event

import numpy as np

from sentient.floor.blocks import Readings
from sentient.sources.source import BLOCK_S
from sentient.util.batching import BatchTimer

LONGEST_BLOCK_S = 0.5
"""The longest span of the source's clock in one block, at any speed and however late the reader is."""

# Above speed 1, latency does not matter, so blocks come up to this many times less often to save work.
_MAX_INTERVAL_FACTOR = 4
_MAX_CATCH_UP_S = 1.0  # After a longer stall, play continues from where it stopped instead of rushing to catch up.
_JUST_UNDER = 0.999  # Keeps a reading that lies exactly on a block's boundary out of the block, despite rounding.
_MAX_WAIT_S = 86400.0  # A very low speed could otherwise exceed the longest timeout that `Event.wait` accepts.


def paced(blocks: Iterable[Readings], speed: float, stop: Event) -> Iterator[Readings]:
    """Yield the same readings with the same times, in short blocks, each when its last reading is due.

    A reader that is late gets everything that is due as one block, which costs little more to process than a short one.

    Args:
        blocks: The readings, in blocks of any size.
        speed: How many times faster than real time to play.
        stop: Ends the playback when it is set, even in the middle of a wait.
    """
    span_s = min(BLOCK_S * speed * min(max(speed, 1), _MAX_INTERVAL_FACTOR), LONGEST_BLOCK_S)
    batch_timer = BatchTimer() if speed <= 1 else None
    pending = _PendingReadings(blocks)
    played_s, due = np.nan, time.perf_counter()
    while (first_s := pending.first_s()) is not None:
        block_end_s = pending.last_before(first_s + _JUST_UNDER * span_s)
        now = time.perf_counter()
        due = max(due + float(np.fmax(block_end_s - played_s, 0.0)) / speed, now - _MAX_CATCH_UP_S)
        if stop.wait(min(max(due - now, 0.0), _MAX_WAIT_S)):
            return
        late_s = (time.perf_counter() - due) * speed
        if late_s > span_s:
            pending.fill(min(block_end_s + late_s, first_s + LONGEST_BLOCK_S))
        extended_end_s = min(block_end_s + late_s, first_s + _JUST_UNDER * LONGEST_BLOCK_S)
        played_s = max(block_end_s, pending.last_before(extended_end_s))
        due += (played_s - block_end_s) / speed
        yield pending.take(played_s)
        if batch_timer and (rest_s := batch_timer.next_wait_s()):
            stop.wait(rest_s)


class _PendingReadings:
    """A buffer of readings to be played. One whose time is missing or goes back is due with the one before it."""

    def __init__(self, blocks: Iterable[Readings]) -> None:
        self._blocks = iter(blocks)
        self._buffered = Readings(np.empty(0), np.empty((0, 0)))
        self._due_times = np.empty(0)
        self._latest_s = np.nan
        self._failure: Exception | None = None

    def first_s(self) -> float | None:
        """Return the time of the next reading, or None at the end.

        An error from the input is raised only after all the readings before it have been taken.
        """
        self.fill(-np.inf)
        if len(self._due_times):
            return float(self._due_times[0])
        if self._failure:
            raise self._failure
        return None

    def fill(self, until_s: float) -> None:
        """Read input until the buffer holds a reading at or after `until_s`, or the input ends or fails."""
        while not self._failure and (not len(self._due_times) or self._due_times[-1] < until_s):
            try:
                self._append(next(self._blocks))
            except StopIteration:
                return
            except Exception as error:
                self._failure = error

    def last_before(self, time_s: float) -> float:
        """Return the last buffered time before `time_s`, or the first time if none is before it."""
        return float(self._due_times[max(int(np.searchsorted(self._due_times, time_s)) - 1, 0)])

    def take(self, until_s: float) -> Readings:
        """Remove and return the readings up to and including `until_s`."""
        count = int(np.searchsorted(self._due_times, until_s, "right"))
        buffered = self._buffered
        self._buffered = Readings(buffered.time_s[count:], buffered.values[count:])
        self._due_times = self._due_times[count:]
        return Readings(buffered.time_s[:count], buffered.values[:count])

    def _append(self, block: Readings) -> None:
        finite_times = np.where(np.isfinite(block.time_s), block.time_s, np.nan)
        due_times = np.fmax.accumulate(np.concatenate([[self._latest_s], finite_times]))
        self._latest_s = due_times[-1]
        first = int(np.isnan(due_times[1:]).sum())  # Readings before the first valid time are dropped.
        times, values = block.time_s[first:], block.values[first:]
        if len(self._due_times):
            times, values = (
                np.concatenate([self._buffered.time_s, times]),
                np.concatenate([self._buffered.values, values]),
            )
        self._buffered = Readings(times, values)
        self._due_times = np.concatenate([self._due_times, due_times[1 + first :]])

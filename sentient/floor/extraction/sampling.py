"""Puts readings of any rate onto the even 1 kHz grid. This is the core of the DAQ."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sentient.errors import InputError
from sentient.floor.blocks import CLIPPED, CONTACT_N, GAP, RATE_HZ, Floats, Readings, Samples
from sentient.floor.extraction.clock import Clock
from sentient.floor.layout import CellLayout, Layout

BRIDGED_MS = 35.0
"""A straight line bridges a gap up to this long, or up to `BRIDGED_PERIODS` of a slow sensor, with no flag."""
BRIDGED_PERIODS = 4.5
FILLED_MS = 2000.0
"""A longer gap, up to this, is filled and flagged. Over one that is longer still, the ticks skip ahead."""
_BACK_MS = 1000.0  # Stamps that go back by less are jitter.


class Sampler:
    """Interpolates between readings, so a tick comes out with the first reading at or after it."""

    def __init__(self, layout: Layout) -> None:
        if isinstance(layout, CellLayout):
            self._loads = slice(None)
            self._idle = 0.0
            self._limits = np.array([cell.limit or np.inf for cell in layout.cells])
        else:
            self._loads = slice(None, None, 3)
            self._idle = CONTACT_N  # A plate that was empty when it fell silent spoils nothing.
            self._limits = np.full(layout.plates, np.inf)
        self._clock = Clock()
        self._origin_s: float | None = None
        self._stamp = 0.0
        self._held = np.zeros(len(self._limits))
        self._held_since = np.zeros(len(self._limits))
        self._untimed = np.empty((0, layout.channels + 1))
        self._anchor: tuple[Floats, Floats] | None = None
        self._intervals = 0
        self._elapsed = 0.0
        self._tick = 0

    def feed(self, readings: Readings) -> list[Samples]:
        """The ticks that these readings complete: one block, or several where the signal was lost for long."""
        times, values = readings.time_s, readings.values
        usable = np.isfinite(times) & np.isfinite(values[:, self._loads]).any(axis=1)
        if not usable.all():
            times, values = times[usable], values[usable]
        if not len(times):
            return []
        stamps = self._stamps(times)
        rows = self._mend(stamps, values)
        self._untimed = np.concatenate([self._untimed, rows]) if len(self._untimed) else rows
        return self._interpolate(*self._clock.feed(stamps))

    def finish(self) -> list[Samples]:
        """The ticks that were still held back when the stream ended."""
        return self._interpolate(*self._clock.finish())

    def _stamps(self, times: Floats) -> Floats:
        """Milliseconds after the first reading, to the microsecond, and never going back."""
        if self._origin_s is None:
            self._origin_s = float(times[0])
        stamps = np.round((times - self._origin_s) * RATE_HZ, 3)
        rising = np.maximum(np.maximum.accumulate(stamps), self._stamp)
        back = rising - stamps > _BACK_MS
        if back.any():
            row = back.argmax()
            reached = self._origin_s + rising[row] / RATE_HZ
            raise InputError(f"time goes back from {reached:g} s to {times[row]:g} s; keep each take in its own file")
        self._stamp = float(rising[-1])
        return rising

    def _mend(self, stamps: Floats, values: Floats) -> Floats:
        """The values and a column of flags. A load that is missing beside others holds its last value."""
        rows = np.column_stack([values, np.zeros(len(values))])
        loads = rows[:, :-1][:, self._loads]
        missing = ~np.isfinite(loads)
        since = stamps[-1:]
        if missing.any():
            source = np.maximum.accumulate(np.where(missing, 0, np.arange(1, len(loads) + 1)[:, None]), axis=0)
            loads[:] = np.take_along_axis(np.vstack([self._held, loads]), source, axis=0)
            since = np.where(source > 0, stamps[source - 1], self._held_since)
            rows[:, -1] = GAP * ((stamps[:, None] - since > BRIDGED_MS) & (np.abs(loads) >= self._idle)).any(axis=1)
        self._held, self._held_since[:] = loads[-1].copy(), since[-1]
        rows[:, -1] += CLIPPED * (np.abs(loads) >= self._limits).any(axis=1)
        return rows

    def _interpolate(self, times: Floats, seen: Floats) -> list[Samples]:
        if not len(times):
            return []
        rows, self._untimed = self._untimed[: len(times)], self._untimed[len(times) :]
        anchor_time, anchor_row = self._anchor or (times[:1] - 1e-3, rows[:1])
        times, rows = np.concatenate([anchor_time, times]), np.concatenate([anchor_row, rows])
        self._anchor = times[-1:], rows[-1:].copy()
        steps = np.diff(times)
        flags = rows[1:, -1].astype(np.uint8)
        flags[self._too_long(steps)] |= GAP
        blocks = []
        edges = [0, *(np.flatnonzero(steps > FILLED_MS) + 1).tolist(), len(times)]
        for first, stop in pairwise(edges):
            ticks = np.arange(max(self._tick, np.ceil(times[first])), np.floor(times[stop - 1]) + 1)
            if not len(ticks):
                continue
            self._tick = int(ticks[-1]) + 1
            after = np.maximum(np.searchsorted(times, ticks), 1)
            values = rows.take(after, axis=0)[:, :-1]
            behind = ((times[after] - ticks) / steps[after - 1])[:, None]
            if behind.any():
                with np.errstate(invalid="ignore"):
                    values += np.where(behind > 0, behind * (rows.take(after - 1, axis=0)[:, :-1] - values), 0.0)
            blocks.append(
                Samples(self._origin_s or 0.0, int(ticks[0]), seen[after - 1] / RATE_HZ, flags[after - 1], values)
            )
        return blocks

    def _too_long(self, steps: Floats) -> NDArray[np.bool_]:
        """Which intervals are gaps, judged by the mean period of those before them."""
        elapsed = np.cumsum(np.concatenate([[self._elapsed], np.minimum(steps, 250.0)]))
        count = self._intervals + np.arange(len(steps)) - 1
        self._intervals, self._elapsed = self._intervals + len(steps), float(elapsed[-1])
        return np.asarray((steps > BRIDGED_MS) & (steps * count > BRIDGED_PERIODS * elapsed[:-1]))

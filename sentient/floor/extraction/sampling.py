"""Resamples readings of any rate to an even 1 kHz. This is the core of the DAQ (data acquisition) service."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sentient.errors import InputError
from sentient.floor.blocks import CLIPPED, CONTACT_N, GAP, RATE_HZ, Floats, Readings, Samples
from sentient.floor.extraction.ceilings import CeilingDetector
from sentient.floor.extraction.clock import StampCorrector
from sentient.floor.extraction.false_readings import FalseReadingFilter
from sentient.floor.layout import CellLayout, Layout, force_channels

BRIDGED_MS = 35.0
"""A gap up to this long is interpolated without a flag. It is short against any phase of a movement."""
BRIDGED_PERIODS = 4.5
"""So is a gap of up to this many of the sensor's mean periods, which matters for a slow sensor."""
FILLED_MS = 2000.0
"""A longer gap, up to this, is interpolated and flagged. Over one that is longer still, the ticks skip ahead."""
_JITTER_MS = 1000.0  # Stamps that go back by less than this are jitter.
_LONGEST_PERIOD_MS = 250.0  # A longer interval counts as this much in the mean period.


class Sampler:
    """Interpolates linearly between one floor's readings. A tick is ready once a reading at or after it arrives.

    On the way it fills in missing values, removes single false readings, and flags gaps and clipping.
    """

    def __init__(self, layout: Layout) -> None:
        if isinstance(layout, CellLayout):
            self._least_load = 0.0
            self._limits = np.array([cell.limit or np.inf for cell in layout.cells])
        else:
            self._least_load = CONTACT_N  # Missing values of a plate that was empty do not count as a gap.
            self._limits = np.full(layout.plates, np.inf)
        # A lone channel has nothing to be compared with. Its flat top is found later, in each movement.
        self._ceilings = CeilingDetector(len(self._limits)) if len(self._limits) > 1 else None
        columns_per_force = layout.channels // len(self._limits)
        self._force_columns, self._zeros, self._gains = force_channels(layout)
        self._filter = FalseReadingFilter(self._force_columns, self._zeros, self._gains, columns_per_force)
        self._clock = StampCorrector()
        self._origin_s: float | None = None
        self._last_stamp = 0.0
        self._last_forces = np.zeros(len(self._limits))
        self._last_force_stamps = np.zeros(len(self._limits))
        self._rows_without_time = np.empty((0, layout.channels + 1))
        self._decided_at = np.empty(0)
        self._last_reading: tuple[Floats, Floats] | None = None
        self._intervals = 0
        self._elapsed = 0.0
        self._next_tick = 0

    def feed(self, readings: Readings) -> list[Samples]:
        """Return the ticks that these readings complete: one block, or several if the signal was lost for long.

        Raises:
            InputError: The readings' times go back by more than jitter explains.
        """
        times, values = readings.time_s, readings.values
        usable = np.isfinite(times) & np.isfinite(values[:, self._force_columns]).any(axis=1)
        if not usable.all():
            times, values = times[usable], values[usable]
        if not len(times):
            return []
        stamps = self._stamps(times)
        return self._resample(*self._filter.feed(stamps, self._fill_missing(stamps, values)))

    def finish(self) -> list[Samples]:
        """Return the ticks that were still held back when the stream ended."""
        return self._resample(*self._filter.finish()) + self._interpolate(*self._clock.finish())

    def _resample(self, stamps: Floats, rows: Floats, decided_at: Floats) -> list[Samples]:
        if not len(stamps):
            return []
        loads = rows[:, self._force_columns]
        clipped = (np.abs(loads) >= self._limits).any(axis=1)
        if self._ceilings:
            clipped |= self._ceilings.feed((loads - self._zeros) * self._gains)
        rows[:, -1] += CLIPPED * clipped
        if len(self._rows_without_time):
            rows, decided_at = np.concatenate([self._rows_without_time, rows]), np.append(self._decided_at, decided_at)
        self._rows_without_time, self._decided_at = rows, decided_at
        return self._interpolate(*self._clock.feed(stamps))

    def _stamps(self, times: Floats) -> Floats:
        """Milliseconds after the first reading, to the microsecond, and never going back."""
        if self._origin_s is None:
            self._origin_s = float(times[0])
        stamps = np.round((times - self._origin_s) * RATE_HZ, 3)
        rising = np.maximum(np.maximum.accumulate(stamps), self._last_stamp)
        back = rising - stamps > _JITTER_MS
        if back.any():
            row = back.argmax()
            reached = self._origin_s + rising[row] / RATE_HZ
            raise InputError(f"time goes back from {reached:g} s to {times[row]:g} s; keep each take in its own file")
        self._last_stamp = float(rising[-1])
        return rising

    def _fill_missing(self, stamps: Floats, values: Floats) -> Floats:
        """Return the values with a last column of flags. A force that is missing keeps its last value."""
        rows = np.column_stack([values, np.zeros(len(values))])
        loads = rows[:, self._force_columns]
        missing = ~np.isfinite(loads)
        since = stamps[-1:]
        if missing.any():
            source = np.maximum.accumulate(np.where(missing, 0, np.arange(1, len(loads) + 1)[:, None]), axis=0)
            loads[:] = np.take_along_axis(np.vstack([self._last_forces, loads]), source, axis=0)
            since = np.where(source > 0, stamps[source - 1], self._last_force_stamps)
            rows[:, -1] = GAP * ((stamps[:, None] - since > BRIDGED_MS) & (np.abs(loads) >= self._least_load)).any(
                axis=1
            )
        self._last_forces, self._last_force_stamps[:] = loads[-1].copy(), since[-1]
        return rows

    def _interpolate(self, times: Floats, known_at: Floats) -> list[Samples]:
        if not len(times):
            return []
        rows, self._rows_without_time = self._rows_without_time[: len(times)], self._rows_without_time[len(times) :]
        known_at, self._decided_at = (
            np.maximum(known_at, self._decided_at[: len(times)]),
            self._decided_at[len(times) :],
        )
        last_time, last_row = self._last_reading or (times[:1] - 1e-3, rows[:1])
        times, rows = np.concatenate([last_time, times]), np.concatenate([last_row, rows])
        self._last_reading = times[-1:], rows[-1:].copy()
        steps = np.diff(times)
        flags = rows[1:, -1].astype(np.uint8)
        flags[self._is_gap(steps)] |= GAP
        blocks = []
        edges = [0, *(np.flatnonzero(steps > FILLED_MS) + 1).tolist(), len(times)]
        for first, stop in pairwise(edges):
            ticks = np.arange(max(self._next_tick, np.ceil(times[first])), np.floor(times[stop - 1]) + 1)
            if not len(ticks):
                continue
            self._next_tick = int(ticks[-1]) + 1
            after = np.maximum(np.searchsorted(times, ticks), 1)
            values = rows.take(after, axis=0)[:, :-1]
            share_of_earlier = ((times[after] - ticks) / steps[after - 1])[:, None]
            if share_of_earlier.any():
                with np.errstate(invalid="ignore"):
                    values += np.where(
                        share_of_earlier > 0, share_of_earlier * (rows.take(after - 1, axis=0)[:, :-1] - values), 0.0
                    )
            blocks.append(
                Samples(self._origin_s or 0.0, int(ticks[0]), known_at[after - 1] / RATE_HZ, flags[after - 1], values)
            )
        return blocks

    def _is_gap(self, steps: Floats) -> NDArray[np.bool_]:
        """Whether each interval is a gap, judged by the mean period of those before them."""
        elapsed = np.cumsum(np.concatenate([[self._elapsed], np.minimum(steps, _LONGEST_PERIOD_MS)]))
        count = self._intervals + np.arange(len(steps)) - 1
        self._intervals, self._elapsed = self._intervals + len(steps), float(elapsed[-1])
        return np.asarray((steps > BRIDGED_MS) & (steps * count > BRIDGED_PERIODS * elapsed[:-1]))

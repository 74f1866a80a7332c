"""Monitors a source's readings, to measure their real rate and to find dead or saturated cells."""

from collections import deque

import numpy as np

from sentient.floor.blocks import Floats, Readings
from sentient.floor.layout import CellLayout
from sentient.sources.source import Source

WINDOW_S = 2.0
"""The length of each assessment window, on the source's clock. It was chosen by judgement."""
_LOAD_CHANGE_N = 200.0  # A change in one cell that the others of its tile must also register. Chosen by judgement.
_RECENT_BLOCKS = 16  # A cell's newest value is sought in so many blocks, since one may lack it. Chosen by judgement.


class SensorHealth:
    """The health of one source, updated once in each window. Its attributes may be read from any thread.

    A cell is dead if it gives no values, or if it keeps one value while other cells change. It stays dead until it
    changes again. On a source that is not `noisy`, a working cell can also rest at one value. There, a cell is only
    dead if another cell of the same tile changed by more than `_LOAD_CHANGE_N`.

    Attributes:
        rate_hz: The measured rate of readings, or None until the first window is complete.
        dead: The channels of the dead cells, counted from 0.
        saturated: The channels of the cells that reached their limit in the last window.
        spread: Each cell's highest reading minus its lowest in the last window. It is NaN if the cell gave none.
    """

    _minimum: Floats
    _maximum: Floats

    def __init__(self, source: Source | None = None) -> None:
        """Monitor a floor's source. Without one, as for a wearable, only the rate is measured."""
        self.rate_hz: float | None = None
        self.dead: tuple[int, ...] = ()
        self.saturated: tuple[int, ...] = ()
        self._noisy = source is not None and source.noisy
        layout = source.layout if source and isinstance(source.layout, CellLayout) else CellLayout((), ())
        self._tiles = [list(tile) for tile in layout.tiles]
        self._gains = np.array([abs(cell.gain) for cell in layout.cells])
        self._limits = np.array([cell.limit or np.inf for cell in layout.cells])
        self.spread: Floats = np.full(layout.channels, np.nan)
        self._recent: deque[Floats] = deque(maxlen=_RECENT_BLOCKS)
        self._latest_s = -np.inf
        self._start_window()

    def feed(self, readings: Readings) -> None:
        """Take the source's next block of readings. Every block must be passed in."""
        times = readings.time_s[np.isfinite(readings.time_s)]
        if not len(times):
            return
        if times[0] - self._latest_s > WINDOW_S:  # An outage must not count towards the rate.
            self._recent.clear()
            self._start_window()
            self._window_start_s, self._count = float(times[0]), -1
        self._recent.append(readings.values)
        cells = readings.values[:, : len(self._limits)]
        self._minimum = np.fmin(self._minimum, np.fmin.reduce(cells))
        self._maximum = np.fmax(self._maximum, np.fmax.reduce(cells))
        self._count += len(times)
        self._latest_s = float(times[-1])
        if self._latest_s - self._window_start_s >= WINDOW_S:
            self._assess_window()
            self._start_window()

    def newest(self, channels: int) -> Floats:
        """Return the newest value of each of the source's channels, or NaN for one that has given none lately."""
        values = np.concatenate([np.full((1, channels), np.nan), *self._recent.copy()])
        rows = (np.isfinite(values) * np.arange(len(values))[:, None]).max(axis=0)
        return np.asarray(values[rows, np.arange(channels)])

    def _start_window(self) -> None:
        self._window_start_s, self._count = self._latest_s, 0
        self._minimum = self._maximum = np.full(len(self._limits), np.nan)

    def _assess_window(self) -> None:
        self.rate_hz = self._count / (self._latest_s - self._window_start_s)
        saturated = np.fmax(-self._minimum, self._maximum) >= self._limits
        self.spread = self._maximum - self._minimum
        ranges = np.nan_to_num(self.spread, posinf=0.0)
        suspect = np.isnan(self._minimum) | (self._noisy and ranges.any())
        suspect[list(self.dead)] = True
        for tile in self._tiles:
            suspect[tile] |= (ranges * self._gains)[tile].max() > _LOAD_CHANGE_N
        self.saturated = tuple(np.flatnonzero(saturated).tolist())
        self.dead = tuple(np.flatnonzero(suspect & (ranges == 0) & ~saturated).tolist())

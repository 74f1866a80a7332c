"""Times the strides that an accelerometer feels, wherever it is worn and however it lies."""

import numpy as np

from sentient.wearables.rhythm import GRID_HZ, HOP_S, LONGEST_S, Windows, rhythm, smoothed, summit
from sentient.wearables.signal import Array, Signal

_LEAD = 0.3
"""The share of a stride that is compared before its mark. The rest lies after it."""
_VARIES = 0.25
"""The share by which a stride may be longer or shorter than the one before."""
_LEAST_LIKENESS = 0.5
_MEMORY = 0.7
"""The share of the pattern that outlasts a stride."""


class StrideFinder:
    """Gives the times of one foot's strides, not of steps, about two seconds after each.

    A bout's first mark is its hardest jolt. Each later one lies where the signal is most like the strides so far.
    So the marks keep to one point of the cycle, which need not be the heel's strike.
    """

    def __init__(self) -> None:
        self._windows = Windows()
        self._pattern: Array | None = None
        self._last_s = -np.inf
        self._stride_s = 0.0

    def feed(self, signal: Signal) -> list[float]:
        found = []
        for window in self._windows.feed(signal):
            if self._pattern is None:
                found += self._begin(window)
            while self._pattern is not None and self._is_due(window):
                found += self._follow(window, self._pattern)
        return found

    def _begin(self, window: Signal) -> list[float]:
        if (found := rhythm(window)) is None or found.likeness < _LEAST_LIKENESS:
            return []
        values, length = found.acceleration, round(found.stride_s * GRID_HZ)
        lead = round(_LEAD * length)
        first = max(round(LONGEST_S * GRID_HZ) - length, lead)
        mark = first + int(np.argmax(np.linalg.norm(values[first : first + length], axis=1)))
        mark_s = float(window.time_s[0]) + mark / GRID_HZ
        if mark_s < self._last_s + found.stride_s / 2:
            return []
        self._pattern = values[mark - lead : mark - lead + length]
        self._last_s, self._stride_s = mark_s, found.stride_s
        return [mark_s]

    def _is_due(self, window: Signal) -> bool:
        """Whether the next window would start too late to hold the earliest that the next stride can be."""
        return bool(self._last_s + (1 - _VARIES - _LEAD) * self._stride_s < window.time_s[0] + HOP_S + 0.1)

    def _follow(self, window: Signal, pattern: Array) -> list[float]:
        self._pattern = None
        values = smoothed(window)[:, :3]
        stretches = np.lib.stride_tricks.sliding_window_view(values, len(pattern), axis=0).swapaxes(1, 2)
        marks_s = window.time_s[0] + (np.arange(len(stretches)) + round(_LEAD * len(pattern))) / GRID_HZ
        near = np.abs(marks_s - self._last_s - self._stride_s) <= _VARIES * self._stride_s
        if near.sum() < 3:
            return []
        stretches, marks_s = stretches[near], marks_s[near]
        new, old = stretches - stretches.mean(axis=1, keepdims=True), pattern - pattern.mean(axis=0)
        likeness = 2 * (new * old).sum(axis=(1, 2)) / np.maximum((new**2 + old**2).sum(axis=(1, 2)), 1e-9)
        best = int(np.argmax(likeness))
        if likeness[best] < _LEAST_LIKENESS or best in (0, len(likeness) - 1):
            return []
        mark_s = float(marks_s[0] + summit(likeness, best) / GRID_HZ)
        self._pattern = _MEMORY * pattern + (1 - _MEMORY) * stretches[best]
        self._last_s, self._stride_s = mark_s, (self._stride_s + mark_s - self._last_s) / 2
        return [mark_s]

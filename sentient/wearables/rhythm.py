"""Cuts a stream into overlapping windows, and finds the stride that repeats in each. No axis is preferred."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sentient.errors import InputError
from sentient.wearables.signal import ACCELEROMETER, GYROSCOPE, STANDARD_GRAVITY_MS2, Array, Signal

SHORTEST_S, LONGEST_S = 0.76, 1.8
"""Of a stride, which is two steps."""
WINDOW_S = 2 * LONGEST_S
HOP_S = 0.5
GRID_HZ = 50
GAP_S = 0.5
"""A window with a longer gap holds no stride."""
LEAST_MS2 = 0.4
"""Root mean square of the smoothed acceleration about its mean. Anything less is stillness."""
LEAST_LIKENESS = 0.4
"""Of one stride to the next."""

_SMOOTHING = np.hanning(9) / np.hanning(9).sum()


@dataclass(frozen=True)
class Rhythm:
    """Two strides, one on each side of the middle of a window."""

    stride_s: float
    likeness: float
    """2 a·b / (a·a + b·b) of their accelerations about the mean: 1 if they are the same."""


def accelerations(signal: Signal) -> Array:
    if not signal.has(ACCELEROMETER) and signal.has([f"linear_{name}" for name in ACCELEROMETER]):
        raise InputError(
            f"{signal.name}: its acceleration has had gravity taken out, and gait needs gravity to tell up from down. "
            'Record "Acceleration with g" in phyphox, or "Total Acceleration" in Sensor Logger'
        )
    return signal.columns(ACCELEROMETER)


class Windows:
    """Gives a window of `WINDOW_S` each `HOP_S`, the same however the stream is cut into blocks.

    A window has the accelerometer, and the gyroscope if the stream has one. It ends with the first sample that
    completes it. Samples with no acceleration are passed over.
    """

    def __init__(self) -> None:
        self._held: Signal | None = None
        self._start_s = -math.inf

    def feed(self, signal: Signal) -> Iterator[Signal]:
        known = np.isfinite(accelerations(signal)).all(axis=1)
        new = signal.only(ACCELEROMETER + GYROSCOPE if signal.has(GYROSCOPE) else ACCELEROMETER).rows(known)
        if (old := self._held) and old.channels == new.channels:
            new = Signal(new.name, new.channels, np.append(old.time_s, new.time_s), np.vstack([old.values, new.values]))
        time_s = new.time_s
        while (first := int(np.searchsorted(time_s, self._start_s))) < len(new):
            if time_s[first] - self._start_s > GAP_S:
                self._start_s = float(time_s[first])
            if (last := int(np.searchsorted(time_s, self._start_s + WINDOW_S))) == len(new):
                break
            self._start_s += HOP_S
            yield new.rows(slice(first, last + 1))
        self._held = new.rows(slice(first, None))


def middle_s(window: Signal) -> float:
    return float(window.time_s[0]) + LONGEST_S


def smoothed(window: Signal) -> Array:
    """The window's acceleration at `GRID_HZ` from its start, without what is faster than about 6 Hz."""
    time_s, values = window.time_s - window.time_s[0], window.values[:, :3]
    areas = np.vstack([np.zeros(3), np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(time_s)[:, None], axis=0)])
    edges_s = np.minimum(np.arange(round(WINDOW_S * GRID_HZ) + 1) / GRID_HZ, time_s[-1])
    means = [np.diff(np.interp(edges_s, time_s, area)) / np.maximum(np.diff(edges_s), 1e-9) for area in areas.T]
    reach = len(_SMOOTHING) // 2
    padded = np.clip(np.arange(-reach, len(edges_s) - 1 + reach), 0, len(edges_s) - 2)
    return np.column_stack([np.convolve(mean[padded], _SMOOTHING, "valid") for mean in means])


def rhythm(window: Signal) -> Rhythm | None:
    """The stride at which the acceleration before the window's middle is most like that after it, if any is.

    There is none in stillness, in movement that does not repeat, over a gap, or where the mean is far from gravity.
    """
    if len(window) < 2 or np.diff(window.time_s).max() > GAP_S or np.abs(window.values[:, :3]).max() > 1e4:
        return None
    values = smoothed(window)
    if not 0.5 < np.linalg.norm(values.mean(axis=0)) / STANDARD_GRAVITY_MS2 < 2:
        return None
    values -= values.mean(axis=0)
    middle = len(values) // 2
    lags = np.arange(round(SHORTEST_S * GRID_HZ), middle + 1)[:, None]
    inside = (np.arange(middle) < lags)[..., None]
    before, after = values[middle - lags + np.arange(middle)] * inside, values[middle:] * inside
    mean = (before + after).sum(axis=1, keepdims=True) / (2 * lags[..., None]) * inside
    before, after = before - mean, after - mean
    power = (before**2 + after**2).sum(axis=(1, 2))
    likeness = 2 * (before * after).sum(axis=(1, 2)) / np.maximum(power, 1e-9)
    peaks = 1 + np.flatnonzero((likeness[1:-1] > likeness[:-2]) & (likeness[1:-1] >= likeness[2:]))
    if not len(peaks):
        return None
    best = peaks[np.argmax(likeness[peaks] - 0.15 * lags[peaks, 0] / GRID_HZ)]  # three steps repeat nearly as two do
    left, top, right = likeness[best - 1 : best + 2]
    if top < LEAST_LIKENESS or power[best] / (2 * lags[best, 0]) < LEAST_MS2**2:
        return None
    return Rhythm(float(lags[best, 0] + (left - right) / (2 * (left - 2 * top + right))) / GRID_HZ, float(top))

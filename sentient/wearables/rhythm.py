"""Cuts a stream into overlapping windows, and finds the stride that repeats in each. No axis is preferred."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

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
LEAST_LIKENESS = 0.3
"""Of one stride to the next."""

_SHORTER_PER_S = 0.15
"""The shorter stride is favoured by so much likeness, since on the trunk three steps repeat nearly as two do."""
_LEAST_READINGS = 40
_WILD = 1e4
"""No sensor on a person reads as much, in SI units."""
_HALF = round(LONGEST_S * GRID_HZ)
_LAGS = np.arange(round(SHORTEST_S * GRID_HZ), _HALF + 1)
_SPANS = (np.add.outer(np.arange(_HALF), np.arange(_HALF)) + 1).ravel()
_EDGES_S = np.arange(2 * _HALF + 1) / GRID_HZ
_SMOOTHING = 1 + np.cos(np.pi * np.clip(np.subtract.outer(np.arange(2 * _HALF), np.arange(2 * _HALF)) / 4, -1, 1))


@dataclass(frozen=True)
class Rhythm:
    """Two strides, one on each side of the middle of a window."""

    stride_s: float
    likeness: float
    """2 a·b / (a·a + b·b) about their mean, averaged over the sensors: 1 if they are the same."""
    acceleration: Array
    """Of the whole window, as `smoothed` gives it."""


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
        known = np.isfinite(accelerations(signal).sum(axis=1))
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
            yield _usable(new.rows(slice(first, last + 1)))
        self._held = new.rows(slice(first, None))


def _usable(window: Signal) -> Signal:
    """With the gyroscope's missing values filled in, or without a gyroscope that is stuck or has few readings."""
    known = np.isfinite(window.values).all(axis=1)
    rates = window.values[known, 3:]
    if not rates.size or len(rates) < min(len(window), _LEAST_READINGS) or not 0 < np.ptp(rates, axis=0).max() < _WILD:
        return window.only(ACCELEROMETER)
    if known.all():
        return window
    filled = [np.interp(window.time_s, window.time_s[known], column) for column in rates.T]
    return replace(window, values=np.column_stack([window.values[:, :3], *filled]))


def middle_s(window: Signal) -> float:
    return float(window.time_s[0]) + LONGEST_S


def smoothed(window: Signal) -> Array:
    """The window's values at `GRID_HZ` from its start, without what is faster than about 6 Hz."""
    time_s, values = window.time_s - window.time_s[0], window.values
    areas = np.zeros_like(values)
    np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(time_s)[:, None], axis=0, out=areas[1:])
    at_edges = np.array([np.interp(_EDGES_S, time_s, area) for area in areas.T]).T
    inside_s = np.diff(np.minimum(_EDGES_S, time_s[-1]))
    return np.asarray((_SMOOTHING @ np.diff(at_edges, axis=0)) / np.maximum(_SMOOTHING @ inside_s, 1e-9)[:, None])


def rhythm(window: Signal) -> Rhythm | None:
    """The stride at which what comes before the window's middle is most like what comes after it, if any is.

    There is none in stillness, in movement that does not repeat, over a gap, or where the mean is far from gravity.
    """
    if len(window) < 2 or np.diff(window.time_s).max() > GAP_S or np.abs(window.values).max() > _WILD:
        return None
    values = smoothed(window)
    if not 0.5 < np.linalg.norm(values[:, :3].mean(axis=0)) / STANDARD_GRAVITY_MS2 < 2:
        return None
    each, power = zip(*(_likeness(values[:, at : at + 3]) for at in range(0, values.shape[1], 3)), strict=True)
    likeness = np.mean(each, axis=0)
    peaks = 1 + np.flatnonzero((likeness[1:-1] > likeness[:-2]) & (likeness[1:-1] >= likeness[2:]))
    if not len(peaks):
        return None
    best = peaks[np.argmax(likeness[peaks] - _SHORTER_PER_S * _LAGS[peaks] / GRID_HZ)]
    if likeness[best] < LEAST_LIKENESS or power[0][best] < LEAST_MS2**2:
        return None
    return Rhythm(float(_LAGS[0] + summit(likeness, best)) / GRID_HZ, float(likeness[best]), values[:, :3])


def summit(values: Array, peak: int) -> float:
    """Where a parabola through a peak and its neighbours is highest."""
    left, top, right = values[peak - 1 : peak + 2]
    return float(peak + (left - right) / (2 * (left - 2 * top + right)))


def _likeness(values: Array) -> tuple[Array, Array]:
    """For each of `_LAGS`, the likeness of one sensor's stretches on both sides of the middle, and their variance."""
    back, on = values[_HALF - 1 :: -1], values[_HALF:]
    products = np.bincount(_SPANS, (back @ on.T).ravel())[_LAGS]
    level = (np.cumsum(back + on, axis=0)[_LAGS - 1] ** 2).sum(axis=1) / (2 * _LAGS)
    power = np.cumsum((back**2 + on**2).sum(axis=1))[_LAGS - 1] - level
    return (2 * products - level) / np.maximum(power, 1e-6), power / (2 * _LAGS)

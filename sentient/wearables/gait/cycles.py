"""A walk as the default method sees it: the harmonics of its strides, in a frame fixed by gravity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.rhythm import middle_s, rhythm, smoothed
from sentient.wearables.signal import STANDARD_GRAVITY_MS2, Array, Signal

Complex = NDArray[np.complex128]

HARMONICS = 8
"""Of the stride. They lie below 10 Hz, so every rate from 20 Hz up sees the same."""
MOST_CYCLES = 40
"""Of one walk, evenly spread over it."""
PACE = 0.15
"""A walk's cycles are within this share of its usual stride."""
REGULARITY = 0.7
"""And they repeat at least this share as well as its usual one."""
_FALLING_MS2, _FLIGHT = 0.35 * STANDARD_GRAVITY_MS2, 0.2
"""A runner is in the air for a larger share of the time."""
_SLOW = 0.01
"""The least share of the acceleration's power that is at the rates of stride and step. A vibration has less."""


@dataclass(frozen=True)
class Cycle:
    time_s: float
    """Of the middle of the two strides that it is the mean of."""
    stride_s: float
    likeness: float
    harmonics: Complex
    """By sensor (accelerometer, then gyroscope if there is one), harmonic, and direction (up, then two level ones)."""


def cycle_in(window: Signal) -> Cycle | None:
    """The cycle at a window's middle, or None if that is not walking.

    Harmonic k is the mean of x(t) exp(-2πikt / stride) under a Hann window of two strides. It is taken from the
    samples as they came, so no interpolation dulls a slow device's signal.
    """
    if (found := rhythm(window)) is None or (np.linalg.norm(smoothed(window), axis=1) < _FALLING_MS2).mean() > _FLIGHT:
        return None
    sensors = [values for values in np.hsplit(window.values, window.values.shape[1] // 3) if _senses(values)]
    phase = (window.time_s - middle_s(window)) / found.stride_s
    weights = np.gradient(phase) * (1 + np.cos(np.pi * np.clip(phase, -1, 1)))
    weights /= weights.sum()
    waves = np.exp(-2j * np.pi * np.arange(1, HARMONICS + 1)[:, None] * phase) * weights
    frame = _frame(weights @ sensors[0])
    values = [_filled(window.time_s, one) for one in sensors]
    harmonics = np.array([waves @ (one - weights @ one) @ frame for one in values])
    if 2 * (np.abs(harmonics[0, :2]) ** 2).sum() < _SLOW * (weights @ (values[0] - weights @ values[0]) ** 2).sum():
        return None
    return Cycle(middle_s(window), found.stride_s, found.likeness, harmonics)


def _senses(values: Array) -> bool:
    """A gyroscope that is stuck, or has few readings, counts as none."""
    known = values[np.isfinite(values).all(axis=1)]
    return bool(len(known) >= min(len(values), 8 * HARMONICS) * 0.9 and 0 < np.ptp(known, axis=0).max() < 1e5)


def _filled(time_s: Array, values: Array) -> Array:
    known = np.isfinite(values).all(axis=1)
    return np.column_stack([np.interp(time_s, time_s[known], column) for column in values[known].T])


def _frame(gravity: Array) -> Array:
    """Right-handed columns, of which the first points up. The heading of the others is arbitrary."""
    up = gravity / np.linalg.norm(gravity)
    level = np.cross(up, np.eye(3)[np.argmin(np.abs(up))])
    level /= np.linalg.norm(level)
    return np.column_stack([up, level, np.cross(up, level)])


@dataclass(frozen=True, eq=False)
class Cycles:
    """The steady cycles of one walk. Each array has a row for each."""

    time_s: Array
    stride_s: Array
    harmonics: Complex

    @classmethod
    def steady(cls, found: Sequence[Cycle]) -> Self:
        """Without turns, stumbles, starts and stops. The usual stride is the one with most likeness near it."""
        likeness, pace = np.array([(one.likeness, np.log(one.stride_s)) for one in found]).T
        usual = max(np.unique(pace.round(2)), key=lambda one: likeness**2 @ np.maximum(PACE - np.abs(pace - one), 0))
        near = np.abs(pace - usual) < PACE
        kept = [found[at] for at in np.flatnonzero(near & (likeness >= REGULARITY * np.median(likeness[near])))]
        if 2 * len(whole := [one for one in kept if len(one.harmonics) == 2]) >= len(kept):
            kept = whole
        kept = [kept[at] for at in np.linspace(0, len(kept) - 1, min(len(kept), MOST_CYCLES)).round().astype(int)]
        sensors = min(len(one.harmonics) for one in kept)
        time_s, stride_s = np.array([(one.time_s - kept[0].time_s, one.stride_s) for one in kept]).T
        return cls(time_s, stride_s, np.array([one.harmonics[:sensors] for one in kept]))

    @property
    def sensors(self) -> int:
        """2 with a gyroscope, and 1 without."""
        return int(self.harmonics.shape[1])

    @cached_property
    def shapes(self) -> tuple[Complex, Array]:
        """The harmonics, each times the root of its number, with each sensor's at length 1; and the log lengths."""
        tilted = self.harmonics * np.sqrt(np.arange(1, HARMONICS + 1))[:, None]
        lengths = np.maximum(np.linalg.norm(tilted, axis=(2, 3)), 1e-9)
        return tilted / lengths[..., None, None], np.log(lengths)

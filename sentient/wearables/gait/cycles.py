"""A walk as the default method sees it: the harmonics of its strides, in a frame fixed by gravity."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.rhythm import WINDOW_S, middle_s, rhythm
from sentient.wearables.signal import STANDARD_GRAVITY_MS2, Array, Signal

Complex = NDArray[np.complex128]

HARMONICS, FEW_HARMONICS, FAST_HZ = 14, 8, 30
"""Of the stride. A device slower than `FAST_HZ` gives only the few that lie below 10 Hz."""
MOST_CYCLES = 40
"""Of one walk, evenly spread over it."""
PACE = 0.3
"""A walk's cycles are within this log ratio of its usual stride."""
REGULARITY = 0.7
"""And they repeat at least this share as well as its usual one."""
_BEYOND_CHANCE = {1: 0.5, 2: 0.4}
"""The likeness that random movement hardly ever reaches, by the number of sensors."""
_NEAR_S = 5.0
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
    found = rhythm(window)
    if found is None or (np.linalg.norm(found.acceleration, axis=1) < _FALLING_MS2).mean() > _FLIGHT:
        return None
    phase = (window.time_s - middle_s(window)) / found.stride_s
    weights = np.gradient(phase) * (1 + np.cos(np.pi * np.clip(phase, -1, 1)))
    weights /= weights.sum()
    count = HARMONICS if len(window) >= FAST_HZ * WINDOW_S else FEW_HARMONICS
    waves = np.exp(-2j * np.pi * np.arange(1, count + 1)[:, None] * phase) * weights
    mean = weights @ window.values
    motion = window.values - mean
    harmonics = (waves @ motion).reshape(count, -1, 3).swapaxes(0, 1) @ _frame(mean[:3])
    if 2 * (np.abs(harmonics[0, :2]) ** 2).sum() < _SLOW * (weights @ motion[:, :3] ** 2).sum():
        return None
    return Cycle(middle_s(window), found.stride_s, found.likeness, harmonics)


def walking(found: Sequence[Cycle]) -> list[Cycle]:
    """The cycles within a few seconds of one that repeats better than chance would have it."""
    clear_s = np.array([one.time_s for one in found if one.likeness >= _BEYOND_CHANCE[len(one.harmonics)]])
    return [one for one in found if (np.abs(clear_s - one.time_s) <= _NEAR_S).any()]


def _frame(gravity: Array) -> Array:
    """Right-handed columns, of which the first points up. The heading of the others is arbitrary."""
    x, y, z = gravity / np.linalg.norm(gravity)
    sign = 1.0 if z >= 0 else -1.0
    a = -1 / (sign + z)
    return np.array(
        [[x, y, z], [1 + sign * x * x * a, sign * x * y * a, -sign * x], [x * y * a, sign + y * y * a, -y]]
    ).T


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
        kept = list(compress(found, near & (likeness >= REGULARITY * np.median(likeness[near]))))
        if 2 * len(whole := [one for one in kept if len(one.harmonics) == 2]) >= len(kept):
            kept = whole
        kept = [kept[at] for at in np.linspace(0, len(kept) - 1, min(len(kept), MOST_CYCLES)).round().astype(int)]
        sensors, count, _ = np.min([one.harmonics.shape for one in kept], axis=0)
        time_s, stride_s = np.array([(one.time_s - kept[0].time_s, one.stride_s) for one in kept]).T
        return cls(time_s, stride_s, np.array([one.harmonics[:sensors, :count] for one in kept]))

    @property
    def detail(self) -> tuple[int, int]:
        """The number of sensors, which is 2 with a gyroscope, and that of harmonics."""
        return self.harmonics.shape[1], self.harmonics.shape[2]

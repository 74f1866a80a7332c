"""What a wearable senses: named channels on its own clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sentient.errors import InputError

Array = NDArray[np.float64]

ACCELEROMETER = ("acc_x_ms2", "acc_y_ms2", "acc_z_ms2")
"""With gravity. A device that has taken gravity out gives `linear_` before each name."""
GYROSCOPE = ("gyr_x_rads", "gyr_y_rads", "gyr_z_rads")
"""A device on a leg gives `thigh_` or `shin_` before each name."""
STANDARD_GRAVITY_MS2 = 9.80665
BRIDGED_S = 0.25
"""Values that are missing for no longer are interpolated."""
MOST_SAMPLES = 50_000_000
"""Of an evenly sampled signal: nearly six days at 100 Hz."""


@dataclass(frozen=True)
class Signal:
    """A whole recording or one block of a stream. Times rise, perhaps unevenly. A missing value is NaN."""

    name: str
    """The file or the wearable, for messages."""
    channels: tuple[str, ...]
    time_s: Array
    values: Array
    """A row for each time, and a column for each channel."""

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def span_s(self) -> tuple[float, float]:
        """The first time and the last."""
        return float(self.time_s[0]), float(self.time_s[-1])

    def has(self, channels: Sequence[str]) -> bool:
        return set(channels) <= set(self.channels)

    def columns(self, channels: Sequence[str]) -> Array:
        if missing := [channel for channel in channels if channel not in self.channels]:
            raise InputError(f"{self.name}: it lacks {', '.join(missing)}. It has {', '.join(self.channels)}")
        return self.values[:, [self.channels.index(channel) for channel in channels]]

    def only(self, channels: Sequence[str]) -> Self:
        return type(self)(self.name, tuple(channels), self.time_s, self.columns(channels))

    def rows(self, wanted: slice | NDArray[np.bool_]) -> Self:
        return type(self)(self.name, self.channels, self.time_s[wanted], self.values[wanted])

    def at(self, time_s: Array) -> Self:
        """The values at other times, linearly interpolated. Beyond a channel's ends and in its gaps they are NaN.

        A gap lasts longer than `BRIDGED_S`.
        """
        values = np.full((len(time_s), len(self.channels)), np.nan)
        for column, old in enumerate(self.values.T):
            known = np.isfinite(old)
            if len(times := self.time_s[known]):
                before = np.searchsorted(times, time_s + 1e-6, "right") - 1
                after = np.searchsorted(times, time_s - 1e-6)
                near = np.append(times, np.inf)[after] - np.append(times, -np.inf)[before] <= BRIDGED_S
                values[near, column] = np.interp(time_s[near], times, old[known])
        return type(self)(self.name, self.channels, time_s, values)

    def even(self, rate_hz: float) -> Self:
        """The whole recording at one rate, from its first time on. Gaps are NaN, as in `at`.

        A faster signal first passes a Hamming-windowed sinc that shifts nothing in time and cuts off at 0.4 times
        the new rate, so that nothing folds back. It looks ahead, and so is not for the blocks of a stream.
        """
        if len(self) < 2:
            return self
        span_s = float(self.time_s[-1] - self.time_s[0])
        factor = max(math.ceil((len(self) - 1) / max(span_s, 1 / rate_hz) / rate_hz - 0.1), 1)
        if span_s * rate_hz * factor > MOST_SAMPLES:
            raise InputError(f"{self.name}: its times span {span_s / 3600:.0f} hours. Split it, or mend its times")
        fine = self.at(self.time_s[0] + np.arange(int(span_s * rate_hz * factor + 1e-6) + 1) / (rate_hz * factor))
        if factor > 1:
            reach = 8 * factor
            kernel = np.sinc(0.8 * np.arange(-reach, reach + 1) / factor) * np.hamming(2 * reach + 1)
            for values in fine.values.T:
                if (known := np.isfinite(values)).any():
                    filled = np.pad(np.interp(fine.time_s, fine.time_s[known], values[known]), reach, "edge")
                    values[known] = np.convolve(filled, kernel / kernel.sum(), "valid")[known]
        return fine.rows(slice(None, None, factor))


@dataclass(frozen=True)
class Stroke:
    """One performance of a gesture."""

    gesture_id: int | str
    """As its file has it: a number if it is a whole one. Without any, a file's strokes count from 0."""
    label: str | None
    signal: Signal

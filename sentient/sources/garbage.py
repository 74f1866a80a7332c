"""Detects a live floor whose readings are numbers, and yet cannot be measurements."""

import numpy as np

from sentient.floor.blocks import MIN_WEIGHT_N, Floats, Readings
from sentient.floor.layout import force_channels
from sentient.sources.source import Source

# These were chosen by judgement.
_WINDOW_S = 0.5
_SWING_N = 500.0  # A swing is a rise of this size that the very next reading reverses, or such a fall.
_MIN_SWINGS = 10  # In a window. A runner makes three, and a plate that rings after a landing a few more.
_MIN_SWING_SHARE = 0.25  # Of a window's readings. Random numbers swing at up to two thirds of them.
_MIN_NOISE_SHARE = 0.5  # A sensor has noise if each channel changes at this share of a window's readings.
_FROZEN_S = 3.0


class GarbageDetector:
    """Watches for forces that swing at random, and for a sensor that has frozen.

    A sensor is frozen if it has had noise, and now repeats one reading exactly although it carries a load. An empty
    floor never counts as frozen, because some devices round a small load to zero.

    Attributes:
        found: Whether the latest readings are garbage.
    """

    def __init__(self, source: Source) -> None:
        self._force_columns, self._zeros, self._gains = force_channels(source.layout)
        self.found = False
        self._may_freeze, self._has_had_noise = source.noisy, False
        self._window: list[Floats] = []
        self._window_start_s = self._changed_s = -np.inf

    def feed(self, readings: Readings) -> None:
        """Take the sensor's next readings."""
        if not len(readings.time_s):
            return
        self._window.append(readings.values[:, self._force_columns])
        now_s = float(readings.time_s[-1])
        if now_s - self._window_start_s >= _WINDOW_S:
            forces_n = (np.concatenate(self._window) - self._zeros) * self._gains
            with np.errstate(invalid="ignore", over="ignore"):
                steps_n = np.diff(forces_n, axis=0)
            self.found = self._is_frozen(forces_n[-1], steps_n, now_s) or _swings_at_random(steps_n)
            self._window, self._window_start_s = [self._window[-1][-1:]], now_s

    def _is_frozen(self, forces_n: Floats, steps_n: Floats, now_s: float) -> bool:
        changes = (np.abs(steps_n) > 0).sum(axis=0)
        if changes.any():
            self._changed_s = now_s
            self._has_had_noise |= bool((changes > _MIN_NOISE_SHARE * len(steps_n)).all())
        is_loaded = np.nansum(forces_n) > MIN_WEIGHT_N
        return bool(self._may_freeze and self._has_had_noise and is_loaded and now_s - self._changed_s >= _FROZEN_S)


def _swings_at_random(steps_n: Floats) -> bool:
    rises, falls = steps_n > _SWING_N, steps_n < -_SWING_N
    swings = ((rises[:-1] & falls[1:]) | (falls[:-1] & rises[1:])).sum(axis=0)
    return bool(swings.max() >= max(_MIN_SWINGS, _MIN_SWING_SHARE * len(steps_n)))

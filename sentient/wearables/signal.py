"""What a wearable senses: named channels on its own clock."""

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

    def has(self, channels: Sequence[str]) -> bool:
        return set(channels) <= set(self.channels)

    def columns(self, channels: Sequence[str]) -> Array:
        if missing := [channel for channel in channels if channel not in self.channels]:
            raise InputError(f"{self.name}: it lacks {', '.join(missing)}. It has {', '.join(self.channels)}")
        return self.values[:, [self.channels.index(channel) for channel in channels]]

    def rows(self, wanted: slice | NDArray[np.bool_]) -> Self:
        return type(self)(self.name, self.channels, self.time_s[wanted], self.values[wanted])

"""The description of each frame that taught HMMs model, and the recent frames of one track."""

import numpy as np

from sentient.floor.blocks import RATE_HZ, Floats
from sentient.floor.movements.common.conditions import Support
from sentient.floor.movements.common.result import REPORTED_WITHIN_S
from sentient.floor.recognition.features import feature_columns
from sentient.floor.recognition.frames import Frames

FEATURE_DEVIATIONS = {
    "mean": 0.5,
    "mean_delta": 0.6,
    "velocity": 0.6,
    "stroke": 0.8,
    "level": 0.15,
    "level_delta": 0.6,
    "unrest": 0.7,
    "travel": 0.9,
}
"""The features in a descriptor, each with the standard deviation by which it is assumed to vary between people.

A few examples cannot show that variation. These and the next were set on the tuning cases of benchmarks/teaching.py.
"""
_LOAD_DEVIATION, _POSTERIOR_DEVIATION = 0.25, 0.25

PHYSICAL_COLUMNS = len(FEATURE_DEVIATIONS) + 1
"""The columns of a descriptor before those of the types."""

MOST_FLIGHTS = 2
"""The count of flights that stands for any series of hops."""

_COLUMNS = feature_columns(list(FEATURE_DEVIATIONS))
_LOAD_SCALE_N = 350.0  # The load on one foot of an adult. It scales the force, since the weight may be unknown.
_LANDING_S = 3.0  # How far back the latest flight is sought. It is well over the length of any landing.
_HOP_CONTACT_S = 0.6  # The longest time on the floor between two flights in quick succession.


def describe(frames: Frames, posteriors: Floats) -> Floats:
    """Return each frame's *descriptor*: some features, the load, and the probability of each of the decoder's types.

    Saved models depend on the meaning and the order of the columns.
    """
    return np.column_stack([frames.features[:, _COLUMNS], np.arcsinh(frames.force_n / _LOAD_SCALE_N), posteriors])


def assumed_deviations(columns: int) -> Floats:
    """Return the deviation between people of each column, for descriptors of so many columns."""
    posteriors = [_POSTERIOR_DEVIATION] * (columns - PHYSICAL_COLUMNS)
    return np.array([*FEATURE_DEVIATIONS.values(), _LOAD_DEVIATION, *posteriors])


class FrameHistory:
    """The descriptors of about the last minute of one track, and of the whole of the latest block."""

    def __init__(self, first: int, window: int) -> None:
        self._first, self._window = first, window
        self._descriptors: list[Floats] = []
        self._support: list[float] = []

    def __len__(self) -> int:
        return len(self._support)

    def add(self, descriptors: Floats, support: Floats) -> None:
        """Append the next frames, with the `Support` of each."""
        expired = max(len(self._support) - REPORTED_WITHIN_S * RATE_HZ // self._window, 0)
        del self._descriptors[:expired], self._support[:expired]
        self._first += expired * self._window
        self._descriptors.extend(descriptors)
        self._support += support.tolist()

    def cut(self, start: int, stop: int) -> Floats:
        """Return the descriptors between two ticks. There is always at least one."""
        first = self._frame(start)
        return np.array(self._descriptors[first : max(self._frame(stop - 1) + 1, first + 1)])

    def flights_before(self, start: int) -> int:
        """Return how many flights in quick succession led up to a tick, as far as `MOST_FLIGHTS`.

        It is 0 for someone who has come down from off the floor, and 1 for the landing of a jump.
        """
        frame, flights = self._frame(start), 0
        while flights < MOST_FLIGHTS:
            reach = round((_HOP_CONTACT_S if flights else _LANDING_S) * RATE_HZ / self._window)
            earlier = range(frame, max(frame - reach, -1), -1)
            frame = next((one for one in earlier if self._support[one] >= Support.STRIDE), -1)
            if frame < 0 or self._support[frame] == Support.EMPTY:
                break
            flights += 1
            while frame >= 0 and self._support[frame] >= Support.STRIDE:
                frame -= 1
        return flights

    def _frame(self, tick: int) -> int:
        return min(max((tick - self._first) // self._window, 0), len(self._support) - 1)

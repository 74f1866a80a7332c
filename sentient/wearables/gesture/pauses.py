"""Tells the pauses in a stream from its movement."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sentient.wearables.gesture.examples import Example
from sentient.wearables.gesture.frames import at, moving_span, size
from sentient.wearables.gesture.templates import Templates
from sentient.wearables.signal import Array

RATE_HZ = 100
"""Of the frames in which a stream is searched."""
STEP = 4
"""Frames that are averaged against noise, and after which the stream is judged again."""
PAUSE_STEPS = range(5, 16)
"""The lengths of a pause to choose from: 0.2 to 0.6 s."""
UNBROKEN = 0.97
"""The pause is the shortest that this share of the examples do not contain."""
RADII, PEN_RADII = (0.04, 0.2), (0.02, 0.06)
"""The least and the most that a resting signal may waver, as shares of the smallest gesture's size."""
NOISE_MARGIN = 3.0
"""Between those, it may waver so many times as much as it did at its calmest."""
NOISE_STEPS = 125
"""The calmest moment is sought over the last 5 s."""
MAX_EXAMPLES = 300
"""At most so many examples are searched for pauses."""


def pause_steps(examples: Sequence[Example], templates: Templates) -> int:
    """How long a pause must be, so that people's hesitations in mid-gesture are not taken for its end."""
    strokes = []
    for example in examples[:: len(examples) // MAX_EXAMPLES + 1]:
        values = example.values / templates.describer.units
        start_s, end_s = moving_span(example.time_s, values)
        strokes.append(at(np.arange(start_s, end_s, STEP / RATE_HZ), example.time_s, values))
    for steps in PAUSE_STEPS:
        calmest = [_wavering(stroke, steps).min() if len(stroke) >= steps else np.inf for stroke in strokes]
        if np.mean(np.greater(calmest, _radii(templates)[0])) >= UNBROKEN:
            break
    return steps


def _radii(templates: Templates) -> list[float]:
    return [share * templates.least_size for share in (PEN_RADII if templates.pen else RADII)]


def _wavering(means: Array, steps: int) -> Array:
    """The size of each run of so many steps."""
    return np.asarray(np.sqrt(sliding_window_view(means, steps, axis=0).var(axis=2).sum(axis=1)))


class Pauses:
    """Says, step by step, whether the signal has kept still for the length of a pause."""

    def __init__(self, steps: int, templates: Templates) -> None:
        self._least, self._most = _radii(templates)
        self._means: deque[Array] = deque(maxlen=steps)
        self._wavering: deque[float] = deque(maxlen=NOISE_STEPS)

    @property
    def wavering(self) -> float:
        """The size of the signal over the last pause's length."""
        return self._wavering[-1] if self._wavering else 0.0

    def resting(self, frames: Array) -> bool:
        """Take one step's frames, in the sensors' units. A stream begins as if it had rested."""
        self._means.append(frames.mean(axis=0))
        if len(self._means) < (self._means.maxlen or 0):
            return True
        self._wavering.append(size(np.array(self._means)))
        return self._wavering[-1] <= min(max(self._least, NOISE_MARGIN * min(self._wavering)), self._most)

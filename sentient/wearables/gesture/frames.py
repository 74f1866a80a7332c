"""Brings strokes of any rate and length to one number of frames."""

import numpy as np

from sentient.wearables.signal import Array

FINE = 128
"""Frames of a stroke, evenly spaced in time."""
COARSE = 32
"""Frames that are compared."""
BLUR = 2.0
"""The standard deviation of the Gaussian smoother, in fine frames."""
END_RADIUS = 0.15
"""A stroke has begun when it is this far from its first value, as a share of its size. It ends likewise."""
PATH_SHARE = 0.5
"""Coarse frames are spaced by this much path length, and the rest time."""

_KERNEL = np.exp(-0.5 * (np.subtract.outer(np.arange(FINE), np.arange(FINE)) / BLUR) ** 2)
_KERNEL /= _KERNEL.sum(axis=1, keepdims=True)


def at(wanted: Array, clock: Array, values: Array) -> Array:
    """Rows of `values` at other readings of their clock, by linear interpolation."""
    place = np.interp(wanted, clock, np.arange(len(clock)))
    before = np.minimum(place.astype(int), len(clock) - 2)
    share = (place - before)[:, None]
    return np.asarray(values[before] + share * (values[before + 1] - values[before]))


def evenly(time_s: Array, values: Array, start_s: float, end_s: float) -> Array:
    """`FINE` frames of a span. A faster signal is averaged down, so that its noise does not alias."""
    each = len(time_s) // FINE + 1
    return np.asarray(at(np.linspace(start_s, end_s, FINE * each), time_s, values).reshape(FINE, each, -1).mean(axis=1))


def smoothed(fine: Array) -> Array:
    return _KERNEL @ fine


def size(frames: Array) -> float:
    """The root mean square distance of frames from their mean."""
    return float(np.sqrt(frames.var(axis=0).sum()))


def moving_span(time_s: Array, values: Array) -> tuple[float, float]:
    """The start and end of a stroke without the stillness before and after it."""
    clock = np.linspace(time_s[0], time_s[-1], FINE)
    fine = smoothed(evenly(time_s, values, clock[0], clock[-1]))
    begun, unfinished = (np.linalg.norm(fine - fine[end], axis=1) > END_RADIUS * size(fine) for end in (0, -1))
    first, last = max(begun.argmax() - 1, 0), min(FINE - unfinished[::-1].argmax(), FINE - 1)
    return (clock[first], clock[last]) if first < last else (clock[0], clock[-1])


def along_path(fine: Array) -> Array:
    """`COARSE` frames that lie closer in time where the signal changes fast, so that hesitation counts for little."""
    steps = np.linalg.norm(np.diff(fine, axis=0), axis=1)
    steps = PATH_SHARE * steps / (steps.sum() or 1.0) + (1 - PATH_SHARE) / len(steps)
    clock = np.concatenate([[0.0], steps.cumsum()])
    return at(np.linspace(0, clock[-1], COARSE), clock, fine)

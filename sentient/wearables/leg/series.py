"""Small operations on series at the one rate that all of this package works at."""

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.signal import Array

RATE_HZ = 50
"""The paper's rate. A leg's swing holds next to nothing above 10 Hz."""


def samples(duration_s: float) -> int:
    return round(duration_s * RATE_HZ)


def integral(rate: Array) -> Array:
    """By the trapezium rule, from 0, along the first axis."""
    total: Array = np.cumsum(rate, axis=0) - (rate + rate[0]) / 2
    return total / RATE_HZ


def smoothed(values: Array, reach: int) -> Array:
    """The mean of each value and `reach` neighbours on each side, along the first axis. A straight line stays."""
    padded = np.pad(values, [(reach, reach)] + [(0, 0)] * (values.ndim - 1), "reflect", reflect_type="odd")
    means: Array = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).mean(axis=-1)
    return means


def runs(mask: NDArray[np.bool_]) -> list[slice]:
    """Each stretch in which `mask` holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]

"""A leg's sensors: their channels, when they are still, and their biases then."""

from dataclasses import dataclass

import numpy as np

from sentient.errors import InputError
from sentient.wearables.leg.series import runs, samples, smoothed
from sentient.wearables.signal import ACCELEROMETER, Array, Signal

SEGMENTS = ("thigh", "shin")

_STILL_RADS = (0.03, 0.08)  # The rates of someone standing vary by less: with a good gyroscope, and with a poor one.
_STILL_S = 0.4
_ROLLING_RADS = 0.3  # A steady rate this far from the mean of all is a slow stance, and no bias.


@dataclass(frozen=True)
class Rates:
    """An unbroken stretch of both segments' forward rates, with their biases still in them."""

    measured_rads: Array
    """A row for each sample; the thigh's column, then the shin's."""
    still: list[slice]


def gyroscope_channels(signal: Signal) -> list[list[str]]:
    """The thigh's channels that hold values, and the shin's. One axis is enough if it is the one that swings."""
    found = []
    for segment in SEGMENTS:
        names = [f"{segment}_gyr{axis}_rads" for axis in ("_x", "_y", "_z", "")]
        found.append([name for name in names if name in signal.channels])
        if not found[-1]:
            raise InputError(
                f"{signal.name}: it lacks a gyroscope on the {segment}, such as {names[1]}. It has "
                f"{', '.join(signal.channels)}. Record one on the thigh and one on its shin, in one file or in two"
            )
    return found


def accelerometer_channels(signal: Signal, segment: str) -> list[str]:
    """All three, or none."""
    names = [f"{segment}_{name}" for name in ACCELEROMETER]
    return names if signal.has(names) else []


def still_spans(rates: Array) -> list[slice]:
    """Where neither rate varies by more than sway or the gyroscopes' noise. A bias cannot hide such a span."""
    reach = samples(_STILL_S / 2)
    padded = np.pad(smoothed(rates, 2), [(reach, reach), (0, 0)], "reflect")
    spread = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, 0).std(axis=-1).max(axis=1)
    limit = np.clip(2 * np.percentile(spread, 10), *_STILL_RADS)
    steady, mean = [span for span in runs(spread < limit) if span.stop - span.start > reach], rates.mean(axis=0)
    return [span for span in steady if np.abs(rates[span].mean(axis=0) - mean).max() < _ROLLING_RADS]


def resting_bias(rates: Rates) -> Array | None:
    """Each gyroscope's bias at each sample: its mean while the leg is still, and a straight line in between."""
    if not rates.still:
        return None
    ends = np.ravel([(span.start, span.stop - 1) for span in rates.still])
    means = np.repeat([rates.measured_rads[span].mean(axis=0) for span in rates.still], 2, axis=0)
    return np.column_stack([np.interp(np.arange(len(rates.measured_rads)), ends, mean) for mean in means.T])

"""From two gyroscopes, strapped on anyhow, to the rates at which thigh and shin swing forwards."""

from dataclasses import dataclass

import numpy as np

from sentient.errors import InputError
from sentient.wearables.leg.series import integral, runs, samples, smoothed
from sentient.wearables.signal import Array, Signal

SEGMENTS = ("thigh", "shin")

_STILL_RADS = 0.03  # The rates of someone standing vary by less.
_STILL_S = 0.4
_BLOCK_S = 1.2  # About a stride.
_SWINGING_RAD = 0.1  # A block that swings this much counts in full, and none counts for more.
_AGREEING = np.cos(np.radians(25))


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


def swing_axis(stretches: list[Array]) -> Array:
    """The unit vector, of either sign, about which a segment swings.

    It is the first principal axis of the angle less its mean over a stride: angles, unlike rates, hardly feel the
    jolt of a heel strike. Strides count alike, and those that disagree, as in a turn, are then left out.
    """
    scatters = []
    for rates in stretches:
        angle = integral(rates)
        swing = angle - smoothed(angle, samples(_BLOCK_S / 2))
        for block in np.array_split(swing, max(len(swing) // samples(_BLOCK_S), 1)):
            scatter = block.T @ block / len(block)
            scatters.append(scatter / max(np.trace(scatter), _SWINGING_RAD**2))
    stack = np.array(scatters)
    rough = _principal(stack.sum(axis=0))
    agreeing = np.abs(_principal(stack) @ rough) > _AGREEING
    return _principal(stack[agreeing].sum(axis=0)) if agreeing.any() else rough


def forward_signs(stretches: list[Array]) -> Array:
    """For the thigh's and the shin's column, 1 if forwards is positive and else -1.

    A shin swings forwards faster than it ever goes back, and a thigh is on its way forwards when the shin starts.
    """
    centred = [smoothed(rates - rates.mean(axis=0), 2) for rates in stretches]
    shin = np.copysign(1, sum((rates[:, 1] ** 3).sum() for rates in centred))
    lead = sum(rates[:, 0] @ np.gradient(rates[:, 1]) for rates in centred)
    return np.array([np.copysign(1, lead) * shin, shin])


def still_spans(rates: Array) -> list[slice]:
    """Where neither rate varies. A bias cannot hide such a span."""
    reach = samples(_STILL_S / 2)
    quiet = smoothed(rates, 2)
    spread = np.lib.stride_tricks.sliding_window_view(
        np.pad(quiet, [(reach, reach), (0, 0)], "reflect"), 2 * reach + 1, 0
    )
    return [span for span in runs((spread.std(axis=-1) < _STILL_RADS).all(axis=1)) if span.stop - span.start > reach]


def resting_bias(rates: Rates) -> Array | None:
    """Each gyroscope's bias at each sample: its mean while the leg is still, and a straight line in between."""
    if not rates.still:
        return None
    ends = np.ravel([(span.start, span.stop - 1) for span in rates.still])
    means = np.repeat([rates.measured_rads[span].mean(axis=0) for span in rates.still], 2, axis=0)
    return np.column_stack([np.interp(np.arange(len(rates.measured_rads)), ends, mean) for mean in means.T])


def _principal(scatter: Array) -> Array:
    return np.linalg.eigh(scatter)[1][..., -1]

"""Finds about which axis a segment swings, and which way is forwards, however its sensor is strapped on."""

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.leg.series import integral, samples, smoothed
from sentient.wearables.signal import Array

_BLOCK_S = 1.2  # About a stride.
_SWINGING_RAD = 0.1  # A block that swings this much counts in full, and none counts for more.
_AGREEING = np.cos(np.radians(25))
_LEVEL = np.sin(np.radians(40))  # What is nearer to the swing axis is not the vertical.
_TURNING_RADS = 0.5


def swing_axis(rates: Array, accelerations: Array, stretches: list[slice]) -> Array:
    """The unit vector, of either sign, about which a segment swings. `accelerations` may have no columns.

    It is the first principal axis of the angle less its mean over a stride: angles, unlike rates, hardly feel the
    jolt of a heel strike. Strides count alike, and those that disagree, as in a turn, are then left out. A segment
    also twists in time with its swing, which tilts that axis, so it is levelled if the vertical is known.
    """
    scatters, blocks = [], []
    for stretch in stretches:
        angle = integral(rates[stretch])
        swing = angle - smoothed(angle, samples(_BLOCK_S / 2))
        for block in np.array_split(np.arange(len(swing)), max(len(swing) // samples(_BLOCK_S), 1)):
            scatter = swing[block].T @ swing[block] / len(block)
            scatters.append(scatter / max(np.trace(scatter), _SWINGING_RAD**2))
            blocks.append(stretch.start + block)
    stack = np.array(scatters)
    axis = _principal(stack.sum(axis=0))
    if (agreeing := np.abs(_principal(stack) @ axis) > _AGREEING).any():
        axis = _principal(stack[agreeing].sum(axis=0))
    if rates.shape[1] < 3:
        return axis
    vertical = _gravity(accelerations, blocks, axis @ stack @ axis) if accelerations.shape[1] else None
    vertical = _turning_axis(rates, stretches, axis) if vertical is None else vertical
    if vertical is None or abs(vertical @ axis) > _LEVEL:
        return axis
    level: Array = axis - (axis @ vertical) * vertical
    return level / float(np.linalg.norm(level))


def _gravity(accelerations: Array, blocks: list[NDArray[np.intp]], swinging: Array) -> Array | None:
    """The direction of the mean acceleration while the segment swings."""
    means = np.array([accelerations[block].mean(axis=0) for block in blocks])
    total: Array = swinging @ np.nan_to_num(means)
    return total / size if (size := float(np.linalg.norm(total))) else None


def _turning_axis(rates: Array, stretches: list[slice], axis: Array) -> Array | None:
    """Over a stride or two the swing cancels, and what is left is a turn about the vertical, or sitting down."""
    reach = samples(_BLOCK_S)
    net = np.concatenate([smoothed(rates[stretch], reach)[reach:-reach] for stretch in stretches])
    if not len(net):
        return None
    net -= np.median(net, axis=0)
    size = np.linalg.norm(net, axis=1)
    turning = net[(size > _TURNING_RADS) & (np.abs(net @ axis) < _LEVEL * size)]
    return _principal(turning.T @ turning) if len(turning) > samples(_BLOCK_S / 2) else None


def forward_signs(stretches: list[Array]) -> Array:
    """For the thigh's and the shin's column, 1 if forwards is positive and else -1.

    A shin swings forwards faster than it ever goes back, and a thigh is on its way forwards when the shin starts.
    """
    centred = [smoothed(rates - rates.mean(axis=0), 2) for rates in stretches]
    shin = np.copysign(1, sum((rates[:, 1] ** 3).sum() for rates in centred))
    lead = sum(rates[:, 0] @ np.gradient(rates[:, 1]) for rates in centred)
    return np.array([np.copysign(1, lead) * shin, shin])


def _principal(scatter: Array) -> Array:
    return np.linalg.eigh(scatter)[1][..., -1]

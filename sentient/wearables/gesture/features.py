"""Describes a stroke so that size, speed, place and grip matter little. What to keep is learnt from the examples."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sentient.wearables.gesture.examples import Example
from sentient.wearables.gesture.frames import along_path, evenly, moving_span, size, smoothed
from sentient.wearables.signal import ACCELEROMETER, GYROSCOPE, Array

NOISE_WEIGHT = 4.0
"""A sensor's unit is m + (w j)² / m, for movement m, jitter j and this w. One that only jitters counts for little."""
EVENNESS = 0.6
"""At 0 all channels of a stroke share one scale, and at 1 each has its own."""
SLOW = 0.3
"""Below this share of a stroke's mean speed, direction fades out."""
POSTURE_WEIGHT = 0.3
"""Of a channel's own level, against 1 for shape and 1 for direction."""
TELLING = 0.5
"""A channel's level is used if the gesture explains this share of its variance among the examples."""
LEAST_GRAVITY_M_S2 = 5.0
"""With a smaller mean acceleration, gravity has been taken out and shows no grip."""
SAME_GRIP = np.cos(np.radians(30))
"""Examples share a grip if gravity's direction in them is on average this close to its mean."""


class Describer:
    """Turns a stroke into frames of shape, direction and, where it tells gestures apart, posture."""

    def __init__(self, channels: Sequence[str], examples: Sequence[Example]) -> None:
        self.units = _units(channels, examples)
        """What each channel is divided by."""
        self._axes = _axes(channels, examples)
        frames = np.array([self.frames(example.time_s, example.values) for example in examples])
        self._mean, self._spread = frames.mean(axis=(0, 1)), size(np.vstack(list(frames))) or 1.0
        # Where on a screen a stroke is drawn is habit, however well it tells one person's examples apart.
        self._postures = _telling(frames.mean(axis=1), [example.label for example in examples])
        self._postures &= not is_pen(channels)
        self.examples = frames
        """The examples' frames."""

    def frames(self, time_s: Array, values: Array) -> Array:
        """A stroke without its still ends, upright, smoothed, and in the sensors' units."""
        values = values / self.units
        fine = smoothed(evenly(time_s, values, *moving_span(time_s, values)))
        if self._axes:
            accelerometer, turned, up = self._axes
            turn = _turn(fine[:, accelerometer].mean(axis=0), up)
            for axes in turned:
                fine[:, axes] = fine[:, axes] @ turn.T
        return along_path(fine)

    def features(self, frames: Array) -> Array:
        shape = frames - frames.mean(axis=0)
        variance = shape.var(axis=0)
        shape = _unit(shape / np.sqrt(EVENNESS * variance + (1 - EVENNESS) * variance.mean() + 1e-18))
        velocity = np.gradient(shape, axis=0)
        speed = np.linalg.norm(velocity, axis=1, keepdims=True)
        direction = _unit(velocity / (speed + SLOW * speed.mean() + 1e-18))
        posture = POSTURE_WEIGHT * (frames - self._mean)[:, self._postures] / self._spread
        return np.hstack([shape, direction, posture])


def is_pen(channels: Sequence[str]) -> bool:
    """Whether the channels are a place on a surface, and nothing else."""
    return len(channels) == 2 and all(re.fullmatch(r"[xy](_px|_mm|_m)?", name.lower()) for name in channels)


def _unit(frames: Array) -> Array:
    return frames / (float(np.sqrt((frames**2).sum(axis=1).mean())) or 1.0)


def _sensor(channel: str) -> str:
    """A channel's name without its axis: the same for `acc_x_ms2` and `acc_y_ms2`, or for `gx` and `gy`."""
    return re.sub(r"(?<![a-z])[xyz](?![a-z])|[xyz]$", "*", channel.lower())


def _units(channels: Sequence[str], examples: Sequence[Example]) -> Array:
    """The axes of one sensor share a unit, which keeps angles."""
    fine = np.array([evenly(one.time_s, one.values - one.values[0], one.time_s[0], one.time_s[-1]) for one in examples])
    smooth = smoothed(fine)
    sensors = np.array([_sensor(channel) for channel in channels])
    pooling = sensors[:, None] == sensors
    movement, jitter = (
        np.sqrt(pooling @ part.var(axis=1).mean(0) / pooling.sum(1)) for part in (smooth, fine - smooth)
    )
    movement = np.maximum(movement, np.finfo(float).tiny)
    return np.asarray(movement + (NOISE_WEIGHT * jitter) ** 2 / movement)


def _axes(channels: Sequence[str], examples: Sequence[Example]) -> tuple[list[int], list[list[int]], Array] | None:
    """An accelerometer's columns, all that turn with it, and the way up, if all examples were made in one grip."""
    if not set(ACCELEROMETER) <= set(channels):
        return None
    triads = [
        [channels.index(name) for name in names] for names in (ACCELEROMETER, GYROSCOPE) if {*names} <= {*channels}
    ]
    gravity = np.array([example.values[:, triads[0]].mean(axis=0) for example in examples])
    strength = np.linalg.norm(gravity, axis=1, keepdims=True)
    if strength.min() < LEAST_GRAVITY_M_S2:
        return None
    up = (gravity / strength).mean(axis=0)
    return (triads[0], triads, up / np.linalg.norm(up)) if np.linalg.norm(up) > SAME_GRIP else None


def _turn(gravity: Array, up: Array) -> Array:
    """The smallest rotation that takes one direction to another (Rodrigues). None is smallest for opposites."""
    gravity = gravity / (np.linalg.norm(gravity) or 1.0)
    cross = np.outer(up, gravity) - np.outer(gravity, up)
    return np.asarray(np.eye(3) + cross + cross @ cross / max(1 + float(gravity @ up), 1e-9))


def _telling(levels: Array, labels: Sequence[str]) -> NDArray[np.bool_]:
    """The channels whose level varies less within a gesture than `TELLING` asks. None, if no gesture is repeated."""
    names, gesture = np.unique(labels, return_inverse=True)
    if len(names) == len(labels):
        return np.zeros(levels.shape[1], dtype=bool)
    means = np.array([levels[gesture == one].mean(axis=0) for one in range(len(names))])
    within = ((levels - means[gesture]) ** 2).sum(axis=0) / (len(labels) - len(names))
    return np.asarray(within < (1 - TELLING) * levels.var(axis=0, ddof=1))

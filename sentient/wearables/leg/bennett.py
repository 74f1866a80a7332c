"""Bennett, Jafari and Gans's extended Kalman filter on a two-link leg, with their rule for distance.

The state is [x, y, θ1, ω1, θ2, ω2, β1, β2]: the heel against the hip, the thigh's angle from the forward horizontal
and its rate, the shin's angle from the thigh and its rate, and the two gyroscopes' biases. Numbers in brackets are
the paper's equations.
"""

import numpy as np

from sentient.wearables.leg.gyroscopes import Rates
from sentient.wearables.leg.results import Estimate, Lengths
from sentient.wearables.leg.series import RATE_HZ
from sentient.wearables.signal import Array

# The paper tunes these three and does not print them.
SIGMA_XY, SIGMA_THETA, SIGMA_BETA = 1e-4, 0.02, 1e-10

_MEDIAN = 5
_QUIETEST_RADS = 1e-3
_H = np.array([[0, 0, 0, 1, 0, 0, 1, 0], [0, 0, 0, 1, 0, 1, 0, 1]], dtype=float)


def estimate(rates: Rates, bias_rads: Array, lengths: Lengths) -> Estimate:
    """The filter starts from an upright leg at rest. The first still span gives its biases and its noise."""
    padded = np.pad(rates.measured_rads, [(_MEDIAN // 2, _MEDIAN // 2), (0, 0)], "edge")
    measured = np.median(np.lib.stride_tricks.sliding_window_view(padded, _MEDIAN, axis=0), axis=-1)
    noise = measured[rates.still[0]].std(axis=0, ddof=1) if rates.still else np.zeros(2)
    x, y, theta1, _, theta2, _, beta1, beta2 = _filter(
        measured, bias_rads[0], np.maximum(noise, _QUIETEST_RADS), lengths
    ).T
    foot_y_m = y - lengths.thigh_m - lengths.shin_m
    return Estimate(theta1 + np.pi / 2, -theta2, x, foot_y_m, distance(x, y), beta1, beta2)


def distance(x: Array, y: Array) -> Array:
    """All forward movement of the heel, and all its vertical movement for what the model leaves out."""
    return np.cumsum(np.maximum(np.diff(x, prepend=x[0]), 0) + np.abs(np.diff(y, prepend=y[0])))


def _filter(measured: Array, bias: Array, noise: Array, lengths: Lengths) -> Array:
    q = np.diag([SIGMA_XY, SIGMA_XY, 0, 0, 0, 0, SIGMA_BETA, SIGMA_BETA])
    q[2:4, 2:4] = q[4:6, 4:6] = [[SIGMA_THETA**3 / 3, SIGMA_THETA**2 / 2], [SIGMA_THETA**2 / 2, SIGMA_THETA]]
    r = np.diag(noise)
    state, p = np.array([0, 0, -np.pi / 2, 0, 0, 0, *bias]), q
    states = np.empty((len(measured), 8))
    for index, rates in enumerate(measured):
        phi = np.eye(8) + _dynamics(state, lengths) / RATE_HZ  # (7)
        state, p = phi @ state, phi @ p @ phi.T + q  # (10), (11)
        gain = p @ _H.T @ np.linalg.inv(_H @ p @ _H.T + r)  # (12)
        state, p = state + gain @ (rates - _H @ state), p - gain @ _H @ p  # (13), (14)
        states[index] = state
    return states


def _dynamics(state: Array, lengths: Lengths) -> Array:
    """F of (6), with the misprinted term C as the derivative of (3) has it."""
    thigh, shin = state[2], state[2] + state[4]
    b, d = -lengths.shin_m * np.sin(shin), lengths.shin_m * np.cos(shin)
    a, c = -lengths.thigh_m * np.sin(thigh) + b, lengths.thigh_m * np.cos(thigh) + d
    f = np.zeros((8, 8))
    f[0, 3], f[0, 5], f[1, 3], f[1, 5] = a, b, c, d
    f[2, 3] = f[4, 5] = 1
    return f

"""Boyali and Kavakli's method: classification by sparse representation of randomly projected DCT coefficients."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.fft import dct
from scipy.ndimage import gaussian_filter1d
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

from sentient.wearables.gesture.examples import STILL, Example, Match
from sentient.wearables.signal import Array

SMOOTHING = 1.0
"""The standard deviation of the paper's "light Gaussian smoother", in samples."""
ACTIVE = 0.1
"""A channel is inactive in a stroke if its range is at most this share of the widest channel's."""
PROJECTIONS = 500
SPARSITY = 0.01
"""τ, as a share of max|Aᵀy|, above which the solution would be zero."""


class SparseRepresentation:
    """Writes a stroke as a sum of few examples, and names the gesture whose examples leave the least residual.

    It refuses only a stroke that does not change at all: the paper has no "none of these".
    """

    def __init__(self, examples: Sequence[Example]) -> None:
        self._labels = np.array([example.label for example in examples])
        self._projection = achlioptas(PROJECTIONS, max(example.values.size for example in examples))
        self._dictionary = np.column_stack([self._measured(example.values) for example in examples])

    def match(self, time_s: Array, values: Array) -> Match:
        """The paper takes samples as they come, so their times play no part."""
        stroke = self._measured(values)
        if not stroke.any():
            return STILL
        weights = lasso(self._dictionary, stroke)
        residuals = {}
        for label in np.unique(self._labels):  # rᵢ = ‖y - A δᵢ(x)‖₂
            own = (self._labels == label) & (weights != 0)
            residuals[str(label)] = float(np.linalg.norm(stroke - self._dictionary[:, own] @ weights[own]))
        best = Match.among(residuals, limit=1.0)
        return Match(best.nearest, best.nearest, best.score, best.confidence)

    def _measured(self, values: Array) -> Array:
        """A stroke's projection, of unit length. Coefficients are padded with zeros, or cut, to the longest."""
        found = coefficients(values)[: self._projection.shape[1]]
        measured = self._projection[:, : len(found)] @ found
        return measured / (float(np.linalg.norm(measured)) or 1.0)


def coefficients(values: Array) -> Array:
    """The DCT of the smoothed, standardised channels, end to end. Zeros hold the place of an inactive one."""
    smooth = gaussian_filter1d(values, SMOOTHING, axis=0, mode="nearest")
    ranges = np.ptp(values, axis=0)
    deviations = np.where(ranges > ACTIVE * ranges.max(), smooth.std(axis=0), np.inf)
    return np.asarray(dct(((smooth - smooth.mean(axis=0)) / deviations).T.ravel(), norm="ortho"))


def achlioptas(rows: int, columns: int) -> Array:
    """√3 times +1, 0 or -1, with probabilities 1/6, 2/3 and 1/6 (the paper's equation 7). Always the same matrix."""
    return np.asarray(
        np.sqrt(3) * np.random.default_rng(0).choice([1, 0, -1], (rows, columns), p=[1 / 6, 2 / 3, 1 / 6])
    )


def lasso(dictionary: Array, stroke: Array) -> Array:
    """The x that minimises ½‖y - Ax‖₂² + τ‖x‖₁, as the paper's solver GPSR does."""
    tau = SPARSITY * np.abs(dictionary.T @ stroke).max()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it tells of each example that it drops as a duplicate
        *_, weights = lars_path(
            dictionary,
            stroke,
            alpha_min=tau / len(stroke),
            method="lasso",
            max_iter=10 * len(stroke),
            return_path=False,
        )
    return np.asarray(weights)

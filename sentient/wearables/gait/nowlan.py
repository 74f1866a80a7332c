"""Nowlan, "Human Identification via Gait Recognition Using Accelerometer Gyro Forces": sections 4.2 and 5.2."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sentient.wearables.gait.periods import periods, resampled
from sentient.wearables.signal import GYROSCOPE, Array, Signal

POINTS = 6
FEATURES = 2 * (POINTS + 2)
RIDGE = 0.01
"""The share of each feature's variance over everybody that is added to a person's, who may have under 16 cycles."""


def features(signal: Signal) -> Array:
    """A row for each cycle. For the gyroscope's x and y: six points, and the times of the minimum and the maximum."""
    rows = []
    for cycle in periods(signal):
        if cycle.has(GYROSCOPE[:2]) and np.isfinite(rates := cycle.columns(GYROSCOPE[:2])).all():
            rows.append(
                [[*resampled(one, POINTS), one.argmin() / len(one), one.argmax() / len(one)] for one in rates.T]
            )
    return np.array(rows).reshape(-1, FEATURES)


@dataclass(frozen=True)
class Nowlan:
    classifier: Literal["nearest", "bayes", "qda"]

    def scores(self, people: Mapping[str, Sequence[Array]], probe: Array) -> dict[str, float]:
        """The share of the probe's cycles that are classified as each person's.

        Up to a thousandth is added for the person's mean fit, so that people with equal votes have an order.
        """
        cycles = [np.vstack(walks) for walks in people.values()]
        ridge = RIDGE * np.vstack(cycles).var(axis=0) + 1e-9
        misfits = np.array([self._misfit(own, probe, ridge) for own in cycles])
        votes = np.bincount(misfits.argmin(axis=0), minlength=len(cycles)) / len(probe)
        behind = (misfits - misfits.min(axis=0)).mean(axis=1)
        return dict(zip(people, (votes + 1e-3 / (1 + behind)).tolist(), strict=True))

    def _misfit(self, own: Array, probe: Array, ridge: Array) -> Array:
        """The least sum of absolute differences, or -2 log likelihood of a Gaussian, for each of the probe's cycles."""
        if self.classifier == "nearest":
            return np.array([np.abs(own - cycle).sum(axis=1).min() for cycle in probe])
        full = np.cov(own, rowvar=False, bias=True) + np.diag(ridge)
        covariance = full if self.classifier == "qda" else np.diag(np.diag(full))
        away = probe - own.mean(axis=0)
        return np.asarray((away * np.linalg.solve(covariance, away.T).T).sum(axis=1) + np.linalg.slogdet(covariance)[1])

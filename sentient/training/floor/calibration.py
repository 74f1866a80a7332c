"""Fits the logistic regressions that turn a movement's evidence into its confidence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression

from sentient.floor.recognition.confidence import Calibration, Evidence

_MIN_OUTCOMES = (
    5  # This many right movements are needed, and as many wrong ones. With fewer, the default coefficients stay.
)
_INVERSE_RIDGE = 0.05  # scikit-learn's C. The penalty is strong, because there are few wrong movements to learn from.


class Outcome(NamedTuple):
    """A movement that a model reported for a person it was not trained on, and whether it matched a label."""

    evidence: Evidence
    early: bool
    """Whether the evidence is that of the early event, and not of the finished movement."""
    right: bool


def fit_calibration(outcomes: Sequence[Outcome]) -> Calibration:
    """Fit the regressions for final and for early movements. With too few outcomes, the default is kept."""
    default = Calibration()
    final, early = ([outcome for outcome in outcomes if outcome.early == kind] for kind in (False, True))
    return Calibration(_regress(final) or default.final, _regress(early) or default.early)


def _regress(outcomes: list[Outcome]) -> tuple[float, ...] | None:
    """Return an intercept and coefficients, or None if there are too few outcomes or no input is useful.

    No coefficient is negative, so more evidence never means less confidence.
    """
    right = np.array([outcome.right for outcome in outcomes], dtype=bool)
    if min(right.sum(), (~right).sum()) < _MIN_OUTCOMES:
        return None
    evidence = np.array([outcome.evidence for outcome in outcomes])
    used = np.ones(evidence.shape[1], dtype=bool)
    # This has the effect of scikit-learn's parameter `C`, which its newer versions replace.
    weights = np.full(len(right), _INVERSE_RIDGE)
    while used.any():
        fitted = LogisticRegression(max_iter=1000).fit(evidence[:, used], right, weights)
        coefficients = np.zeros(len(used))
        coefficients[used] = fitted.coef_[0]
        if coefficients.min() >= 0:
            return tuple(np.round([fitted.intercept_[0], *coefficients], 4).tolist())
        used[coefficients.argmin()] = False
    return None

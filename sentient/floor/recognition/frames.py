"""`Frames`, the windows of a track as the decoder sees them, and the test of a grammar's conditions on them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import Floats
from sentient.floor.movements.common.grammar import Condition

QUANTITIES = (
    "support",  # A value of `Support`.
    "force_n",
    "velocity_m_s",  # Of the centre of mass, upwards. It is exactly 0 while the person is still.
    "fall_n_s",  # How fast the force is falling.
    "fall_weights_s",  # The same in body weights.
    "weight_n",
    "strike_s",  # The time since a foot last struck.
    "unrest",  # The feature of that name.
    "travel_m",  # How far the centre of pressure has gone in the last 0.3 s.
    "shift_m",  # How far it has gone in the last 1.4 s.
)
"""What a condition can test. Each is NaN where it is unknown."""


@dataclass(frozen=True)
class Frames:
    """Consecutive windows of one track. Every array has a row for each."""

    features: Floats
    """What the Gaussians model, with a column for each of `FEATURES`. NaN where a feature cannot be known."""
    context: Floats
    """The state classifier's inputs: the features and the last two seconds, with nothing missing."""
    quantities: Floats
    """A column for each of `QUANTITIES`."""
    force_n: Floats
    quiet: NDArray[np.bool_]
    """Neither the force nor its place has changed for a second."""

    def __len__(self) -> int:
        return len(self.force_n)

    def quantity(self, name: str) -> Floats:
        """The column of one of `QUANTITIES`."""
        return self.quantities[:, QUANTITIES.index(name)]

    def only(self, rows: NDArray[np.bool_]) -> "Frames":
        """The marked frames alone."""
        return Frames(**{name: array[rows] for name, array in vars(self).items()})


class ConditionTable:
    """Tests several conditions on many frames at once."""

    def __init__(self, conditions: Iterable[Condition]) -> None:
        conditions = list(conditions)
        alternatives = [(index, ranges) for index, condition in enumerate(conditions) for ranges in condition]
        ranges = [(index, one) for index, (_, together) in enumerate(alternatives) for one in together]
        self._columns = [QUANTITIES.index(one.quantity) for _, one in ranges]
        self._above = np.array([-np.inf if one.above is None else one.above for _, one in ranges], dtype=float)
        self._below = np.array([np.inf if one.below is None else one.below for _, one in ranges], dtype=float)
        self._if_unknown = np.array([one.if_unknown for _, one in ranges], dtype=bool)
        self._in_alternative = np.eye(len(alternatives))[[index for index, _ in ranges]]
        self._in_condition = np.eye(len(conditions))[[index for index, _ in alternatives]]

    def met(self, quantities: Floats) -> NDArray[np.bool_]:
        """From `Frames.quantities`, shape (frames, conditions): whether each frame meets each condition."""
        values = quantities[:, self._columns]
        inside = ((values > self._above) & (values < self._below)) | (np.isnan(values) & self._if_unknown)
        return np.asarray((~inside @ self._in_alternative == 0) @ self._in_condition > 0)

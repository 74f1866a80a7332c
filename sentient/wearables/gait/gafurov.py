"""Gafurov and Snekkenes, "Gait Recognition Using Wearable Motion Recording Sensors": sections 2.2, 4.1 and 4.4."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sentient.wearables.gait.periods import periods, resampled
from sentient.wearables.rhythm import accelerations
from sentient.wearables.signal import Array, Signal

POINTS = 100
CHANNELS = ("resultant", "x", "y", "z")


def features(signal: Signal) -> Array:
    """The averaged cycle: a row of 100 points for each of `CHANNELS`, or no row if there is no cycle.

    The first and last cycles are omitted, if three or more remain. The average is the median at each point.
    """
    cycles = [accelerations(cycle) for cycle in periods(signal)]
    if not cycles:
        return np.empty((0, POINTS))
    kept = cycles[1:-1] if len(cycles) >= 5 else cycles
    normalised = [[resampled(one, POINTS) for one in (np.linalg.norm(cycle, axis=1), *cycle.T)] for cycle in kept]
    return np.asarray(np.median(normalised, axis=0))


def weights(cycles: Array, owners: Array) -> Array:
    """w - 1 of equations 4 and 5: w is the mean impostor difference over the mean genuine one, at each point.

    A negative weight becomes 0. With no genuine pair, no impostor pair or no weight left, all are 1.
    """
    first, second = np.triu_indices(len(cycles), 1)
    differences, genuine = np.abs(cycles[first] - cycles[second]), owners[first] == owners[second]
    if genuine.all() or not genuine.any():
        return np.ones(POINTS)
    ratio = differences[~genuine].mean(axis=0) / np.maximum(differences[genuine].mean(axis=0), 1e-9)
    return np.maximum(ratio - 1, 0) if (ratio > 1).any() else np.ones(POINTS)


@dataclass(frozen=True)
class Gafurov:
    channel: str
    weighted: bool

    def scores(self, people: Mapping[str, Sequence[Array]], probe: Array) -> dict[str, float]:
        """Minus the Euclidean distance (equation 2 or 5) to each person's nearest averaged cycle."""
        row = CHANNELS.index(self.channel)
        cycles = np.array([walk[row] for walks in people.values() for walk in walks])
        owners = np.array([number for number, walks in enumerate(people.values()) for _ in walks])
        distances = np.sqrt(
            ((weights(cycles, owners) if self.weighted else 1) * (cycles - probe[row]) ** 2).sum(axis=1)
        )
        return {person: -float(distances[owners == number].min()) for number, person in enumerate(people)}

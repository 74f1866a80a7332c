"""Trains a left-right HMM with Gaussian emissions by Baum-Welch re-estimation, and aligns frames with its states.

The re-estimation is written here, and not left to hmmlearn, because frames have missing features and weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sentient.floor.blocks import Floats
from sentient.floor.movements.common.grammar import Role
from sentient.floor.recognition.hmm import Hmm, Mixtures, expand
from sentient.training.floor.forward_backward import state_probabilities

# These were set by trial on real recordings.
_ROUNDS = 3  # Rounds of re-estimation, before and again after the states' Gaussians are split into mixtures.
_PRIOR = 0.02  # The weight of the prior, as a share of a state's frames, where a feature is missing.
_ACOUSTIC_SCALE = 0.4  # Softens alignments, because successive frames are far from independent.
_MOST_PASSES = 400  # The most examples that one HMM is trained on. More do not change the Gaussians.

_MIXTURE_UPDATES = 3  # Maximisation steps in each round, once the states have mixtures.
_MIN_LOG_LIKELIHOOD = -60.0  # In nats, relative to the frame's best state. It prevents underflow.
_WRONG_END_PENALTY = 1e3  # In nats. It makes every example end in the last state.
_SELF_LOOP_RANGE = (0.1, 0.99)  # The limits of a state's estimated self-loop probability.
_MIN_COMPONENT_WEIGHT = 0.01  # The least weight of a Gaussian in its mixture.
_SPLIT_DEVIATIONS = 0.5  # The scale of the offsets between split Gaussians, in standard deviations.


@dataclass(frozen=True)
class Passes:
    """The training examples of one role's HMM. A *pass* is the frames of one example, from first state to last.

    Each has at least as many frames as the role has states.
    """

    features: Sequence[NDArray[np.floating]]
    """Each pass's features, of shape (frames, features)."""
    weights: Sequence[float]
    """How much each pass counts in the re-estimation."""
    penalties: Sequence[Floats] | None = None
    """For each pass, shape (frames, states): nats that count against a state in a frame."""


@dataclass(frozen=True)
class Prior:
    """Each feature's distribution over all frames. A state falls back on it where the feature is mostly missing."""

    mean: Floats
    variance: Floats
    least_deviation: Floats
    """For each feature, the smallest standard deviation that a Gaussian may have."""

    @classmethod
    def of(cls, features: NDArray[np.floating], least_deviation: Floats) -> "Prior":
        """Estimate the prior from a sample of all the frames."""
        squares, values, present = np.split(expand(features.astype(float)).sum(axis=0)[:-1], 3)
        mean = values / np.maximum(present, 1e-9)
        return cls(mean, np.maximum(squares / np.maximum(present, 1e-9) - mean**2, least_deviation**2), least_deviation)


def train_hmm(role: Role, passes: Passes, components: int, prior: Prior) -> Hmm:
    """Train an HMM with `components` Gaussians in each state. The result is deterministic."""
    every = 1 + len(passes.features) // _MOST_PASSES
    batch = _ConcatenatedPasses(
        Passes(passes.features[::every], passes.weights[::every], passes.penalties and passes.penalties[::every])
    )
    occupancy = np.eye(role.states)[np.concatenate([_even_states(role, length) for length in batch.lengths])]
    hmm = batch.estimate(role, occupancy, None, prior)
    for split in (False, True):
        hmm = _split(hmm, components) if split else hmm
        for _ in range(_ROUNDS):
            occupancy = batch.occupancy(hmm)
            for _ in range(_MIXTURE_UPDATES if split else 1):
                hmm = batch.estimate(role, occupancy, hmm.mixtures, prior)
    return hmm


def align(hmm: Hmm, passes: Passes) -> NDArray[np.intp]:
    """Return the likeliest state of each frame of the concatenated passes."""
    if len(hmm.self_loops) == 1:
        return np.zeros(sum(map(len, passes.features)), dtype=np.intp)
    return np.asarray(_ConcatenatedPasses(passes).occupancy(hmm).argmax(axis=1))


class _ConcatenatedPasses:
    """Concatenated passes, and the two steps of Baum-Welch on them."""

    def __init__(self, passes: Passes) -> None:
        self.lengths = [len(features) for features in passes.features]
        self._frames = expand(np.vstack(passes.features).astype(float))
        self._weights, self._visits = np.repeat(passes.weights, self.lengths), sum(passes.weights)
        self._penalties = np.vstack(passes.penalties) if passes.penalties else 0.0

    def occupancy(self, hmm: Hmm) -> Floats:
        """The expectation step. Shape (frames, states): the probability that each frame lies in each state."""
        if len(hmm.self_loops) == 1 or hmm.mixtures is None:
            return np.ones((len(self._frames), 1))
        emitted = _ACOUSTIC_SCALE * self._components(hmm.mixtures).max(axis=2) - self._penalties
        emitted[np.cumsum(self.lengths) - 1, :-1] -= _WRONG_END_PENALTY
        likelihoods = np.exp(np.maximum(emitted - emitted.max(axis=1, keepdims=True), _MIN_LOG_LIKELIHOOD))
        return state_probabilities(hmm.self_loops, likelihoods, self.lengths)

    def estimate(self, role: Role, occupancy: Floats, mixtures: Mixtures | None, prior: Prior) -> Hmm:
        """The maximisation step. Estimate each Gaussian and self-loop probability from the frames of its state."""
        shares = (occupancy * self._weights[:, None])[:, :, None]
        if mixtures and mixtures.weights.shape[1] > 1:
            fits = self._components(mixtures)
            fits = np.exp(fits - fits.max(axis=2, keepdims=True))
            shares = shares * fits / fits.sum(axis=2, keepdims=True)
        sums = (shares.reshape(len(shares), -1).T @ self._frames).reshape(*shares.shape[1:], -1)
        counts = sums[..., -1] + 1e-6
        self_loops = np.clip(1 - self._visits / counts.sum(axis=1), *_SELF_LOOP_RANGE)
        if role.first_frame:
            self_loops[0] = 0.0
        return Hmm(role.name, self_loops.round(3), _mixtures(sums[..., :-1], counts, prior))

    def _components(self, mixtures: Mixtures) -> Floats:
        """Shape (frames, states, components): log-likelihoods."""
        return (self._frames @ mixtures.quadratic()).reshape(len(self._frames), *mixtures.weights.shape)


def _even_states(role: Role, length: int) -> NDArray[np.intp]:
    """The first alignment: a pass's frames shared evenly among the states."""
    fixed = int(role.first_frame is not None)
    spread = fixed + np.arange(length - fixed) * (role.states - fixed) // max(length - fixed, 1)
    return np.concatenate([np.zeros(fixed, dtype=np.intp), spread])


def _mixtures(sums: Floats, counts: Floats, prior: Prior) -> Mixtures:
    squares, values, present = np.split(sums, 3, axis=2)
    # A feature that a state has seldom seen falls back on its mean and variance over all frames.
    prior_weight = _PRIOR * counts[..., None] * (1 - present / counts[..., None]) + 1e-9
    means = (values + prior_weight * prior.mean) / (present + prior_weight)
    variances = (squares + prior_weight * (prior.variance + prior.mean**2)) / (present + prior_weight) - means**2
    weights = np.maximum(counts / counts.sum(axis=1, keepdims=True), _MIN_COMPONENT_WEIGHT)
    deviations = np.sqrt(np.maximum(variances, 0.0) + prior.least_deviation**2)
    return Mixtures(weights.round(3), means.round(3), deviations.round(3))


def _split(hmm: Hmm, components: int) -> Hmm:
    """Split each state's Gaussian into `components` Gaussians, whose means are moved apart in fixed directions."""
    if hmm.mixtures is None:
        return hmm
    deviations = hmm.mixtures.deviations
    directions = np.random.default_rng(0).standard_normal((components, deviations.shape[2]))
    means = hmm.mixtures.means + _SPLIT_DEVIATIONS * (directions - directions.mean(axis=0)) * deviations
    weights = np.full(means.shape[:2], 1 / components)
    return Hmm(hmm.role, hmm.self_loops, Mixtures(weights, means, np.broadcast_to(deviations, means.shape)))

"""Trains left-right HMMs on labelled frames by embedded re-estimation, with hmmlearn's forward-backward pass."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from hmmlearn.base import BaseHMM
from numpy.typing import NDArray

from sentient.floor.blocks import Floats
from sentient.floor.recognition.grammar import Role
from sentient.floor.recognition.judge import Judge, train_judge
from sentient.floor.recognition.model import Unit, expand

_ROUNDS = 3  # Of re-estimation, before and again after the states' Gaussians are split into mixtures.
_SLACK = 2  # Frames by which a boundary between two labels may move.
_PRIOR = 0.02  # The share of a state's frames that is lent to it from the data at large.
_TEMPER = 0.4  # Softens alignments, as the decoder's `evidence` does.


@dataclass(frozen=True)
class Example:
    """Frames that pass through one or more roles in turn."""

    roles: tuple[str, ...]
    lengths: tuple[int, ...]
    """The labelled number of frames of each."""
    features: Floats
    context: NDArray[np.float32]
    weight: float = 1.0


class _Chain(BaseHMM):  # type: ignore[misc]
    """Models set end to end. Its observations are log-likelihoods already, so missing features are no obstacle."""

    def __init__(self, stay: Floats) -> None:
        super().__init__(n_components=len(stay), implementation="scaling")
        self.startprob_ = np.eye(len(stay))[0]
        self.transmat_ = np.diag(stay) + np.diag(1 - stay[:-1], 1)
        self.transmat_[-1, -1] = 1.0

    def _compute_likelihood(self, X: Floats) -> Floats:
        return np.asarray(np.exp(np.maximum(X - X.max(axis=1, keepdims=True), -60.0)))


class _Batch:
    """All the examples of one sequence of roles, and the chance that each frame lies in each state."""

    def __init__(self, examples: list[Example], roles: Mapping[str, Role]) -> None:
        self.roles = examples[0].roles
        self.lengths = [sum(example.lengths) for example in examples]
        self.frames = expand(np.vstack([example.features for example in examples]))
        self.examples = examples
        self.weights = np.repeat([example.weight for example in examples], self.lengths)
        self.visits = sum(example.weight for example in examples)
        self.edges = np.cumsum([0, *(roles[name].states for name in self.roles)])
        even = [_even_states(example, roles) for example in examples]
        self.occupancy = np.eye(self.edges[-1])[np.concatenate(even)]
        self._barred = np.vstack([self._bars(example) for example in examples])

    def _bars(self, example: Example) -> Floats:
        """Keeps each model near its label, and makes the path end in the last state."""
        bars = np.full((sum(example.lengths), self.edges[-1]), -1e3)
        for index, stop in enumerate(np.cumsum(example.lengths)):
            start = max(stop - example.lengths[index] - _SLACK, 0)
            bars[start : stop + _SLACK, self.edges[index] : self.edges[index + 1]] = 0.0
        bars[-1, :-1] = -1e3
        return bars

    def align(self, units: Mapping[str, Unit]) -> None:
        if self.edges[-1] > 1:
            emitted = np.hstack([_components(units[name], self.frames).max(axis=2) for name in self.roles])
            chain = _Chain(np.concatenate([units[name].stay for name in self.roles]))
            self.occupancy = chain.score_samples(_TEMPER * emitted + self._barred, self.lengths)[1]


def train(examples: Sequence[Example], roles: Mapping[str, Role], floors: Floats) -> "Trained":
    """A unit for each role that has examples. `floors` are the features' least standard deviations.

    The result depends on nothing but the arguments. An example with fewer frames than states is passed over.
    """
    groups = defaultdict(list)
    for example in examples:
        if all(length >= roles[name].states for name, length in zip(example.roles, example.lengths, strict=True)):
            groups[example.roles].append(example)
    batches = [_Batch(group, roles) for group in groups.values()]
    if not batches:
        return Trained([], [])
    overall = sum(batch.weights @ batch.frames for batch in batches)
    units = _estimate(batches, roles, {}, np.asarray(overall), floors)
    for split in (False, True):
        if split:
            units = {name: _split(unit, roles[name].components) for name, unit in units.items()}
        for _ in range(_ROUNDS):
            for batch in batches:
                batch.align(units)
            for _ in range(3 if split else 1):
                units = _estimate(batches, roles, units, np.asarray(overall), floors)
    return Trained([units[name] for name in roles if name in units], batches)


class Trained:
    """Units, and the alignment of their examples."""

    def __init__(self, units: list[Unit], batches: list[_Batch]) -> None:
        self.units = units
        self._batches = batches

    def judge(self) -> Judge:
        """A judge with a class for each of the units' states, in order."""
        edges = np.cumsum([0, *(len(unit.stay) for unit in self.units)])
        states = {unit.role: np.arange(*edges[index : index + 2]) for index, unit in enumerate(self.units)}
        classes = [
            np.concatenate([states[name] for name in b.roles])[b.occupancy.argmax(axis=1)] for b in self._batches
        ]
        context = np.vstack([example.context for batch in self._batches for example in batch.examples])
        weights = np.concatenate([batch.weights for batch in self._batches])
        return train_judge(context, np.concatenate(classes), weights, int(edges[-1]))


def _even_states(example: Example, roles: Mapping[str, Role]) -> NDArray[np.intp]:
    """The first alignment: each label's frames shared evenly among its model's states."""
    states, offset = [], 0
    for name, length in zip(example.roles, example.lengths, strict=True):
        role = roles[name]
        fixed = int(role.begins is not None)
        spread = fixed + np.arange(length - fixed) * (role.states - fixed) // max(length - fixed, 1)
        states += [offset] * fixed + (offset + spread).tolist()
        offset += role.states
    return np.array(states)


def _components(unit: Unit, frames: Floats) -> Floats:
    """Shape (frames, states, components): log-likelihoods."""
    return (frames @ unit.quadratic()).reshape(len(frames), *unit.weights.shape)


def _estimate(
    batches: list[_Batch], roles: Mapping[str, Role], units: Mapping[str, Unit], overall: Floats, floors: Floats
) -> dict[str, Unit]:
    """The maximisation step: each Gaussian from the frames that it occupies."""
    sums: dict[str, Floats] = {}
    visits: dict[str, float] = defaultdict(float)
    for batch in batches:
        for name, first, stop in zip(batch.roles, batch.edges, batch.edges[1:], strict=False):
            shares = (batch.occupancy[:, first:stop] * batch.weights[:, None])[:, :, None]
            if name in units and units[name].weights.shape[1] > 1:
                fits = _components(units[name], batch.frames)
                fits = np.exp(fits - fits.max(axis=2, keepdims=True))
                shares = shares * fits / fits.sum(axis=2, keepdims=True)
            found = (shares.reshape(len(shares), -1).T @ batch.frames).reshape(*shares.shape[1:], -1)
            sums[name] = sums.get(name, 0.0) + found
            visits[name] += batch.visits
    return {name: _unit(name, roles[name], sums[name], visits[name], overall, floors) for name in sums}


def _unit(name: str, role: Role, sums: Floats, visits: float, overall: Floats, floors: Floats) -> Unit:
    counts = sums[..., -1] + 1e-6
    squares, values, present = np.split(sums[..., :-1], 3, axis=2)
    all_squares, all_values, all_present = np.split(overall[:-1], 3)
    all_mean = all_values / np.maximum(all_present, 1e-9)
    all_variance = np.maximum(all_squares / np.maximum(all_present, 1e-9) - all_mean**2, floors**2)
    # A feature that a state has seldom seen falls back on its spread in the data at large.
    lent = _PRIOR * counts[..., None] * (1 - present / counts[..., None]) + 1e-9
    means = (values + lent * all_mean) / (present + lent)
    variances = (squares + lent * (all_variance + all_mean**2)) / (present + lent) - means**2
    stay = np.clip(1 - visits / counts.sum(axis=1), 0.1, 0.99)
    if role.begins:
        stay[0] = 0.0
    weights = np.maximum(counts / counts.sum(axis=1, keepdims=True), 0.01)
    deviations = np.sqrt(np.maximum(variances, 0.0) + floors**2)
    return Unit(name, *(array.round(3) for array in (stay, weights, means, deviations)))


def _split(unit: Unit, components: int) -> Unit:
    """Each state's one Gaussian as several, nudged apart in fixed directions."""
    directions = np.random.default_rng(0).standard_normal((components, unit.means.shape[2]))
    means = unit.means + 0.5 * (directions - directions.mean(axis=0)) * unit.deviations
    weights = np.full(means.shape[:2], 1 / components)
    return Unit(unit.role, unit.stay, weights, means, np.broadcast_to(unit.deviations, means.shape))

"""Joins a model's HMMs by its grammar into one network of states, and scores frames in each of them."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sentient.errors import InputError
from sentient.floor.blocks import FRAME, Floats
from sentient.floor.movements import is_rest
from sentient.floor.movements.common.grammar import FORBIDDEN, START, Role, Rule
from sentient.floor.recognition.features import feature_columns
from sentient.floor.recognition.frames import ConditionTable, Frames
from sentient.floor.recognition.hmm import expand
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.viterbi import MAX_STATES, Arcs

WEIGHABLE = "weighable frames"
"""The key in `DecodingNetwork.groups` for all roles that are `Role.weighable`. No type can have this name."""


@dataclass(frozen=True)
class NetworkState:
    """One state of a role's HMM, as used by one of the role's rules."""

    role: Role
    rule: Rule
    index: int
    """Its position in the HMM, from 0."""
    self_loop: float
    """The probability of staying in it for another frame."""
    emission: int
    """Its row in the emission scores of all HMMs' states. The rules of one role share these rows."""

    @property
    def progress(self) -> float:
        """The share of its HMM's states that lie before it."""
        return self.index / self.role.states

    @property
    def is_last(self) -> bool:
        """Whether it is the last state of its HMM."""
        return self.index == self.role.states - 1

    def entry_cost(self, situation: str) -> float:
        """Return the cost in nats of entering this state from a situation (see `Rule`), or infinity if forbidden."""
        allowed = not self.index and situation in self.rule.after
        return self.rule.costs[self.rule.after.index(situation)] if allowed else np.inf

    def penalty(self, condition: str) -> float:
        """Return the cost of a frame in this state that fails a condition."""
        if self.role.first_frame and not self.index:
            return FORBIDDEN * (condition == self.role.first_frame)
        return sum(
            requirement.cost
            for requirement in (*self.role.requirements, *self.rule.requirements)
            if requirement.condition == condition and requirement.applies_to(self.index, self.role.states)
        )


class Scores(NamedTuple):
    """The scores of some frames. Each array has a row for each frame."""

    log_likelihood: Floats
    """A column for each state."""
    may_announce: NDArray[np.bool_]
    """For each state, whether its role's `early_condition` is met."""
    posteriors: Floats
    """A column for each of `DecodingNetwork.groups`: its probability, from the frame's context alone."""


class DecodingNetwork:
    """The states, the arcs between them, and what each state emits."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.states = _states(model)
        if len(self.states) > MAX_STATES:
            raise InputError(f"the model has {len(self.states)} states, and at most {MAX_STATES} can be decoded")
        self.arcs = _arcs(self.states, model.settings.window_ms / FRAME)
        self.log_start = np.array([-state.entry_cost(START) for state in self.states])
        self.early_type_by_state = [_announced_type(state) for state in self.states]
        """For each state, the type that may be announced early from it, or ""."""
        implied = [
            (state.role.evidence_of, name) for state, name in zip(self.states, self.early_type_by_state, strict=True)
        ]
        self.rival_states = {
            name: np.flatnonzero([name not in names for names in implied]) for name in set(self.early_type_by_state)
        }
        """For each such type, the states that neither are evidence of it nor may announce it."""
        types = model.decoded_types
        self.groups = {name: column for column, name in enumerate([*types, WEIGHABLE])}
        """The column of `Scores.posteriors` for each type, and for `WEIGHABLE`."""

        roles = [model.grammar.role(hmm.role) for hmm in model.hmms for _ in hmm.self_loops]
        self._members = np.array([[*(role.evidence_of == n for n in types), role.weighable] for role in roles], float)
        self._limits = np.array([[role.max_classifier_penalty] for role in roles])
        self._emissions = np.array([state.emission for state in self.states])
        conditions = {**model.grammar.conditions, "": ((),)}  # A role without an early condition has the empty one.
        self._conditions = ConditionTable(conditions.values())
        self._early_conditions = [list(conditions).index(state.role.early_condition or "") for state in self.states]
        self._penalties = np.array([[state.penalty(name) for state in self.states] for name in conditions], float)
        self._gaussians = _Gaussians(model) if model.settings.gaussian_weight else None

    def score(self, frames: Frames) -> Scores:
        """Score each frame in each state."""
        settings = self.model.settings
        emitted = np.zeros((len(self._limits), len(frames)))
        if self._gaussians:
            emitted += settings.gaussian_weight * self._gaussians.log_likelihood(frames.features)
        odds = [classifier.log_odds(frames.context) for classifier in self.model.classifiers]
        probabilities = np.exp(odds[0] if odds else emitted - emitted.max(axis=0))
        for index, batch in enumerate(odds):
            if index:
                # In each later classifier, the first class stands for all the earlier states.
                probabilities = np.vstack(
                    [probabilities / probabilities.sum(axis=0) * np.exp(batch[:1]), np.exp(batch[1:])]
                )
                batch = np.vstack([np.repeat(batch[:1], len(probabilities) - len(batch), axis=0), batch])
            emitted[: len(batch)] += settings.classifier_weight * np.maximum(batch, -self._limits[: len(batch)])
        emitted = np.vstack([emitted, emitted.max(axis=0)])  # The last row serves the roles without an HMM.
        met = self._conditions.met(frames.quantities)
        return Scores(
            (emitted[self._emissions].T - ~met @ self._penalties) * (settings.window_ms / FRAME),
            met[:, self._early_conditions],
            (probabilities / probabilities.sum(axis=0)).T @ self._members,
        )


class _Gaussians:
    """The mixtures of all a model's states. A mixture is scored by its best component."""

    def __init__(self, model: Model) -> None:
        mixtures = [hmm.mixtures for hmm in model.hmms if hmm.mixtures]
        self._columns = feature_columns(model.features)
        self._quadratic = np.hstack([mixture.quadratic() for mixture in mixtures]).T
        self._runs, row = [], 0
        for components, alike in groupby(mixtures, key=lambda mixture: mixture.weights.shape[1]):
            states = sum(len(mixture.weights) for mixture in alike)
            self._runs.append((slice(row, row + states * components), (states, components, -1)))
            row += states * components

    def log_likelihood(self, features: Floats) -> Floats:
        """Shape (states, frames)."""
        components = self._quadratic @ expand(features[:, self._columns]).T
        return np.vstack([components[rows].reshape(shape).max(axis=1) for rows, shape in self._runs])


def _states(model: Model) -> list[NetworkState]:
    learnt, rows = {}, 0
    for hmm in model.hmms:
        learnt[hmm.role] = hmm.self_loops.tolist(), list(range(rows, rows + len(hmm.self_loops)))
        rows += len(hmm.self_loops)
    states = []
    for role in model.grammar.roles:
        loops, emissions = learnt.get(role.name) or ([0.0] * (role.states - 1) + [1.0], [rows] * role.states)
        states += [
            NetworkState(role, rule, i, loops[i], emissions[i]) for rule in role.rules for i in range(role.states)
        ]
    return states


def _arcs(states: list[NetworkState], frame_length: float) -> Arcs:
    """All transitions. `frame_length` is in units of 20 ms."""
    arcs = []
    entries = [(target, state) for target, state in enumerate(states) if not state.index]
    for source, state in enumerate(states):
        # An HMM of one state, or a last state whose self-loop is 1, may last for any time.
        # Only the grammar puts a cost on leaving it.
        endless = state.is_last and (not state.index or state.self_loop == 1)
        if endless:
            stay, leave = -state.role.self_loop_penalty * frame_length, 0.0
        else:
            stay, leave = np.log(state.self_loop) if state.self_loop else -np.inf, np.log1p(-state.self_loop)
        arcs.append((source, source, stay, False))
        if not state.is_last:
            arcs.append((source, source + 1, leave, False))
            continue
        for target, entry in entries:
            cost = entry.entry_cost(state.rule.leads_to)
            if np.isfinite(cost) and not (endless and target == source):
                arcs.append((source, target, leave - cost, True))
    return Arcs(*(np.array(column) for column in zip(*sorted(arcs, key=lambda arc: arc[1]), strict=True)))


def _announced_type(state: NetworkState) -> str:
    name = state.role.evidence_of
    if state.role.starts_like and state.role.early_from / 3 <= state.progress < state.role.early_from:
        return state.role.starts_like
    return name if name and state.progress >= state.role.early_from and not is_rest(name) else ""


@lru_cache(maxsize=8)
def network_of(model: Model) -> DecodingNetwork:
    """Return a model's network, which all its tracks share."""
    return DecodingNetwork(model)

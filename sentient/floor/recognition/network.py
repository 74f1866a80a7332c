"""Joins a model's HMMs by the grammar into one network of states."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from sentient.errors import InputError
from sentient.floor.blocks import Floats
from sentient.floor.recognition.conditions import CONDITIONS
from sentient.floor.recognition.features import Frames
from sentient.floor.recognition.grammar import AIR, ALSO, RESTS, Need, Role, Rule, role_of, rules_for
from sentient.floor.recognition.model import Model, expand
from sentient.floor.recognition.viterbi import MAX_STATES, Arcs


@dataclass(frozen=True)
class State:
    """One state of one use of an HMM."""

    rule: Rule
    role: Role
    progress: float
    """The share of its model's states that lie before it."""
    final: bool
    length: int

    @property
    def may_be_cut(self) -> bool:
        """Whether a movement counts when the stream ends in this state. A jump needs its take-off."""
        return self.role.type != "jump" and self.progress >= (
            0.2 if self.role.type == "drop_land" else max(0.6, self.role.early)
        )

    @property
    def claims(self) -> str | None:
        """The type that a path in this state stands for. Flight after a push vouches for the jump."""
        return "jump" if self.rule.role == "flight" else self.role.type


class Network:
    """The states, the arcs between them, and what each state emits."""

    def __init__(self, model: Model) -> None:
        self.model = model
        settings = model.settings
        self.states: list[State] = []
        emitters, stays = [], []
        offsets = np.cumsum([0, *(len(unit.stay) for unit in model.units)])
        for rule in rules_for(list(dict.fromkeys(unit.role for unit in model.units)), settings.plain):
            if rule.role in AIR and not settings.plain:
                n = AIR[rule.role].states
                self.states += [State(rule, AIR[rule.role], index / n, index == n - 1, n) for index in range(n)]
                emitters += [offsets[-1]] * n
                stays += [0.0] * (n - 1) + [1.0]
            for offset, unit in zip(offsets, model.units, strict=False):
                if unit.role == rule.role:
                    role, n = role_of(unit.role, settings.plain), len(unit.stay)
                    self.states += [State(rule, role, index / n, index == n - 1, n) for index in range(n)]
                    emitters += range(offset, offset + n)
                    stays += unit.stay.tolist()
        if len(self.states) > MAX_STATES:
            raise InputError(f"the model has {len(self.states)} states, and at most {MAX_STATES} can be decoded")
        self.arcs = self._connect(stays)
        self.log_start = np.array(
            [-s.rule.after.get("start", np.inf) if not s.progress else -np.inf for s in self.states]
        )
        self.heralds = [_heralded(state) for state in self.states]
        """For each state, the type that may be announced from it, or ""."""
        self.rivals = {name: np.flatnonzero([s.claims != name for s in self.states]) for name in set(self.heralds)}
        self._doubts = np.array([role_of(unit.role, settings.plain).doubt for unit in model.units for _ in unit.stay])
        self._sure = [list(CONDITIONS).index(state.role.sure or "always") for state in self.states]
        self._emitters = np.array(emitters)
        self._quadratic = settings.evidence * np.hstack([unit.quadratic() for unit in model.units]).T
        self._mixtures, row = [], 0
        for size, alike in groupby(model.units, key=lambda unit: unit.weights.shape[1]):
            states = sum(len(unit.stay) for unit in alike)
            self._mixtures.append((slice(row, row := row + states * size), (states, size, -1)))
        self._penalties = np.array([[_cost(state, name) for name in CONDITIONS] for state in self.states], dtype=float)

    def score(self, frames: Frames) -> tuple[Floats, NDArray[np.bool_]]:
        """The log-likelihoods, shape (frames, states), and where each state may be announced from, transposed."""
        settings = self.model.settings
        components = self._quadratic @ expand(frames.features[:, self.model.columns]).T
        # A mixture is scored by its best component.
        emitted = np.vstack([components[rows].reshape(shape).max(axis=1) for rows, shape in self._mixtures])
        first = 0
        for judge in self.model.judges:
            odds = judge.log_odds(frames.context)
            if first:
                odds = np.vstack([np.repeat(odds[:1], first - 1, axis=0), odds])
            first = len(odds)
            emitted[:first] += settings.judgement * np.maximum(odds, -self._doubts[:first, None])
        emitted = np.vstack([emitted, emitted.max(axis=0)])  # The last row serves the roles of the air.
        holds = np.array([condition(frames) for condition in CONDITIONS.values()])
        scores = emitted[self._emitters] - self._penalties @ ~holds
        return (scores * (settings.window_ms / 20)).T, holds[self._sure]

    def _connect(self, stays: list[float]) -> Arcs:
        arcs = []
        entries = [(index, state) for index, state in enumerate(self.states) if not state.progress]
        for index, (state, stay) in enumerate(zip(self.states, stays, strict=True)):
            # A model of one state is a rest: it may last any time, and the grammar prices the leaving of it.
            rest = state.final and (not state.progress or stay == 1)
            leave = 0.0 if rest else np.log1p(-stay)
            arcs.append(
                (
                    index,
                    index,
                    -state.role.toll * self.model.settings.window_ms / 20
                    if rest
                    else np.log(stay)
                    if stay
                    else -np.inf,
                    False,
                )
            )
            if not state.final:
                arcs.append((index, index + 1, leave, False))
                continue
            situation = state.rule.leads_to
            wider, extra = ALSO.get(situation, (situation, 0.0))
            for target, entry in entries:
                cost = entry.rule.after.get(situation, entry.rule.after.get(wider, np.inf) + extra)
                if np.isfinite(cost) and not (rest and target == index):
                    arcs.append((index, target, leave - cost, True))
        return Arcs(*(np.array(column) for column in zip(*sorted(arcs, key=lambda arc: arc[1]), strict=True)))


def _heralded(state: State) -> str:
    return state.claims or "" if state.progress >= state.role.early and state.claims not in RESTS else ""


def _cost(state: State, condition: str) -> float:
    """What a state pays for a frame that fails a condition."""
    if state.role.begins and not state.progress:
        return Need(condition).cost * (condition == state.role.begins)
    end = state.progress + 1 / state.length
    needs = (need for need in (*state.role.needs, *state.rule.needs) if need.condition == condition)
    return sum(need.cost for need in needs if min(need.start, 0.999) < end and state.progress <= need.stop)


@lru_cache(maxsize=8)
def network_of(model: Model) -> Network:
    """A model's network, which all its tracks share."""
    return Network(model)

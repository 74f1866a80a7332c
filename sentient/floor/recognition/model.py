"""A trained recogniser as plain, versioned data. docs/recognition.md describes the file."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from sentient.floor.blocks import Floats
from sentient.floor.movements.common.grammar import Grammar, Range, Requirement, Role, Rule
from sentient.floor.recognition.classifier import StateClassifier
from sentient.floor.recognition.confidence import Calibration, Evidence
from sentient.floor.recognition.context import INPUTS
from sentient.floor.recognition.descriptors import PHYSICAL_COLUMNS
from sentient.floor.recognition.features import FEATURES
from sentient.floor.recognition.frames import QUANTITIES
from sentient.floor.recognition.hmm import Hmm, Mixtures
from sentient.floor.recognition.migration import from_version_1
from sentient.floor.recognition.settings import RecogniserSettings
from sentient.floor.recognition.taught import TaughtType
from sentient.util.files import StoredFormat

_FORMAT = StoredFormat("sentient-model", 3, "model", "sentient train")
SHIPPED_MODEL = Path(__file__).with_name("shipped.json")
"""The file of the default model, which is installed with Sentient."""


@dataclass(frozen=True, eq=False)
class Model:
    """All that the recogniser has learnt, and all that it needs to decode."""

    grammar: Grammar
    """The roles and their allowed order.

    A role that has no HMM takes the score of the best state in each frame, so only its requirements count.
    """
    features: tuple[str, ...]
    """The names of the features that its Gaussians model."""
    hmms: tuple[Hmm, ...]
    classifiers: tuple[StateClassifier, ...]
    """One for each batch of HMMs that was trained together, with a class for each of their states, in order.

    Only a file of version 1 or 2 has more than one batch, because it keeps its taught types in the grammar. A later
    batch's classifier has an extra first class, which stands for all the states of the earlier batches.
    """
    settings: RecogniserSettings = field(default_factory=RecogniserSettings)
    calibration: Calibration = field(default_factory=Calibration)
    taught: tuple[TaughtType, ...] = ()
    """The types that were added from a few examples. They take no part in decoding."""

    @property
    def decoded_types(self) -> list[str]:
        """The types that the grammar's roles stand for."""
        roles = self.grammar.roles
        return list(dict.fromkeys(name for role in roles for name in (role.evidence_of, role.starts_like) if name))

    @cached_property
    def name(self) -> str:
        """The start of a SHA-256 hash of everything in the model. It is stored with each movement."""
        data = self._to_data(lambda array: [array.shape, hashlib.sha256(array.astype("<f8").tobytes()).hexdigest()])
        return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:12]

    @classmethod
    def load(cls, path: Path | None = None) -> Self:
        """Read a model's file of any version, or the shipped model."""
        return _FORMAT.read(path or SHIPPED_MODEL, cls._from_data)

    def save(self, path: Path) -> None:
        """Write the model as JSON."""
        _FORMAT.write(path, self._to_data(lambda array: array.tolist()))

    def _to_data(self, encode: Callable[[Floats], object]) -> dict[str, Any]:
        return {
            "settings": asdict(self.settings),
            "calibration": asdict(self.calibration),
            "grammar": asdict(self.grammar),
            "features": self.features,
            "hmms": [
                {
                    "role": hmm.role,
                    "self_loops": encode(hmm.self_loops),
                    "mixtures": hmm.mixtures and {name: encode(array) for name, array in vars(hmm.mixtures).items()},
                }
                for hmm in self.hmms
            ],
            "classifiers": [[encode(layer) for layer in classifier.layers] for classifier in self.classifiers],
            # The key is left out when it is empty, so that a model has the same name in every version of the format.
            **({"taught": [kind.to_data(encode) for kind in self.taught]} if self.taught else {}),
        }

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        if data["version"] < 2:
            data = from_version_1(data)
        model = cls(
            _read_grammar(data["grammar"]),
            tuple(data["features"]),
            tuple(map(_read_hmm, data["hmms"])),
            tuple(StateClassifier(tuple(map(_array, layers))) for layers in data["classifiers"]),
            RecogniserSettings(**data["settings"]),
            Calibration(**{name: tuple(values) for name, values in data["calibration"].items()}),
        )
        _check_settings(model)
        _check_grammar(model.grammar)
        _check_hmms(model)
        _check_classifiers(model)
        columns = PHYSICAL_COLUMNS + len(model.decoded_types)
        return replace(model, taught=tuple(TaughtType.from_data(kind, columns) for kind in data.get("taught", ())))


def _array(values: object) -> Floats:
    return np.array(values, dtype=float)


def _read_hmm(data: dict[str, Any]) -> Hmm:
    mixtures = Mixtures(**{name: _array(v) for name, v in data["mixtures"].items()}) if data["mixtures"] else None
    return Hmm(str(data["role"]), _array(data["self_loops"]), mixtures)


def _read_grammar(data: dict[str, Any]) -> Grammar:
    def requirements(owner: dict[str, Any]) -> tuple[Requirement, ...]:
        return tuple(Requirement(**one) for one in owner.get("requirements", ()))

    def rules(role: dict[str, Any]) -> tuple[Rule, ...]:
        return tuple(Rule(tuple(r["after"]), r["leads_to"], tuple(r["costs"]), requirements(r)) for r in role["rules"])

    roles = tuple(Role(**{**role, "rules": rules(role), "requirements": requirements(role)}) for role in data["roles"])
    conditions = {
        name: tuple(tuple(Range(**one) for one in ranges) for ranges in alternatives)
        for name, alternatives in data["conditions"].items()
    }
    return Grammar(roles, conditions)


def _check_settings(model: Model) -> None:
    settings, calibration = model.settings, model.calibration
    if not isinstance(settings.window_ms, int) or not 10 <= settings.window_ms <= 30:
        raise ValueError("its window is not 10 to 30 ms")
    if settings.feature_set not in INPUTS:
        raise ValueError(f"there is no feature set {settings.feature_set}")
    if unknown := set(model.features) - set(FEATURES):
        raise ValueError(f"no feature is called {min(unknown)}")
    if not _are_numbers(*vars(settings).values(), *calibration.final, *calibration.early):
        raise ValueError("a setting is not a number")
    if {len(calibration.final), len(calibration.early)} != {1 + len(Evidence._fields)}:
        raise ValueError("its calibration has the wrong length")


def _check_grammar(grammar: Grammar) -> None:
    for name, alternatives in grammar.conditions.items():
        for one in (one for ranges in alternatives for one in ranges):
            if one.quantity not in QUANTITIES or not _are_numbers(one.above or 0, one.below or 0):
                raise ValueError(f"the condition {name} tests {one.quantity} in a way that is not known")
    for role in grammar.roles:
        requirements = [*role.requirements, *(one for rule in role.rules for one in rule.requirements)]
        named = {role.first_frame, role.early_condition, *(one.condition for one in requirements)}
        if missing := {name for name in named if name is not None} - set(grammar.conditions):
            raise ValueError(f"{role.name} names the condition {min(missing)}, which the grammar lacks")
        numbers = [
            role.early_from,
            role.early_posterior,
            role.cut_from,
            role.self_loop_penalty,
            role.max_classifier_penalty,
        ]
        numbers += [cost for rule in role.rules for cost in rule.costs]
        numbers += [number for one in requirements for number in (one.start, one.stop, one.cost)]
        complete = role.rules and all(len(rule.costs) == len(rule.after) for rule in role.rules)
        if not (complete and _are_numbers(*numbers) and isinstance(role.states, int) and role.states > 0):
            raise ValueError(f"the costs of {role.name} do not fit its rules")


def _check_hmms(model: Model) -> None:
    if not model.hmms:
        raise ValueError("it has no HMMs")
    states = {role.name: role.states for role in model.grammar.roles}
    for hmm in model.hmms:
        loops, mixtures = hmm.self_loops, hmm.mixtures
        is_valid = loops.shape == (states.get(hmm.role),) and bool(((loops >= 0) & (loops < 1)).all())
        if mixtures is None:
            is_valid = is_valid and not model.settings.gaussian_weight
        else:
            shape = (len(loops), mixtures.weights.shape[-1], len(model.features))
            fits = mixtures.means.shape == mixtures.deviations.shape == shape and mixtures.weights.shape == shape[:2]
            positive = (mixtures.deviations > 0).all() and (mixtures.weights > 0).all()
            is_valid = bool(is_valid and fits and positive and np.isfinite(mixtures.means).all())
        if not is_valid:
            raise ValueError(f"the numbers of {hmm.role} do not fit together")


def _check_classifiers(model: Model) -> None:
    frame = np.zeros((1, INPUTS[model.settings.feature_set]))
    if any(not np.isfinite(classifier.log_odds(frame)).all() for classifier in model.classifiers):
        raise ValueError("a classifier gives no numbers")
    classes = sum(classifier.classes - 1 for classifier in model.classifiers) + 1
    needed = model.classifiers or not model.settings.gaussian_weight
    if needed and classes != sum(len(hmm.self_loops) for hmm in model.hmms):
        raise ValueError("its classifiers do not fit its HMMs")


def _are_numbers(*values: object) -> bool:
    return all(isinstance(value, int | float) and np.isfinite(value) for value in values)

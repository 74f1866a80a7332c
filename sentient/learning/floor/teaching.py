"""Adds types to a model from a few labelled examples."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sentient.errors import InputError
from sentient.floor.recognition.features import FEATURES
from sentient.floor.recognition.grammar import AIR, ROLES, Role
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.training import Example, train
from sentient.learning.floor.changes import as_plates, softened, stretched, trembling
from sentient.learning.floor.parts import examples_of
from sentient.learning.floor.simulated import simulated_takes
from sentient.learning.floor.takes import Take

FEWEST = 3
"""The fewest examples that a type can be learnt from."""

_KNOWN = {role.type for role in ROLES.values()} | {"unlabelled", "lift"}
_OTHER = ""  # The role of everything that is not being taught.


def new_types(takes: Sequence[Take]) -> list[str]:
    """The labels that name no built-in type."""
    return sorted({label.type for take in takes for label in take.labels} - _KNOWN)


def teach(base: Model, takes: Sequence[Take]) -> Model:
    """The model with an HMM for each new type, and a judge that tells those from all else.

    The rest of the user's recordings and a few simulated people show what the new types are not.
    """
    names = new_types(takes)
    if not names:
        raise InputError("no label names a new type. To train the built-in types afresh, add --from-scratch")
    if taken := set(names) & {*ROLES, *AIR, *(unit.role for unit in base.units)}:
        raise InputError(f"the model has a {min(taken)} already. Choose another name, or start from a model without it")
    roles = {_OTHER: Role(None)}
    found = [example for take in takes for example in examples_of(take, base.settings)]
    for name in names:
        lengths = [example.lengths[0] for example in found if example.roles == (name,) and example.lengths[0] > 3]
        if len(lengths) < FEWEST:
            raise InputError(
                f"{len(lengths)} labels of {name} lie within a recording's forces and last 0.1 s or more, and {FEWEST} "
                "are needed. Record more, and give times on each file's own clock"
            )
        roles[name] = Role(name, int(np.clip(min(lengths) // 3, 3, 12)))
    others = [*(variant for take in takes for variant in _variants(take)), *simulated_takes(3)]
    found += [example for take in others for example in examples_of(take, base.settings)]
    examples = [_for_teaching(example, base, names) for example in found]
    trained = train(examples, roles, np.array([FEATURES[name] for name in base.features]))
    return replace(base, units=(*base.units, *trained.units[1:]), judges=(*base.judges, trained.judge()))


def _variants(take: Take) -> Iterator[Take]:
    random = np.random.default_rng(0)
    take = as_plates(take)
    for pace, force in ((0.8, 1.2), (0.85, 0.85), (1.0, 1.3), (1.0, 0.7), (1.15, 1.1), (1.25, 0.75)):
        yield trembling(stretched(softened(take, force), pace), random)


def _for_teaching(example: Example, base: Model, names: list[str]) -> Example:
    example = replace(example, features=example.features[:, base.columns])
    return example if example.roles[0] in names else replace(example, roles=(_OTHER,), lengths=(sum(example.lengths),))

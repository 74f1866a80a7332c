"""Adds types to a model from a few labelled examples. docs/recognition.md#taught-types explains the method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sentient import generated
from sentient.errors import InputError
from sentient.floor.movements import built_in_types
from sentient.floor.movements.common.result import LONGEST_S
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.taught import TaughtType
from sentient.schema.loading import interfaces
from sentient.training.floor.lessons import Lesson
from sentient.training.floor.patterns import SHORTEST_S, Example, examples_of, learn
from sentient.training.floor.takes import Take

FEWEST = 3
"""The fewest examples that a type can be learnt from."""


@dataclass(frozen=True)
class Learnt:
    """A taught type, and what it was learnt from."""

    kind: TaughtType
    examples: list[Example]
    lessons: list[Lesson]
    confusing: list[Lesson]
    """The lessons that hold counter-examples which resemble it."""


def new_types(takes: Sequence[Take]) -> list[str]:
    """Return the names in the takes' labels that are not built-in types of a floor."""
    return sorted({label.type for take in takes for label in take.movements} - set(built_in_types()))


def check_names(names: Sequence[str], base: Model | None) -> None:
    """Raise InputError if a name is already that of a movement type, in Sentient or in the model."""
    reserved = {name for name, cls in interfaces(generated).items() if issubclass(cls, generated.Movement)}
    if taken := reserved.intersection(names):
        raise InputError(f"{min(taken)} is one of Sentient's own types, and no floor reports it. Choose another name")
    known = {*base.decoded_types, *(kind.name for kind in base.taught)} if base else set()
    if taken := known.intersection(names):
        raise InputError(f"the model has a {min(taken)} already. Choose another name, or start from a model without it")


def teach(base: Model, takes: Sequence[Take]) -> tuple[Model, list[Learnt]]:
    """Return the model with each new type in the takes' labels, and what was learnt about each.

    Raises:
        InputError: No label names a new type, a name is taken, or a type has too few examples.
    """
    names = new_types(takes)
    if not names:
        raise InputError("no label names a new type. To train the built-in types afresh, add --from-scratch")
    check_names(names, base)
    untaught = replace(base, taught=())  # Taught types do not affect a new one.
    lessons = [Lesson.of(take, untaught) for take in takes]
    learnt = []
    for name in names:
        examples = _examples(name, lessons)
        kind, confusing = learn(name, examples, lessons)
        learnt.append(Learnt(kind, examples, lessons, confusing))
    return replace(base, taught=(*base.taught, *(one.kind for one in learnt))), learnt


def _examples(name: str, lessons: Sequence[Lesson]) -> list[Example]:
    examples = [example for lesson in lessons for example in examples_of(name, lesson)]
    if len(examples) < FEWEST:
        raise InputError(
            f"{len(examples)} labels of {name} lie within a recording's forces and last {SHORTEST_S} to "
            f"{LONGEST_S} s, and {FEWEST} are needed. Record more, and give times on each file's own clock"
        )
    return examples

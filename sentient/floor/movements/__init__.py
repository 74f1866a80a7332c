"""The types of movement that a floor recognises. Each module here declares one, as its `MOVEMENT`.

The stages of the pipeline know no movement by name: they look its declaration up with `movement_type`. A new module
in this package is found without being listed anywhere.

The numbers in a declaration, such as the counts of states and the thresholds of conditions and of early events, were
set by trial on the cross-validation folds of docs/accuracy.md. Training learns only the costs and the emissions.
`common/grammar.py` defines the terms role, situation, condition and cost.
"""

from dataclasses import replace
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from sentient.floor.movements.common.declaration import MovementType, Prediction
from sentient.generated import Movement
from sentient.schema import Object

UNKNOWN = "unknown"
"""The name of the type for a movement that fits no other type."""


@cache
def built_in_types() -> dict[str, MovementType]:
    """Return the declaration of each built-in type, by name."""
    modules = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__) if not module.ispkg)
    return {module.MOVEMENT.name: module.MOVEMENT for module in modules}


@cache
def movement_type(name: str) -> MovementType:
    """Return the declaration of the type with this name. A type that a user has taught gets a default declaration."""
    return built_in_types().get(name) or MovementType(name)


def built_in_base(interface: type[Movement]) -> MovementType | None:
    """Return the built-in type from which a user's interface derives, or None if that is only `Movement`."""
    by_interface = {kind.interface: kind for kind in built_in_types().values() if kind.interface is not Movement}
    return next((by_interface[base] for base in interface.__mro__[1:] if base in by_interface), None)


def type_of(movement: Movement) -> MovementType:
    """Return the declaration that a movement follows, which for a refined movement is that of its base type."""
    if movement.base_type and "base_type" not in hidden_attributes(type(movement)):
        return movement_type(str(movement.base_type))  # A client without the IDL cannot tell that it is a user's own.
    return movement_type(movement.type)


def predictions_of(movement: Movement) -> tuple[Prediction, ...]:
    """Return the movements that may follow this one, given its type and its own attributes."""
    declared = type_of(movement)
    adjust = declared.adjust_prediction
    return tuple(filter(None, (adjust(movement, each) if adjust else each for each in declared.predictions)))


def is_complete_when_created(movement: Movement) -> bool:
    """Whether a movement is of a type that is never related to another, so that nothing can change it."""
    declared = type_of(movement)
    return not (declared.predictions or declared.look_back or declared.name in _predicted_types())


def with_complete(movement: Movement, complete: bool) -> Movement:
    """Return a movement with its `complete` set, unless its type has an attribute of its own by that name."""
    return movement if "complete" in hidden_attributes(type(movement)) else replace(movement, complete=complete)


@cache
def _predicted_types() -> set[str]:
    return {prediction.type for declared in built_in_types().values() for prediction in declared.predictions}


def hidden_attributes(interface: type[Object]) -> set[str]:
    """Return the names of the `//@added` attributes, such as `complete`, that a user's interface declares itself."""
    fields = interface.__dataclass_fields__
    inherited = (getattr(base, "__dataclass_fields__", {}) for base in interface.__mro__[1:])
    return {name for base_fields in inherited for name, field in base_fields.items() if fields[name] is not field}


def is_rest(name: str | None) -> bool:
    """Whether a type is a rest: one that fills the time between movements, as `static` and `unknown` do."""
    return name is not None and movement_type(name).min_rest_s is not None

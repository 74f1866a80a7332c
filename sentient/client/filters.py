"""The filters of `Site.events` and `Site.movements`: their types for a type checker, and their checks at run time."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeAlias, TypedDict, TypeVar

from sentient import generated
from sentient.errors import InputError
from sentient.generated import Event, EventKind, Movement
from sentient.schema.codec import decode, encode
from sentient.schema.hints import snake_case
from sentient.schema.loading import interfaces

_BUILT_IN_CLASSES = interfaces(generated)

T = TypeVar("T", bound=str)
M = TypeVar("M", bound=Movement, covariant=True)

Types: TypeAlias = str | type[Movement] | Iterable[str | type[Movement]]
"""One type of movement or several, each as its name or its class."""


@dataclass(frozen=True, kw_only=True, repr=False)
class EventOf(Event, Generic[M]):
    """For type checkers only: an event that has a movement of the class `M`. At run time it is a plain `Event`."""

    movement: M


class EventFilters(TypedDict, total=False):
    """The arguments of `Site.events` other than `type`."""

    kind: EventKind | Iterable[EventKind] | None
    source: str | Iterable[str] | None
    since: int | None
    complete: bool


class QueryFilters(TypedDict, total=False):
    """The arguments of `Site.movements` other than `type`."""

    source: str | None
    person: str | None
    track: str | None
    related_to: str | None
    from_s: float | None
    to_s: float | None
    within: tuple[float, float, float, float] | None


def as_tuple(value: T | Iterable[T] | None) -> tuple[T, ...] | None:
    """Return a filter's one name or several as a tuple. None, which passes everything, stays None."""
    if value is None:
        return None
    return (value,) if isinstance(value, str) else tuple(value)


def type_names(types: Types | None) -> tuple[str, ...] | None:
    """Return the names of some types, or None for every type, which the class `Movement` also stands for.

    Raises:
        InputError: A type is neither a name nor a class of movement.
    """
    if types is None:
        return None
    given = list(types) if isinstance(types, Iterable) and not isinstance(types, str) else [types]
    names = tuple(map(_type_name, given))
    return None if Movement in given else names


def _type_name(given: object) -> str:
    if isinstance(given, str):
        return given
    if isinstance(given, type) and issubclass(given, Movement):
        return snake_case(given.__name__)
    raise InputError(f"type is {given!r}. Give a name such as 'jump', or a class such as sentient.generated.Jump")


def with_base_class(movement: Movement) -> Movement:
    """Return a movement as an instance of the built-in type that it refines, as a filter for that type promises.

    This changes only a movement whose IDL the client lacks, which arrives as a `Movement` with extra attributes.
    """
    # A user's type may have its own attribute `base_type`, with any value.
    base = _BUILT_IN_CLASSES.get(str(movement.base_type))
    if base and not isinstance(movement, base):
        with suppress(InputError):
            movement = decode(encode(movement, Movement), base)
    return movement

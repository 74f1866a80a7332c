"""Between typed values and the plain data of the wire and the database. Both directions check the types."""

import base64
import json
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, make_dataclass
from functools import cache, lru_cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sentient.errors import InputError
from sentient.schema.hints import REFERENCE, Bound, python_name
from sentient.schema.values import DECLARED, Object, Value, members, to_json

INTERFACE_KEY = "_interface"
"""In an object that is passed by value, the key of its scoped IDL name."""

_ENCODED = "_encoded"
_PLAN = "__idl_plan__"
_UNKNOWN_INTERFACES = 256
"""How many classes are kept for interfaces whose generated code this process has not loaded."""

Link = Callable[[Any], Any]
"""Turns an object's id into a reference, or the reverse."""


def _keep(reference: Any) -> Any:
    return reference


@dataclass(slots=True)
class _Way:
    outward: bool
    link: Link


_Convert = Callable[[Any, _Way], Any]


def encode(value: Any, hint: Any, link: Link = _keep) -> Any:
    """Plain data for a value of the type `hint`."""
    return _converter(hint)(value, _Way(True, link))


def decode(data: Any, hint: Any, link: Link = _keep) -> Any:
    """A value of the type `hint` from plain data."""
    return _converter(hint)(data, _Way(False, link))


def keep_encoded(value: Value) -> None:
    """Encode a value that holds no reference now, for all who will be sent it."""
    vars(value)[_ENCODED] = encode(value, type(value))


def from_json(text: bytes, hint: Any) -> Any:
    """A value of the type `hint` from JSON that another program wrote."""
    try:
        return decode(json.loads(text), hint)
    except InputError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"this is not usable JSON ({error}). Send one object, in UTF-8") from None


def _wrong(value: Any, wanted: str) -> InputError:
    return InputError(f"expected {wanted}, not {reprlib.repr(value)}")


@cache
def _converter(hint: Any) -> _Convert:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _marked(_converter(arguments[0]), arguments[1:])
    if origin in (Union, UnionType):
        present = _converter(next(argument for argument in arguments if argument is not NoneType))
        return lambda value, way: None if value is None else present(value, way)
    if origin is Literal:
        return _choice(arguments)
    if origin is tuple:
        return _sequence(arguments)
    if hint in _BASIC:
        return _BASIC[hint]
    return lambda value, way: _from_value(value, hint, way) if way.outward else _to_value(value, hint, way)


def _marked(convert: _Convert, marks: tuple[Any, ...]) -> _Convert:
    if REFERENCE in marks:
        return lambda value, way: way.link(convert(value, way)) if way.outward else convert(way.link(value), way)

    def checked(value: Any, way: _Way) -> Any:
        result = convert(value, way)
        for mark in marks:
            if isinstance(mark, range) and result not in mark:
                raise _wrong(value, f"a whole number from {mark.start} to {mark.stop - 1}")
            if isinstance(mark, Bound) and len(result) > mark.length:
                raise _wrong(value, f"a length of at most {mark.length}")
        return result

    return checked


def _choice(names: tuple[str, ...]) -> _Convert:
    def convert(value: Any, way: _Way) -> str:
        if not isinstance(value, str) or value not in names:
            raise _wrong(value, f"one of {', '.join(names)}")
        return str(value)

    return convert


def _sequence(arguments: tuple[Any, ...]) -> _Convert:
    """A sequence, or the fixed tuple that an operation with `out` parameters returns."""
    converters = [_converter(argument) for argument in arguments if argument is not ...]

    def convert(value: Any, way: _Way) -> Any:
        if type(value) not in (list, tuple) and (isinstance(value, str | Mapping) or not isinstance(value, Iterable)):
            raise _wrong(value, "a sequence")
        items = list(value)
        if arguments == (float, ...) and set(map(type, items)) <= {float}:  # such as a force trace
            return items if way.outward else tuple(items)
        each = converters * len(items) if arguments[-1] is ... else converters
        if len(each) != len(items):
            raise _wrong(value, f"{len(each)} values")
        converted = [convert_item(item, way) for convert_item, item in zip(each, items, strict=True)]
        return converted if way.outward else tuple(converted)

    return convert


def _basic(kind: type, accepted: Any, wanted: str) -> _Convert:
    def convert(value: Any, way: _Way) -> Any:
        if type(value) is kind:
            return value
        plain = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(plain, accepted) or isinstance(plain, bool) != (kind is bool):
            raise _wrong(value, wanted)
        return kind(plain)

    return convert


def _bytes(value: Any, way: _Way) -> bytes:
    if isinstance(value, dict) and value.get("encoding") == "base64":  # as serpent and the database carry bytes
        return base64.b64decode(value["data"])
    if not isinstance(value, bytes | bytearray | memoryview):
        raise _wrong(value, "bytes")
    return bytes(value)


_BASIC: dict[Any, _Convert] = {
    bool: _basic(bool, bool, "true or false"),
    int: _basic(int, Integral, "a whole number"),
    float: _basic(float, Real, "a number"),
    str: _basic(str, str, "text"),
    bytes: _bytes,
    NoneType: lambda value, way: None,
    Any: lambda value, way: to_json(value),
}


def _plan(cls: type[Value]) -> tuple[tuple[str, str, bool, _Convert], ...]:
    """Each member's names and converter. Finding a converter by its hint costs more than using it."""
    if (plan := vars(cls).get(_PLAN)) is None:
        plan = tuple((m.name, m.field, m.detail, _converter(m.hint)) for m in members(cls).values())
        setattr(cls, _PLAN, plan)
    return plan


def _from_value(value: Any, cls: type[Value], way: _Way) -> dict[str, Any]:
    if not isinstance(value, cls):
        raise _wrong(value, f"a {cls.__name__}")
    data: dict[str, Any] = vars(value).get(_ENCODED, {})
    if data:
        return data
    if isinstance(value, Object):  # a copy of an object holds ids, as its JSON does, and no proxies
        data[INTERFACE_KEY], way = value.__idl_name__, _Way(True, _keep)
    try:
        for name, field, detail, convert in _plan(type(value)):
            if (item := getattr(value, field)) is not None or not detail:
                data[name] = convert(item, way)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return data


def _to_value(data: Any, cls: type[Value], way: _Way) -> Value:
    if not isinstance(data, dict):
        raise _wrong(data, f"a dictionary with the members of {cls.__name__}")
    if issubclass(cls, Object):
        cls = _actual(cls, data)
    elif unknown := data.keys() - members(cls).keys():
        raise InputError(f"{cls.__name__} has no member {unknown.pop()!r}; it has {', '.join(members(cls))}")
    values = {}
    try:
        for name, field, _, convert in _plan(cls):
            values[field] = convert(data.get(name), way)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if issubclass(cls, Exception):
        return cls(**values)
    value = cls.__new__(cls)  # A frozen dataclass's own __init__ would take a third of the time that decoding does.
    vars(value).update(values)
    return value


def _actual(declared: type[Object], data: dict[str, Any]) -> type[Value]:
    """The class of an object that was passed by value, which may derive from the declared one."""
    name = str(data.get(INTERFACE_KEY, declared.__idl_name__))
    for known in DECLARED.get(name, ()):
        if issubclass(known, declared):
            return known
    extra = (key for key in map(str, data) if key not in members(declared) and key.isidentifier() and key[0] != "_")
    base: Any = declared  # mypy does not know that a class can be hashed
    return _stand_in(base, name, tuple(extra))


@lru_cache(_UNKNOWN_INTERFACES)
def _stand_in(base: type[Object], name: str, extra: tuple[str, ...]) -> type[Value]:
    """A class for an interface that is not loaded here, so that its attributes still arrive, as plain data."""
    return make_dataclass(
        name.rpartition("::")[2],
        [(python_name(attribute), Any, None) for attribute in extra],
        bases=(base,),
        namespace={"__idl_name__": name},
        frozen=True,
        kw_only=True,
        repr=False,
    )

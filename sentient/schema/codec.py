"""Converts between typed values and the plain data that is sent over the network or stored in the database.

Plain data consists of dictionaries, lists, strings, bytes, numbers, booleans and None. Both directions check each value
against its type hint. One converter function is built for each hint, and cached.
"""

import base64
import json
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, make_dataclass
from functools import cache, lru_cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from sentient.errors import InputError
from sentient.schema.hints import ADDED, REFERENCE, Bound, python_name
from sentient.schema.values import CLASSES_BY_IDL_NAME, Object, Value, members, to_json

INTERFACE_KEY = "_interface"
"""The key under which an object that is passed by value carries the scoped name of its IDL interface."""

_ENCODED = "_encoded"  # The attribute of a value that caches its encoded form.
_MEMBER_CONVERTERS = "__idl_converters__"  # The attribute of a class that caches the converters of its members.
_MAX_PLACEHOLDER_CLASSES = 256
"""How many classes are cached for interfaces whose generated code this process has not loaded. Other processes choose
those names, so the cache must be bounded. Chosen by judgement."""

Link = Callable[[Any], Any]
"""A function that turns an object's id into a remote reference when encoding, or the reverse when decoding."""


def _unchanged(reference: Any) -> Any:
    return reference


@dataclass(slots=True)
class _Context:
    """The settings of one conversion. `encoding` is false when decoding."""

    encoding: bool
    link: Link


_Convert = Callable[[Any, _Context], Any]


def encode(value: Any, hint: Any, link: Link = _unchanged) -> Any:
    """Convert a value to plain data.

    Args:
        value: The value. numpy's scalars and arrays are accepted as numbers and sequences.
        hint: Its type, as generated code declares it.
        link: Applied to each object reference. By default, references remain ids.

    Raises:
        InputError: The value does not fit the type. The message names the member that is wrong.
    """
    return _converter(hint)(value, _Context(True, link))


def decode(data: Any, hint: Any, link: Link = _unchanged) -> Any:
    """Convert plain data to a value of the type `hint`. This is the inverse of `encode`, and raises the same error."""
    return _converter(hint)(data, _Context(False, link))


def cache_encoding(value: Value) -> None:
    """Cache the encoded form in a value that will be sent to many clients. It must hold no object reference."""
    vars(value)[_ENCODED] = encode(value, type(value))


def from_json(text: bytes, hint: Any) -> Any:
    """Decode JSON from another program as a value of the type `hint`. Any fault in it raises `InputError`."""
    try:
        return decode(json.loads(text), hint)
    except InputError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"this is not usable JSON ({error}). Send one object, in UTF-8") from None


def _type_error(value: Any, expected: str) -> InputError:
    return InputError(f"expected {expected}, not {reprlib.repr(value)}")


@cache
def _converter(hint: Any) -> _Convert:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _annotated_converter(_converter(arguments[0]), arguments[1:])
    if origin in (Union, UnionType):
        convert_inner = _converter(next(argument for argument in arguments if argument is not NoneType))
        return lambda value, context: None if value is None else convert_inner(value, context)
    if origin is Literal:
        return _enum_converter(arguments)
    if origin is tuple:
        return _sequence_converter(arguments)
    if hint in _BASIC_CONVERTERS:
        return _BASIC_CONVERTERS[hint]

    def convert_struct(value: Any, context: _Context) -> Any:
        return _encode_struct(value, hint, context) if context.encoding else _decode_struct(value, hint, context)

    return convert_struct


def _annotated_converter(convert: _Convert, metadata: tuple[Any, ...]) -> _Convert:
    """Add what the metadata of an `Annotated` hint asks for: linking a reference, or checking a range or a length."""

    def linked(value: Any, context: _Context) -> Any:
        return context.link(convert(value, context)) if context.encoding else convert(context.link(value), context)

    def checked(value: Any, context: _Context) -> Any:
        result = convert(value, context)
        for limit in metadata:
            if isinstance(limit, range) and result not in limit:
                raise _type_error(value, f"a whole number from {limit.start} to {limit.stop - 1}")
            if isinstance(limit, Bound) and len(result) > limit.length:
                raise _type_error(value, f"a length of at most {limit.length}")
        return result

    return linked if REFERENCE in metadata else checked


def _enum_converter(names: tuple[str, ...]) -> _Convert:
    def convert(value: Any, context: _Context) -> str:
        if not isinstance(value, str) or value not in names:
            raise _type_error(value, f"one of {', '.join(names)}")
        return str(value)

    return convert


def _sequence_converter(arguments: tuple[Any, ...]) -> _Convert:
    """Return the converter of a sequence, or of the fixed tuple that an operation with `out` parameters returns."""
    converters = [_converter(argument) for argument in arguments if argument is not ...]

    def convert(value: Any, context: _Context) -> Any:
        if type(value) not in (list, tuple) and (isinstance(value, str | Mapping) or not isinstance(value, Iterable)):
            raise _type_error(value, "a sequence")
        items = list(value)
        if arguments == (float, ...) and set(map(type, items)) <= {float}:  # A fast path, as for a force trace.
            return items if context.encoding else tuple(items)
        item_converters = converters * len(items) if arguments[-1] is ... else converters
        if len(item_converters) != len(items):
            raise _type_error(value, f"{len(item_converters)} values")
        converted = [convert_item(item, context) for convert_item, item in zip(item_converters, items, strict=True)]
        return converted if context.encoding else tuple(converted)

    return convert


def _basic_converter(kind: type, accepted: Any, expected: str) -> _Convert:
    """Return a converter to `kind` that also takes instances of `accepted`. A boolean is never taken as a number."""

    def convert(value: Any, context: _Context) -> Any:
        if type(value) is kind:
            return value
        plain = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(plain, accepted) or isinstance(plain, bool) != (kind is bool):
            raise _type_error(value, expected)
        return kind(plain)

    return convert


def _convert_bytes(value: Any, context: _Context) -> bytes:
    if isinstance(value, dict) and value.get("encoding") == "base64":  # serpent and stored JSON carry bytes so.
        return base64.b64decode(value["data"])
    if not isinstance(value, bytes | bytearray | memoryview):
        raise _type_error(value, "bytes")
    return bytes(value)


_BASIC_CONVERTERS: dict[Any, _Convert] = {
    bool: _basic_converter(bool, bool, "true or false"),
    int: _basic_converter(int, Integral, "a whole number"),
    float: _basic_converter(float, Real, "a number"),
    str: _basic_converter(str, str, "text"),
    bytes: _convert_bytes,
    NoneType: lambda value, context: None,
    Any: lambda value, context: to_json(value),
}


def _member_converters(cls: type[Value]) -> tuple[tuple[str, str, bool, _Convert], ...]:
    """Return each member's IDL name, Python name, whether it is a detail, and its converter.

    This is cached on the class, because looking a converter up by its hint takes longer than running it.
    """
    if (converters := vars(cls).get(_MEMBER_CONVERTERS)) is None:
        converters = tuple((m.name, m.field, m.detail, _converter(m.hint)) for m in members(cls).values())
        setattr(cls, _MEMBER_CONVERTERS, converters)
    return converters


def _encode_struct(value: Any, cls: type[Value], context: _Context) -> dict[str, Any]:
    if not isinstance(value, cls):
        raise _type_error(value, f"a {cls.__name__}")
    data: dict[str, Any] = vars(value).get(_ENCODED, {})
    if data:
        return data
    if isinstance(value, Object):  # A copy of an object holds ids, as its JSON does, and no proxies.
        data[INTERFACE_KEY], context = value.__idl_name__, _Context(True, _unchanged)
    try:
        for name, field, detail, convert in _member_converters(type(value)):
            if (item := getattr(value, field)) is not None or not detail:
                data[name] = convert(item, context)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return data


def _decode_struct(data: Any, cls: type[Value], context: _Context) -> Value:
    if not isinstance(data, dict):
        raise _type_error(data, f"a dictionary with the members of {cls.__name__}")
    if issubclass(cls, Object):
        cls = _actual_class(cls, data)
    elif unknown := data.keys() - members(cls).keys():
        raise InputError(f"{cls.__name__} has no member {unknown.pop()!r}; it has {', '.join(members(cls))}")
    values = {}
    try:
        for name, field, _, convert in _member_converters(cls):
            values[field] = convert(data.get(name), context)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if issubclass(cls, Exception):
        return cls(**values)
    value = cls.__new__(cls)  # A frozen dataclass's own __init__ would take a third of the time that decoding does.
    vars(value).update(values)
    return value


def _actual_class(declared: type[Object], data: dict[str, Any]) -> type[Value]:
    """Return the class of an object that was passed by value, which may derive from the declared class."""
    name = str(data.get(INTERFACE_KEY, declared.__idl_name__))
    for candidate in CLASSES_BY_IDL_NAME.get(name, ()):
        if issubclass(candidate, declared):
            return candidate
    extra = (key for key in map(str, data) if key not in members(declared) and key.isidentifier() and key[0] != "_")
    base: Any = declared  # mypy does not know that a class can be hashed.
    return _placeholder_class(base, name, (*extra, *_hidden_attributes(declared, data)))


def _hidden_attributes(declared: type[Object], data: dict[str, Any]) -> Iterator[str]:
    """Yield each `//@added` attribute whose value has another type, since the object's interface has its own."""
    for member in members(declared).values():
        if ADDED in getattr(member.hint, "__metadata__", ()):
            try:
                decode(data.get(member.name), member.hint)
            except InputError:
                yield member.name


@lru_cache(_MAX_PLACEHOLDER_CLASSES)
def _placeholder_class(base: type[Object], name: str, extra: tuple[str, ...]) -> type[Value]:
    """Make a class for an interface that is not loaded, so that its extra attributes still arrive, as plain data."""
    return make_dataclass(
        name.rpartition("::")[2],
        [(python_name(attribute), Any, None) for attribute in extra],
        bases=(base,),
        namespace={"__idl_name__": name},
        frozen=True,
        kw_only=True,
        repr=False,
    )

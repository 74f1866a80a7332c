"""Default servants, and the face that any servant shows to Pyro5."""

from collections.abc import Callable
from functools import cache
from typing import Any

import Pyro5.api

from sentient.errors import InputError
from sentient.middleware.daemon import check_caller
from sentient.middleware.naming import id_of
from sentient.middleware.wire import signature, to_builtin
from sentient.schema import Interface
from sentient.schema.codec import Link, decode, encode
from sentient.schema.hints import idl_name
from sentient.store import Store


class DefaultServant(Interface):
    """Serves any object of one interface. It lives for one call, and holds only the object's id and its store."""

    _store: Store
    _uri: str

    def __init__(self, store: Store, uri: str) -> None:
        self._store = store
        self._uri = uri

    def _read(self, attribute: str) -> Any:
        return self._store.read_attribute(self.__idl_name__, self._uri, attribute)

    def _update(self, **changes: Any) -> None:
        """Set attributes in one transaction. Those that are read-only to clients may be set here too."""
        self._store.update(self._uri, {idl_name(name): value for name, value in changes.items()})


class _Face:
    def __init__(self, servant: Interface, link: Link) -> None:
        self._servant = servant
        self._link = link


def expose(servant: Interface, link: Link) -> object:
    """An object for Pyro5 with the members that the servant's IDL declares and no others, in plain data."""
    return _face(type(servant))(servant, link)


@cache
def _face(cls: type[Interface]) -> type[_Face]:
    generated = [owner for owner in cls.__mro__ if "__idl_name__" in vars(owner)]
    declared = {name: member for owner in generated for name, member in vars(owner).items() if name[0] != "_"}
    reading = {name for owner in generated for name in vars(owner).get("__reads__", ())}
    face = {
        idl_name(name): _attribute(name, one) if isinstance(one, property) else _operation(name, one, name in reading)
        for name, one in declared.items()
    }
    return type(cls.__name__, (_Face,), face)


def _exposed(function: Callable[..., Any], change: str | None = None) -> Callable[..., Any]:
    """`change` says what the function does, unless it only reads."""

    def guarded(self: _Face, /, *arguments: Any, **named: Any) -> Any:
        if change:
            check_caller(change)
        try:
            return function(self, *arguments, **named)
        except Exception as error:
            raise to_builtin(error) from None

    exposed: Callable[..., Any] = Pyro5.api.expose(guarded)
    return exposed


def _attribute(name: str, declared: property) -> property:
    hint = signature(declared.fget).result

    def read(self: _Face) -> Any:
        return encode(getattr(self._servant, name), hint, self._link)

    def write(self: _Face, data: Any) -> None:
        setattr(self._servant, name, decode(data, hint, id_of))

    return property(_exposed(read), _exposed(write, f"set {idl_name(name)}") if declared.fset else None)


def _operation(name: str, declared: Callable[..., Any], reads: bool) -> Callable[..., Any]:
    types = signature(declared)
    hints = tuple(types.parameters.values())

    def call(self: _Face, /, *arguments: Any, **named: Any) -> Any:
        try:
            if named or len(arguments) != len(hints):
                bound = types.call.bind(None, *arguments, **named)
                bound.apply_defaults()
                arguments = bound.args[1:]
            values = [decode(argument, hint, id_of) for argument, hint in zip(arguments, hints, strict=True)]
        except (TypeError, InputError) as error:
            raise InputError(f"{idl_name(name)}({', '.join(types.parameters)}): {error}") from None
        result = getattr(self._servant, name)(*values)
        try:
            return encode(result, types.result, self._link)
        except InputError as error:
            raise InputError(f"the server's {idl_name(name)} gave a wrong result: {error}") from None

    return _exposed(call, None if reads else f"call {idl_name(name)}")

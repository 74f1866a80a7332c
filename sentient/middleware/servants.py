"""Servants, which implement IDL interfaces, and the skeletons through which Pyro5 calls them.

The terms are CORBA's. A default servant serves any object of one interface, given the object's id. A skeleton checks
the caller's permission, decodes the arguments, calls the servant and encodes the result.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import Pyro5.api

from sentient.errors import InputError
from sentient.middleware.daemon import check_caller
from sentient.middleware.naming import object_id_of
from sentient.middleware.wire import signature, to_builtin
from sentient.schema import Interface
from sentient.schema.codec import Link, decode, encode
from sentient.schema.hints import idl_name
from sentient.store import Store


class DefaultServant(Interface):
    """The base class of the generated servants of stored objects. An instance lasts for one call.

    A subclass may use `_store`, `_uri` and `_update`.

    Args:
        store: The store that holds the object.
        uri: The object's id in that store.
    """

    _store: Store
    _uri: str

    def __init__(self, store: Store, uri: str) -> None:
        self._store = store
        self._uri = uri

    def _read(self, attribute: str) -> Any:
        """Read one attribute of the object from the store."""
        return self._store.read_attribute(self.__idl_name__, self._uri, attribute)

    def _update(self, **changes: Any) -> None:
        """Set attributes in one transaction. This may also set those that are read-only to clients."""
        self._store.update(self._uri, {idl_name(name): value for name, value in changes.items()})


class _Skeleton:
    def __init__(self, servant: Interface, make_reference: Link) -> None:
        self._servant = servant
        self._make_reference = make_reference


def expose(servant: Interface, make_reference: Link) -> object:
    """Wrap a servant for Pyro5.

    Args:
        servant: The implementation of an IDL interface.
        make_reference: Turns an object id in a result into the reference that the client receives.

    Returns:
        A skeleton that has exactly the members that the IDL declares, and that takes and returns plain data.
    """
    return _skeleton_class(type(servant))(servant, make_reference)


@cache
def _skeleton_class(servant_class: type[Interface]) -> type[_Skeleton]:
    declared: dict[str, Any] = {}
    read_only_operations: set[str] = set()
    for base in reversed(servant_class.__mro__):  # A derived member replaces that of its base.
        if "__idl_name__" in vars(base):  # The class was generated from IDL.
            declared |= {name: member for name, member in vars(base).items() if not name.startswith("_")}
            read_only_operations.update(vars(base).get("__reads__", ()))
    members: dict[str, Any] = {}
    for name, member in declared.items():
        if isinstance(member, property):
            members[idl_name(name)] = _remote_attribute(name, member)
        else:
            members[idl_name(name)] = _remote_operation(name, member, read_only=name in read_only_operations)
    return type(servant_class.__name__, (_Skeleton,), members)


def _exposed(function: Callable[..., Any], action: str | None = None) -> Callable[..., Any]:
    """Expose a skeleton's method. `action` describes the change that it makes, and is None if it only reads."""

    def guarded(self: _Skeleton, /, *arguments: Any, **keywords: Any) -> Any:
        if action:
            check_caller(action)
        try:
            return function(self, *arguments, **keywords)
        except Exception as error:
            raise to_builtin(error) from None

    exposed: Callable[..., Any] = Pyro5.api.expose(guarded)
    return exposed


def _remote_attribute(name: str, declared: property) -> property:
    hint = signature(declared.fget).result

    def read(self: _Skeleton) -> Any:
        return encode(getattr(self._servant, name), hint, self._make_reference)

    def write(self: _Skeleton, data: Any) -> None:
        setattr(self._servant, name, decode(data, hint, object_id_of))

    return property(_exposed(read), _exposed(write, f"set {idl_name(name)}") if declared.fset else None)


def _remote_operation(name: str, declared: Callable[..., Any], *, read_only: bool) -> Callable[..., Any]:
    types = signature(declared)
    hints = tuple(types.parameters.values())

    def call(self: _Skeleton, /, *arguments: Any, **keywords: Any) -> Any:
        try:
            if keywords or len(arguments) != len(hints):
                bound = types.python.bind(None, *arguments, **keywords)  # None stands for `self`.
                bound.apply_defaults()
                arguments = bound.args[1:]
            values = [decode(argument, hint, object_id_of) for argument, hint in zip(arguments, hints, strict=True)]
        except (TypeError, InputError) as error:
            raise InputError(f"{idl_name(name)}({', '.join(types.parameters)}): {error}") from None
        result = getattr(self._servant, name)(*values)
        try:
            return encode(result, types.result, self._make_reference)
        except InputError as error:
            raise InputError(f"the server's {idl_name(name)} gave a wrong result: {error}") from None

    return _exposed(call, None if read_only else f"call {idl_name(name)}")

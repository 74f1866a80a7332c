"""The base classes of generated structs, objects and exceptions, and the description of their members."""

import math
from dataclasses import MISSING, fields
from typing import Any, ClassVar, NamedTuple, get_type_hints

from sentient.errors import SentientError
from sentient.schema.hints import DETAIL, idl_name

CLASSES_BY_IDL_NAME: dict[str, list[type["Value"]]] = {}
"""The generated value classes by scoped IDL name, newest first: a process may load one name from two packages."""


class Value:
    """A struct, an exception or the state of an object. Generated subclasses are dataclasses."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    __idl_name__: ClassVar[str]
    __idl_members__: ClassVar[dict[str, "MemberInfo"]]

    def __init_subclass__(cls, idl: str | None = None) -> None:
        super().__init_subclass__()
        if idl is not None:
            cls.__idl_name__ = idl
            CLASSES_BY_IDL_NAME.setdefault(idl, []).insert(0, cls)

    def to_dict(self, detail: bool = False) -> dict[str, Any]:
        """Return the members as a dictionary that is ready for JSON.

        Args:
            detail: Whether to include the attributes that are marked `//@detail`.

        Returns:
            The members by their IDL names, in IDL order. A number that is not finite becomes None.
        """
        chosen = (member for member in members(type(self)).values() if detail or not member.detail)
        return {member.name: to_json(getattr(self, member.field), detail) for member in chosen}

    def __repr__(self) -> str:
        shown = ((m.field, getattr(self, m.field)) for m in members(type(self)).values() if not m.detail)
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in shown if value is not None)})"


class Object(Value):
    """The attributes of a stored object, as they were at one moment."""


class Raised(Value, SentientError):
    """An exception that is declared in IDL."""

    def __str__(self) -> str:
        return repr(self)


class MemberInfo(NamedTuple):
    """The description of one member of a struct, or one attribute of an interface."""

    name: str
    """Its name in IDL, in JSON and on the wire."""
    field: str
    """Its name in Python."""
    hint: Any
    required: bool
    """Whether it must not be null."""
    detail: bool
    """Whether it is marked `//@detail`."""


def members(cls: type[Value]) -> dict[str, MemberInfo]:
    """Return the members of a value class by IDL name, inherited ones first."""
    # This is done at first use, because a class's hints may name classes that are defined after it.
    if "__idl_members__" not in vars(cls):
        cls.__idl_members__ = _describe_members(cls)
    return cls.__idl_members__


def _describe_members(cls: type[Value]) -> dict[str, MemberInfo]:
    hints = get_type_hints(cls, localns={}, include_extras=True)
    by_name = {}
    for field in fields(cls):
        name, hint = idl_name(field.name), hints[field.name]
        is_detail = DETAIL in getattr(hint, "__metadata__", ())
        by_name[name] = MemberInfo(name, field.name, hint, required=field.default is MISSING, detail=is_detail)
    return by_name


def to_json(value: Any, detail: bool = False) -> Any:
    """Return the value of any member as data that is ready for JSON. See `Value.to_dict`."""
    if isinstance(value, float):  # The commonest values come first, since a trace has a thousand for each second.
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) is str:
        return value
    if isinstance(value, Value):
        return value.to_dict(detail)
    if isinstance(value, tuple | list | bytes):
        return [to_json(item, detail) for item in value]
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        return to_json(value.tolist(), detail)
    return value

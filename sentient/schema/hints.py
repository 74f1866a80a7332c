"""The type hints that represent IDL's types in Python, and the conversion of names between the two languages."""

import keyword
import re
from dataclasses import dataclass
from typing import Annotated, TypeVar

T = TypeVar("T")

ADDED = "added"
"""Marks an attribute as `//@added`: a derived interface may have its own of this name, which hides it."""
DETAIL = "detail"
REFERENCE = "reference"

Detail = Annotated[T, DETAIL]
"""Marks an attribute as `//@detail`: it can be read from its object, but is left out of events and JSON."""
Reference = Annotated[str, REFERENCE]
"""An object reference, held as the object's id."""


@dataclass(frozen=True)
class Bound:
    """The maximum number of items in a sequence, or of characters in a string."""

    length: int


UInt8 = Annotated[int, range(2**8)]
Int16 = Annotated[int, range(-(2**15), 2**15)]
UInt16 = Annotated[int, range(2**16)]
Int32 = Annotated[int, range(-(2**31), 2**31)]
UInt32 = Annotated[int, range(2**32)]
Int64 = Annotated[int, range(-(2**63), 2**63)]
UInt64 = Annotated[int, range(2**64)]

_RESERVED = frozenset([*keyword.kwlist, "abstractmethod", "property", "self", "to_dict"])


def python_name(name: str) -> str:
    """Return the Python name of an IDL member. A name that Python or generated code reserves gains an underscore."""
    return f"{name}_" if name.rstrip("_") in _RESERVED else name


def idl_name(name: str) -> str:
    """Return the IDL name of a Python member. This is the inverse of `python_name`."""
    return name.removesuffix("_") if name.rstrip("_") in _RESERVED else name


def snake_case(name: str) -> str:
    """Return a name in snake case: `DropLand` gives `drop_land`, and `HTTPServer` gives `http_server`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()

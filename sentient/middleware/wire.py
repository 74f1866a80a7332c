"""What crosses the network: plain data, checked against the IDL's types, and Python's built-in exceptions."""

import inspect
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, get_type_hints

from sentient.errors import InputError, SentientError, UnavailableError
from sentient.schema import Raised
from sentient.schema.codec import decode, encode
from sentient.schema.values import DECLARED

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Signature:
    """The types of a generated method or property."""

    call: inspect.Signature
    parameters: dict[str, Any]
    result: Any


@cache
def signature(function: Callable[..., Any]) -> Signature:
    hints = get_type_hints(function, include_extras=True)
    result = hints.pop("return")
    return Signature(inspect.signature(function), hints, result)


def to_builtin(error: Exception) -> Exception:
    """An exception that a stock client can receive. One from IDL has its name and members as `idl` and `members`."""
    if isinstance(error, Raised):
        builtin = RuntimeError(str(error))
        vars(builtin).update(idl=error.__idl_name__, members=encode(error, type(error)))
        return builtin
    if isinstance(error, UnavailableError):
        return ConnectionError(str(error))
    if isinstance(error, InputError):
        return ValueError(str(error))
    if isinstance(error, NotImplementedError):
        return NotImplementedError(str(error))
    log.error("a call failed", exc_info=error)
    return RuntimeError(f"{type(error).__name__}: {error}")


def from_builtin(error: Exception, name: str, package: str) -> SentientError:
    """The inverse of `to_builtin`, for an exception from `name` to a stub of the generated `package`."""
    if declared := DECLARED.get(getattr(error, "idl", "")):
        own = next((cls for cls in declared if cls.__module__.startswith(f"{package}.")), declared[0])
        raised: Raised = decode(vars(error)["members"], own)
        return raised
    if isinstance(error, ConnectionError):
        return UnavailableError(str(error))
    if isinstance(error, ValueError | PermissionError):
        return InputError(str(error))
    return SentientError(f"{name} failed: {error}")

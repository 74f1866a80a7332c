"""The libraries that only some sites need, each in an extra."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from sentient.errors import InputError


def require(module: str, extra: str) -> None:
    """Say how to install a library that is missing."""
    if find_spec(module) is None:
        raise InputError(f"this needs {module}. In Sentient's clone, run: pip install '.[{extra}]'")


def driver(module: str, extra: str) -> Any:
    """Import a library, or say how to install it."""
    require(module, extra)
    return import_module(module)

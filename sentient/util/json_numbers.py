"""Parses a JSON array of numbers, which is the quickest way to turn much decimal text into floats.

pysimdjson does that about three times as fast as pydantic's parser, but has no wheel for some versions of Python.
"""

from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

_NUMBER_CHARACTERS = b"0123456789.,+-eE \t\r\n"

_simdjson: Any = None
with suppress(ImportError):
    _simdjson = import_module("simdjson")


def parse_numbers(json_array: bytes | bytearray) -> NDArray[np.float64] | None:
    """Return the numbers of a flat JSON array, or None if it is not valid or holds anything but finite numbers."""
    try:
        return _with_simdjson(json_array) if _simdjson else _with_pydantic(json_array)
    except (ValueError, TypeError, RuntimeError, OverflowError):
        return None


def _with_simdjson(json_array: bytes | bytearray) -> NDArray[np.float64] | None:
    if json_array.find(b"[", 1) > 0:  # It would flatten a nested array.
        return None
    return np.frombuffer(_simdjson.Parser().parse(json_array).as_buffer(of_type="d"))


def _with_pydantic(json_array: bytes | bytearray) -> NDArray[np.float64] | None:
    from pydantic_core import from_json

    if json_array.translate(None, _NUMBER_CHARACTERS) != b"[]":  # numpy would make numbers of `true` and of strings.
        return None
    numbers = np.fromiter(from_json(json_array), np.float64)
    return numbers if np.isfinite(numbers).all() else None

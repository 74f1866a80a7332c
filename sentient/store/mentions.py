"""Finds, and takes out, the texts in an attribute that may stand for another object or for a person."""

import hashlib
from collections.abc import Container, Iterator
from typing import Any

from sentient.store.shapes import ANY, Shape

_TEXTS = ("string", "reference", "any")


def key_of(text: str) -> int:
    """A hash of 64 bits. It is all that the index of mentions holds, and all that is kept of an erased id."""
    digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)


def keys_in(value: Any, shape: Shape) -> Iterator[int]:
    """The keys of the strings and references in plain data."""
    if isinstance(value, str):
        if value and shape["kind"] in _TEXTS:
            yield key_of(value)
    elif isinstance(value, list):
        for item in value:
            yield from keys_in(item, shape.get("item", ANY))
    elif isinstance(value, dict):
        for name, member in value.items():
            yield from keys_in(member, shape.get("members", {}).get(name, ANY))


def without(value: Any, shape: Shape, keys: Container[int]) -> Any:
    """A sequence loses each item that has one of the texts. Elsewhere the text is null, or empty if it may not be."""
    if not any(key in keys for key in keys_in(value, shape)):
        return value
    if isinstance(value, list):
        return [item for item in value if without(item, shape.get("item", ANY), keys) is item]
    if isinstance(value, dict):
        return {name: without(member, shape.get("members", {}).get(name, ANY), keys) for name, member in value.items()}
    return None if shape.get("optional") and shape["kind"] != "any" else ""

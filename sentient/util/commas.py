"""Reads a list of names that a user has typed into an option or a URL."""

from collections.abc import Iterable


def split_commas(values: Iterable[str]) -> list[str]:
    """Return the comma-separated parts of all the values, without the spaces around them."""
    return [part.strip() for value in values for part in value.split(",")]

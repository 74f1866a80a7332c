"""Finds the names in a filter that look misspelt. The Python client, the commands and the web server all use it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property

from sentient.errors import InputError
from sentient.site.config import Config

_MAX_CHECKED_NAMES = 20
"""How many unknown names of one filter are checked, which bounds the work of a request. Chosen by judgement."""


class TypoChecker:
    """Compares the names of types and sources with those that a site's file knows.

    An unknown name is no error, since a taught type may have no IDL, and the site may know more than its client. Only a
    name that is close to a known one gets a warning.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._declared_types = {*config.load_types(), "unknown"}

    def warnings(self, types: Iterable[str] | None, sources: Iterable[str] | None) -> list[str]:
        """Return a sentence, on one line, for each name that looks misspelt."""
        undeclared = [name for name in types or () if name not in self._declared_types]
        known_types = self._declared_types | self._taught_types if undeclared else set()
        return [
            *_warnings("type", undeclared, known_types),
            *_warnings("source", sources or (), set(self._config.sources)),
        ]

    @cached_property
    def _taught_types(self) -> set[str]:
        """The types that the floors' models report. A client's machine may lack the models' files."""
        from sentient.floor.recognition.model import Model

        types: set[str] = set()
        for file in {floor.model for floor in self._config.floors.values() if floor.model}:
            with suppress(InputError):
                model = Model.load(self._config.base / file)
                types.update(model.decoded_types, (kind.name for kind in model.taught))
        return types


def _warnings(key: str, names: Iterable[str], known: set[str]) -> Iterator[str]:
    by_lower_case = {name.lower(): name for name in sorted(known)}
    unknown = [name for name in dict.fromkeys(names) if name not in known]
    for name in unknown[:_MAX_CHECKED_NAMES]:
        for similar in get_close_matches(str(name).lower(), by_lower_case, 1):
            yield f"no {key} is known as {name!r}. Did you mean {by_lower_case[similar]!r}?"

"""The repository: creates, stores and finds movements, and keeps the log of events."""

import json
import operator
from dataclasses import replace
from typing import Any

from sentient.characterisation.characteriser import Characteriser
from sentient.config import Config
from sentient.errors import InputError
from sentient.generated import Event, LogPage, Movement, Page, Query, Repository, Revision, Sighting
from sentient.middleware.channels import bounded_wait
from sentient.schema.codec import decode
from sentient.schema.values import members
from sentient.services.base import Running, log
from sentient.services.movement_store import MovementStore
from sentient.services.names import MOVEMENTS
from sentient.services.packing import unpack_result
from sentient.store.log import Entry

MAX_PAGE = 1000
"""The most movements in one page of a query."""
MAX_LOG_PAGE = 500
"""The most events in one page of the log."""
_REVISED = "revised"


class RepositoryService(Running, Repository):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        types = config.load_types()
        self._characteriser = Characteriser(types, config.load_measures())
        self._without_measures = Characteriser(types)
        try:
            self.store = MovementStore(config.database_url, types.values())
        except InputError as error:
            raise config.error("database", error) from None
        for fixed in ((), ("type",), ("source",), ("source", "track")):
            self.store.index(Movement, *fixed, "start_s")
        self._opened = self.store.last()

    def close(self) -> None:
        super().close()
        self.store.close()

    def create(self, recognised: Sighting) -> str:
        result = unpack_result(recognised)
        try:
            self._insert(self._characteriser.characterise(result))
        except InputError as error:
            self._insert(self._without_measures.characterise(result))
            log.error("the measure of %s gave a wrong value, so its attributes are null: %s", result.type, error)
        return result.id

    def add(self, finished: Movement) -> None:
        self._insert(finished)

    def erased(self, after: int) -> tuple[int, ...]:
        return ()

    def read(self, id: str) -> Movement:
        movement: Movement = self.store.read(id)
        return movement

    def find(self, wanted: Query, cursor: str | None, limit: int) -> Page:
        limit = min(max(limit, 1), MAX_PAGE)
        where, after = self._conditions(wanted), _position(cursor)
        found = [*self.store.find(Movement, where, "start_s", after, limit + 1, bool(wanted.newest_first)).values()]
        last = found[limit - 1] if len(found) > limit else None
        return Page(movements=tuple(found[:limit]), cursor=last and f"{last.start_s!r} {last.id}")

    def log(self, after: int, wait_s: float) -> LogPage:
        entries, last = self.store.entries(after, MAX_LOG_PAGE, bounded_wait(wait_s))
        return LogPage(events=tuple(map(self._event, entries)), last=last, first=1, erasures=0, opened=self._opened)

    def revise(self, cause: int, relations: tuple[Revision, ...]) -> None:
        with self.store.transaction():
            if cause > self.revised():
                for revision in relations:
                    self.store.update(revision.id, self._changes(revision))
                self.store.set_mark(_REVISED, cause)

    def revised(self) -> int:
        return self.store.mark(_REVISED)

    def attribute_to(self, source: str, track: str, person: str | None = None) -> None:
        self.store.attribute_to(source, track, person)

    def _insert(self, movement: Movement) -> None:
        with self.store.transaction():
            person = movement.person or self.store.person_of(movement.source, movement.track)
            self.store.insert(movement.id, replace(movement, person=person))

    def _event(self, entry: Entry) -> Event:
        ref = self._config.address.reference(MOVEMENTS, entry.uri)
        event: Event = decode({"seq": entry.seq, "kind": entry.kind, "ref": ref, "movement": entry.state}, Event)
        return event

    def _changes(self, revision: Revision) -> dict[str, Any]:
        known = members(type(self.store.read(revision.id, detail=False)))
        try:
            return {name: decode(data, known[name].hint) for name, data in json.loads(revision.changes).items()}
        except (ValueError, KeyError, AttributeError) as error:
            raise InputError(f"the changes to {revision.id} are not a JSON object of its attributes: {error}") from None

    def _conditions(self, wanted: Query) -> list[Any]:
        tests: list[tuple[tuple[str, ...], Any, object]] = [
            (("type",), operator.eq, wanted.type),
            (("source",), operator.eq, wanted.source),
            (("start_s",), operator.ge, wanted.from_s),
            (("start_s",), operator.lt, wanted.to_s),
        ]
        if area := wanted.within:
            for axis, least, most in (("x_m", area.min_x_m, area.max_x_m), ("y_m", area.min_y_m, area.max_y_m)):
                tests += [(("location", axis), operator.ge, least), (("location", axis), operator.le, most)]
        return [test(self.store.column(Movement, *path), value) for path, test, value in tests if value is not None]


def _position(cursor: str | None) -> tuple[float, str] | None:
    if cursor is None:
        return None
    start_s, _, movement = cursor.partition(" ")
    try:
        return float(start_s), movement
    except ValueError:
        raise InputError(f"{cursor!r} is not a cursor. Pass the one from the last page, or null to start") from None

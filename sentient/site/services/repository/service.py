"""The repository service, which measures, stores and finds movements, and serves the log of events."""

import json
import math
import re
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from sentient.errors import InputError, UnavailableError
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.generated import (
    Backlog,
    Erasure,
    Event,
    Extent,
    LogPage,
    Movement,
    Page,
    Query,
    RecognitionResult,
    Repository,
    Revision,
)
from sentient.middleware.channels import bounded_wait
from sentient.middleware.pyro_internals import caller_is_first_release
from sentient.schema import Object
from sentient.schema.codec import decode
from sentient.schema.values import members
from sentient.site.config import Config
from sentient.site.first_release import plain_event, plain_movement
from sentient.site.names import MOVEMENTS
from sentient.site.packing import unpack_result
from sentient.site.services.base import BaseService, log
from sentient.site.services.repository.queries import create_indexes, find_page
from sentient.site.services.repository.store import RepositoryStore
from sentient.site.services.retention import run_retention
from sentient.store.log import LogEntry

# Both limits were chosen by judgement, to bound the size of a reply.
MAX_LOG_PAGE = 500
"""The most events in one page of the log."""
MAX_ERASED_PAGE = 10_000
"""The most `seq` numbers of erased events that one call of `erased` returns."""
_DATABASE_CHECK_S = 0.5  # How often the connection to the database is tried. Chosen by judgement.
_REVISED_MARK = "revised"  # The key under which the database keeps the `seq` of the last event whose links are stored.


class RepositoryService(BaseService, Repository):
    """Serves a `RepositoryStore`. Every write is idempotent, so a caller whose reply was lost can repeat it."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        types = config.load_types()
        self._characteriser = Characteriser(types, config.load_measures())
        self._characteriser_without_user_measures = Characteriser(types)
        """The fallback for a movement on which one of the user's measure functions gives a wrong value."""
        url = config.database_url
        with config.errors_for_key("database"):
            self.store = RepositoryStore(url, types.values())
        with ExitStack() as on_failure:
            on_failure.enter_context(self.store)
            create_indexes(self.store)
            self._opened_seq = self.store.log_bounds().last
            """The last `seq` at start-up. If the database was replaced, subscribers continue from here."""
            on_failure.pop_all()
        self.add_problem_source(self.store.problems)
        self._add_task("the watch on the database", self._watch_database)
        if config.retention_days:
            self._add_task("retention", run_retention, config.retention_days, self._expire, self._sleep)

    def close(self) -> None:
        super().close()
        self.store.close()

    def create(self, recognised: RecognitionResult) -> str:
        result = unpack_result(recognised)
        try:
            self.store.add(self._characteriser.characterise(result))
        except InputError as error:
            self.store.add(self._characteriser_without_user_measures.characterise(result))
            log.error("the measure of %s gave a wrong value, so its attributes are null: %s", result.type, error)
        return result.id

    def add(self, finished: Movement) -> None:
        if not re.fullmatch(r"[^\s@]+", finished.id):
            raise InputError(f"{finished.id!r} cannot be an id. Leave out white space and @")
        coordinates = (finished.location.x_m, finished.location.y_m) if finished.location else ()
        if not all(map(math.isfinite, (finished.start_s, finished.end_s, finished.announced_s, *coordinates))):
            raise InputError(f"{finished.id} has a time or a place that is not finite. Give numbers")
        self.store.add(finished)

    def read(self, id: str) -> Movement:
        movement: Movement = self.store.read(id)
        return plain_movement(movement) if caller_is_first_release() else movement

    def find(self, wanted: Query, cursor: str | None, limit: int) -> Page:
        page = find_page(self.store, wanted, cursor, limit)
        if caller_is_first_release():
            return replace(page, movements=tuple(map(plain_movement, page.movements)))
        return page

    def log(self, since: int, wait_s: float) -> LogPage:
        entries, reach = self.store.entries(since, MAX_LOG_PAGE, bounded_wait(wait_s))
        return LogPage(events=tuple(map(self._to_event, entries)), **reach._asdict(), opened=self._opened_seq)

    def erased(self, since: int) -> tuple[int, ...]:
        return tuple(self.store.erased_seqs(since, MAX_ERASED_PAGE))

    def revise(self, cause: int, relations: tuple[Revision, ...]) -> None:
        with self.store.transaction():
            if cause > self.revised():
                self._apply(relations)
                self.store.set_mark(_REVISED_MARK, cause)

    def revised(self) -> int:
        return self.store.mark(_REVISED_MARK)

    def incomplete(self) -> Backlog:
        return self.store.incomplete()

    def expire_predictions(self, completions: tuple[Revision, ...]) -> None:
        with self.store.transaction():
            self._apply(completions)

    def attribute_to(self, source: str, track: str, person: str | None = None) -> None:
        self.store.attribute_to(source, track, person)

    def extent(self, wanted: Erasure) -> Extent:
        return self.store.extent(wanted)

    def erase(self, wanted: Erasure) -> int:
        return self.store.erase(wanted)

    def purge(self) -> None:
        self.store.purge()

    def _apply(self, revisions: tuple[Revision, ...]) -> None:
        for revision in revisions:
            if cls := self.store.class_of(revision.id):
                self.store.revise(revision.id, _decode_changes(revision, cls), bool(revision.completes))
            elif not self.store.is_erased_or_expired(revision.id):
                raise InputError(f"there is no object {revision.id!r}")

    def _watch_database(self) -> None:
        """Keep reading, so that even an idle repository notices a failure, and takes its lock again after one."""
        while True:
            self._sleep(_DATABASE_CHECK_S)
            with suppress(UnavailableError):  # The store logs it, and lists it as a problem.
                self.store.log_bounds()

    def _expire(self, before_s: float) -> int:
        return self._retry_until_available(self.store.expire, before_s)

    def _to_event(self, entry: LogEntry) -> Event:
        ref = self._config.address.reference(MOVEMENTS, entry.uri) if entry.uri else None
        data = {"seq": entry.seq, "kind": entry.kind, "ref": ref, "movement": self.store.state_of(entry)}
        event: Event = decode(data | {"completes": entry.completes or None}, Event)
        return plain_event(event) if caller_is_first_release() else event


def _decode_changes(revision: Revision, cls: type[Object]) -> dict[str, Any]:
    try:
        return {name: decode(data, members(cls)[name].hint) for name, data in json.loads(revision.changes).items()}
    except (ValueError, KeyError, AttributeError) as error:
        raise InputError(f"the changes to {revision.id} are not a JSON object of its attributes: {error}") from None

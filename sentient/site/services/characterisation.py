"""The characterisation service, which links and completes movements, and has the repository store that."""

import json
import math
import queue
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from sentient.errors import UnavailableError
from sentient.floor.characterisation.container import LONGEST_WAIT_S, Link
from sentient.floor.characterisation.linker import Linker
from sentient.generated import Backlog, Characterisation, EventCursor, Filter, FloorProgress, Movement, Revision
from sentient.schema.values import to_json
from sentient.site.config import Config
from sentient.site.services.base import BaseService
from sentient.site.stubs import ServiceStubs

# These values were chosen by judgement.
REPLAYED_EVENTS = 10_000
"""How many events before the last revision are replayed at start-up to rebuild the linker's state."""
CHECK_S = 0.5
"""The pause between two checks for movements whose predictions have expired."""
_PROGRESS_TIMEOUT_S = 2.0  # A recognition service that takes longer to answer counts as making no progress.
_STALLED_CHECKS = round(LONGEST_WAIT_S / CHECK_S)
_PATIENCE_IF_ANSWERING = 3  # A recognition service that answers may only be busy, so it gets this many times as long.


class _Check(NamedTuple):
    """What recognition had delivered at one moment, and which movements were incomplete just after that."""

    progress: dict[str, FloorProgress]
    backlog: Backlog


class CharacterisationService(BaseService, Characterisation):
    """Feeds every `created` event to a `Linker`, and sends the resulting links to the repository as revisions.

    Predictions expire by each floor's own clock, which recognition reports, so a replay may run at any speed. If that
    clock stands still, as when a service is down, they expire by real time instead.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        config.load_types()  # A user's subtype of Jump must be decoded as a Jump.
        self._handled_seq = 0
        self._linker = Linker()
        self._checks = queue.Queue[_Check](maxsize=1)
        self._last_progress: dict[str, FloorProgress] = {}
        self._stalled_checks = Counter[str]()
        """For each waiting movement, the number of checks in a row at which its floor had made no progress."""
        self._add_task("characterisation", self._link_movements)
        self._add_task("the expiry of predictions", self._make_checks)

    def handled(self) -> int:
        return self._handled_seq

    def _link_movements(self) -> None:
        repository, self._linker = self._stubs.repository, Linker()
        revised_seq = self._retry_until_available(repository.revised)
        start = EventCursor(seq=max(revised_seq - REPLAYED_EVENTS, 0))
        check = None
        for batch in self._read_batches(self._stubs.notification.read, Filter(kinds=("created",)), start):
            if batch.lost:
                revised_seq = self._retry_until_available(repository.revised)
                self._linker, check = Linker(), None
            for event in batch.events:
                with self._catch_failures():
                    links = self._linker.feed(event.movement) if event.movement else []
                    if links and (event.seq or 0) > revised_seq:  # A replayed event's links are already stored.
                        self._retry_until_available(repository.revise, event.seq, tuple(map(link_to_revision, links)))
            with suppress(queue.Empty):
                check = check or self._checks.get_nowait()
            # Until the events before a check have been handled, a successor may be among them.
            if check and batch.cursor.seq >= check.backlog.last:
                with self._catch_failures():
                    if revisions := tuple(map(link_to_revision, self._expire(check))):
                        self._retry_until_available(repository.expire_predictions, revisions)
                check = None
            self._handled_seq = batch.cursor.seq

    def _make_checks(self) -> None:
        """Ask the other services in a thread of its own, so that one that hangs does not delay the links."""
        with ServiceStubs(self._config.address, _PROGRESS_TIMEOUT_S) as impatient:
            is_needed = False
            while True:
                self._sleep(CHECK_S)
                if self._checks.full():
                    continue
                with suppress(UnavailableError):  # The other task reports what it waits for.
                    progress = _progress_by_floor(impatient) if is_needed else {}
                    backlog = self._stubs.repository.incomplete()
                    if is_needed := bool(backlog.ids):
                        self._checks.put(_Check(progress, backlog))

    def _expire(self, check: _Check) -> list[Link]:
        """Return the links that complete each movement for which no successor can come any more."""
        waiting = self._linker.waiting()
        # The linker does not know a movement whose event is older than those replayed, or has been erased.
        links = [Link(id, {}, completes=True) for id in sorted(set(check.backlog.ids) - {one.id for one in waiting})]
        stalled = (one.id for one in waiting if self._is_stalled(one.source, check.progress.get(one.source)))
        self._stalled_checks = Counter({id: self._stalled_checks[id] + 1 for id in stalled})
        self._last_progress = check.progress
        for movement in waiting:
            progress = check.progress.get(movement.source)
            gives_up = self._stalled_checks[movement.id] >= _STALLED_CHECKS * (
                _PATIENCE_IF_ANSWERING if progress else 1
            )
            reached_s = math.inf if gives_up else _reached_s(movement, progress)
            links += self._linker.expire(movement.source, movement.track, reached_s)
        return links

    def _is_stalled(self, floor: str, progress: FloorProgress | None) -> bool:
        return progress is None or (not progress.delivering and progress == self._last_progress.get(floor))


def _progress_by_floor(stubs: ServiceStubs) -> dict[str, FloorProgress]:
    try:
        return {progress.floor: progress for progress in stubs.recognition.progress()}
    except UnavailableError:
        return {}


def _reached_s(movement: Movement, progress: FloorProgress | None) -> float:
    """Return the time up to which the repository has a movement's successors. It is infinite if the track has ended."""
    if progress is None or progress.delivering:
        return -math.inf
    # A movement that starts after the report may be on a track that began after it too.
    has_ended = movement.track not in progress.tracks and movement.start_s < progress.reached_s
    return math.inf if has_ended else progress.reached_s


def link_to_revision(link: Link) -> Revision:
    """Return a link in the form that the repository's `revise` takes."""
    changes = json.dumps({name: to_json(value) for name, value in link.changes.items()})
    return Revision(id=link.id, changes=changes, completes=link.completes)

"""The base class of a source's last stage, which sends early events and delivers movements to the repository."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Generic, TypeVar

from sentient.errors import UnavailableError
from sentient.floor.movements import UNKNOWN
from sentient.generated import FloorProgress, Movement, Query
from sentient.middleware.channels import POLL_S, Channel
from sentient.site.config import Config
from sentient.site.names import look_up_source
from sentient.site.services.stage import StageService
from sentient.site.stubs import ServiceStubs

T = TypeVar("T")

# These values were chosen by judgement.
EARLY_TIMEOUT_S = 1.0
"""An early event that cannot be sent in this time is dropped, since it would be too late to be of use."""
_GAP_MARGIN_S = 1.0  # A gap starts this long before the input was lost, to cover the movement that was cut short.
_PREVIOUS_RUN_MOVEMENTS = 20  # How many stored movements are fetched to see how far the previous run got.


class MovementPublisher(StageService, Generic[T]):
    """A stage that produces movements. The recognition and wearables services extend it.

    Each source's results wait in an outbox that a separate task empties, so an early event never waits for a write to
    the database. When an outbox is full, the stage waits too.

    Args:
        config: The site's configuration.
        name: The service's short name.
        capacity: How much one outbox holds, in the unit of `size`.
        size: Returns the size of one result.
    """

    def __init__(self, config: Config, name: str, capacity: int, size: Callable[[T], int]) -> None:
        super().__init__(config, name)
        self._name = name
        self._started_s = time.time()
        self._notification = self._stubs.enter_context(ServiceStubs(config.address, EARLY_TIMEOUT_S)).notification
        self._outboxes = {source: Channel[T](capacity, size, math.inf) for source in config.sources_of(name)}
        self._finished = dict.fromkeys(self._outboxes, False)
        self._first_inputs: dict[str, tuple[float, bool]] = {}
        """The time of each source's first input, and whether earlier input was lost. The delivery task removes it."""
        self._delivered = {source: outbox.now() for source, outbox in self._outboxes.items()}
        """The cursor of each outbox up to which the repository has its results."""
        self._processed: dict[str, tuple[float, tuple[str, ...]]] = {}
        """The arguments of each floor's last `_on_processed`."""
        for source in self._outboxes:
            self._add_task(f"delivery of {source}'s movements", self._deliver, source)

    def finished(self, source: str) -> bool:
        """Return whether a source has ended and all its movements have been delivered."""
        return look_up_source("source", self._finished, source)

    def progress(self) -> tuple[FloorProgress, ...]:
        """Return how far each floor has been processed, and whether the repository has the results."""
        return tuple(
            FloorProgress(
                floor=floor,
                reached_s=reached_s,
                tracks=tracks,
                delivering=self._delivered[floor] != self._outboxes[floor].now(),
            )
            for floor, (reached_s, tracks) in self._processed.copy().items()
        )

    def stop(self) -> None:
        super().stop()
        for outbox in self._outboxes.values():
            outbox.close()

    @abstractmethod
    def _store(self, result: T) -> None:
        """Send one result to the repository."""

    def _on_previous_run(self, source: str, first_input_s: float, stored: tuple[Movement, ...]) -> None:
        """Receive the newest movements of this service's previous run, before this run stores any.

        Subclasses may override it.
        """

    def _announce(self, movement: Movement) -> None:
        """Send an early event, or drop it if the notification service is down."""
        with suppress(UnavailableError):
            self._notification.announce(movement)

    def _on_processed(self, floor: str, reached_s: float, open_tracks: Iterable[str]) -> None:
        """Record that the outbox has been given every result of a floor's forces up to `reached_s`."""
        self._processed[floor] = reached_s, tuple(open_tracks)

    def _on_input_resumed(self, source: str, next_s: float, lost: bool) -> None:
        """Record that a source's input starts at `next_s`, or continues there after some of it was lost."""
        reached_s = self._reached_s.get(source)
        if reached_s is None:
            self._first_inputs[source] = next_s, lost
        else:
            cause = f"{self._name} fell behind, or the service before it started again"
            self._report_gap(source, reached_s - _GAP_MARGIN_S, next_s, cause)

    def _deliver(self, source: str) -> None:
        outbox, cursor = self._outboxes[source], None
        while not self._stop.is_set():
            batch = outbox.take(cursor, POLL_S)
            outbox.drop_acknowledged()
            if source in self._first_inputs:
                self._report_downtime(source, *self._first_inputs[source])
                del self._first_inputs[source]
            self._store_all(batch.items)
            self._delivered[source] = cursor = batch.cursor
            if batch.ended:
                self._finished[source] = True

    def _store_all(self, results: Iterable[T]) -> None:
        """Store results, and keep none. A result may be a view of a large block, which it would keep in memory."""
        for result in results:
            with self._catch_failures():
                self._store(result)

    def _report_downtime(self, source: str, first_input_s: float, lost: bool) -> None:
        """Report the time for which this service was down as a gap, from the start of the newest stored movement."""
        query = Query(source=source, newest_first=True)
        stored = self._retry_until_available(
            self._stubs.repository.find, query, None, _PREVIOUS_RUN_MOVEMENTS
        ).movements
        # A sensor that was late to start has left a gap, which is no sign of an earlier run.
        this_run_s = self._started_s - _GAP_MARGIN_S
        stored = tuple(one for one in stored if not ("gap" in one.flags and this_run_s <= one.start_s <= first_input_s))
        if stored or lost:
            start_s = first_input_s - _GAP_MARGIN_S
            if stored:
                # A gap may have been stored while earlier movements still waited in the outbox, and were then lost.
                found = (one for one in stored if not (one.type == UNKNOWN and one.track is None))
                start_s = min(start_s, next(found, stored[0]).start_s)
            self._report_gap(source, start_s, first_input_s, f"{self._name} started again")
        self._on_previous_run(source, first_input_s, stored)

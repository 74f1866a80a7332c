"""The notification service, which serves stored and early events to any number of subscribers."""

import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from sentient.errors import UnavailableError
from sentient.generated import Event, EventBatch, EventCursor, Filter, Movement, Notification
from sentient.middleware.channels import POLL_S, bounded_wait
from sentient.middleware.pyro_internals import caller_is_first_release, current_connection
from sentient.site.bus.cursors import matches_filter
from sentient.site.bus.feed import EventFeed, RemovalProgress
from sentient.site.bus.nats_broker import NatsBroker
from sentient.site.bus.stalls import STALL_S, StallDetector
from sentient.site.config import Config
from sentient.site.first_release import plain_event
from sentient.site.services.base import BaseService, log

if TYPE_CHECKING:
    from sentient.site.bus.nats_publisher import NatsPublisher

# These values were chosen by judgement.
FORGET_TIMEOUT_S = 8.0
"""How long `forget` waits for erased and expired events to leave the bus."""
_FORGET_POLL_S = 0.02
_STALL_CHECKS_PER_LIMIT = 10  # How often stalls are looked for in each `STALL_S`.
_MAX_NAME_CHARACTERS = 200  # A stalled subscriber's name comes from a client, and goes into the log.


class NotificationService(BaseService, Notification):
    """Serves the event feed over Pyro5, and also publishes it to NATS if the site has a `bus`."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._feed = EventFeed(self._stubs.repository.log)
        self._stall_detector = StallDetector[Any]()
        """Each subscriber is known by its Pyro5 connection."""
        self._nats_publisher = self._add_nats_publisher(NatsBroker(config)) if config.bus else None
        self._add_task("notification", self._follow_log)
        self._add_task("subscribers", self._report_stalls)

    def announce(self, news: Movement) -> None:
        self._feed.publish(Event(kind="early", movement=news))

    def read(self, wanted: Filter, cursor: EventCursor | None, wait_s: float) -> EventBatch:
        deadline = time.monotonic() + bounded_wait(wait_s)
        connection = current_connection()
        self._stall_detector.discard(connection)  # A subscriber that is waiting in a call has not stalled.
        while True:
            entries, cursor, lost = self._feed.read(cursor, deadline - time.monotonic())
            events = tuple(event for event, _ in entries if matches_filter(event, wanted))
            if caller_is_first_release():
                events = tuple(map(plain_event, events))
            if events or lost or time.monotonic() >= deadline or self._stop.is_set():
                self._stall_detector.record_read(connection, cursor.seq)
                if connection:
                    connection.after_reply = self._feed.wait_for_other_readers
                return EventBatch(events=events, cursor=cursor, lost=lost)

    def forget(self) -> None:
        deadline = time.monotonic() + FORGET_TIMEOUT_S
        target = RemovalProgress.of(self._feed.log_page())
        publisher = self._nats_publisher
        copies: list[EventFeed | NatsPublisher] = [self._feed, publisher] if publisher else [self._feed]
        while not all(target.is_reached_by(copy.removal_progress) for copy in copies):
            if time.monotonic() > deadline or self._stop.wait(_FORGET_POLL_S):
                reason = (publisher and publisher.problem) or "there are many"
                raise UnavailableError(f"notification has not removed the events yet, and will by itself: {reason}")

    def stalled(self, subscriber: str) -> None:
        name = "".join(filter(str.isprintable, subscriber[:_MAX_NAME_CHARACTERS]))
        problem = f"a subscriber has stalled, and delays nobody: {name} has read nothing for {STALL_S:g} s"
        log.warning("%s", problem)
        self._recent_problems.record("stalled", problem)

    def stop(self) -> None:
        super().stop()
        self._feed.wake_readers()

    def _add_nats_publisher(self, broker: NatsBroker) -> "NatsPublisher":
        from sentient.site.bus.nats_publisher import NatsPublisher

        owner = str(self._config.address)
        publisher = NatsPublisher(broker, owner, self._feed, self._stubs.repository.erased, self.stalled)
        self._add_task("relay", publisher.run, self._stop)
        self.add_problem_source(lambda: filter(None, [publisher.problem]))
        return publisher

    def _follow_log(self) -> None:
        while True:
            self._retry_until_available(self._feed.advance, POLL_S)

    def _report_stalls(self) -> None:
        while True:
            self._sleep(STALL_S / _STALL_CHECKS_PER_LIMIT)
            for connection in self._stall_detector.pop_stalled(self._feed.last_seq):
                with suppress(OSError):  # The subscriber has disconnected.
                    host, port, *_ = connection.sock.getpeername()
                    self.stalled(f"{host}:{port} over Pyro5")

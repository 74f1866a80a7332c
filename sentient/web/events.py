"""Relays the site's events to HTTP clients, which all share one subscription.

A client first catches up from the event log in the database, and then follows a buffer of live events. If it falls
out of that buffer, it goes back to the log. It then misses only `early` events, which are never stored.
"""

import asyncio
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sentient.errors import SentientError
from sentient.generated import Event, EventBatch, EventCursor, Filter
from sentient.middleware.channels import POLL_S
from sentient.site.bus.cursors import FeedPosition, advance_cursor, cursor_after, matches_filter
from sentient.site.bus.subscription import Subscription
from sentient.site.config import Config
from sentient.web.broadcast import MESSAGES_PER_WRITE, Broadcast
from sentient.web.replies import Gap
from sentient.web.streams import Batches, Message, StreamResponse, encode_message
from sentient.web.workers import RETRY_S, Workers

RECENT_EVENTS = 1000
"""How many live events are buffered, chosen by judgement."""


class _BufferedEvent(NamedTuple):
    event: Event
    cursor: EventCursor
    """The cursor of a client that has just received the event."""
    message: Message
    """The event, encoded once for all clients."""


class EventRelay:
    """Follows the site's events, and streams them to each client.

    Args:
        config: The site's configuration.
        queries: The threads that read the log for clients that are catching up.
        timeout_s: The time-out of each call to the site.
        on_stall: Called when a client has stopped reading.
    """

    def __init__(self, config: Config, queries: Workers, timeout_s: float, on_stall: Callable[[], object]) -> None:
        self._queries = queries
        self._timeout_s = timeout_s
        self._on_stall = on_stall
        self._subscription = Subscription(config, Filter(), None, timeout_s)
        self._config_without_bus = config.model_copy(update={"bus": None})
        self._recent = Broadcast[_BufferedEvent](RECENT_EVENTS)

    async def run(self) -> None:
        """Buffer the live events until this task is cancelled."""
        with Workers(1) as worker, self._subscription as subscription:
            while True:
                previous = subscription.cursor
                try:
                    batch = await worker.call(subscription.read, POLL_S if previous and previous.position else 0)
                except SentientError:
                    await asyncio.sleep(RETRY_S)
                    continue
                if previous is None or not _continues_from(previous, batch):
                    self._recent.clear()  # It may hold erased events. Clearing it sends every client back to the log.
                    continue
                cursor = EventCursor(seq=previous.seq, mark=previous.mark)
                for event in batch.events:
                    if event.seq is not None:
                        cursor = cursor_after(event)
                    self._recent.publish(_BufferedEvent(event, cursor, encode_message(event, event.seq)))

    async def last_seq(self) -> int:
        """Return the number of the last stored event."""
        batch = await self._queries.call(self._read_log, None)
        return batch.cursor.seq

    def stream(self, wanted: Filter, seq: int, warnings: Sequence[str] = ()) -> StreamResponse:
        """Stream the events after number `seq` that pass a filter. The stream survives a restart of the site."""
        return StreamResponse(self._messages(wanted, seq), start_id=seq, warnings=warnings, on_stall=self._on_stall)

    async def _messages(self, wanted: Filter, seq: int) -> Batches:
        position = self._recent.head
        client = _ClientState(wanted, seq)
        yield []
        while True:
            behind = True
            while behind:
                try:
                    batch = await self._queries.call(self._read_log, client.cursor)
                except SentientError:
                    await asyncio.sleep(RETRY_S)
                    position = self._recent.head
                    output = []
                else:
                    output = client.encode_stored(batch)
                    behind = batch.cursor.position is None
                    if behind:  # Skip the buffered early events, which would be stale when this client reached them.
                        position = self._recent.head
                yield output
            while not behind:
                items = await self._recent.read(position, MESSAGES_PER_WRITE)
                if items is None:
                    break
                position += len(items)
                output, behind = client.encode_live(items)
                yield output
            position = self._recent.head

    def _read_log(self, cursor: EventCursor | None) -> EventBatch:
        with Subscription(self._config_without_bus, Filter(), cursor, self._timeout_s) as subscription:
            return subscription.read(0)


def _continues_from(previous: EventCursor, batch: EventBatch) -> bool:
    """Return whether a batch follows a cursor without a break. An erasure or a restart of notification is a break."""
    old, new = previous.position, batch.cursor.position
    return bool(old and new and FeedPosition.of(old).epoch == FeedPosition.of(new).epoch and not batch.lost)


class _ClientState:
    """One client's filter and its cursor in the log. It turns events into the messages that this client is sent."""

    def __init__(self, wanted: Filter, seq: int) -> None:
        self.cursor = EventCursor(seq=seq)
        self._wanted = wanted

    def encode_stored(self, batch: EventBatch) -> list[Message]:
        """Return the messages for a page of the log. A `gap` message comes first if events before the page are lost."""
        self.cursor = EventCursor(seq=batch.cursor.seq, mark=batch.cursor.mark)
        seq_before = batch.cursor.seq - len(batch.events)
        gap = [encode_message(Gap(seq=seq_before), seq_before, "gap")] if batch.lost else []
        return gap + [encode_message(event, event.seq) for event in batch.events if matches_filter(event, self._wanted)]

    def encode_live(self, items: list[_BufferedEvent]) -> tuple[list[Message], bool]:
        """Return the messages for live events, and whether the client has missed stored ones and must read the log."""
        output: list[Message] = []
        for event, cursor, message in items:
            advanced = advance_cursor(self.cursor, cursor, event.seq is not None)
            if advanced is None:
                return output, True
            self.cursor, is_new = advanced
            if is_new and matches_filter(event, self._wanted):
                output.append(message)
        return output, False

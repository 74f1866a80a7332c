"""Receives a site's events from its NATS server, for one subscription."""

import asyncio
import os
import socket
import threading
import time
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.errors import Error as NatsError
from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy

from sentient.errors import InputError
from sentient.generated import Event, EventBatch, EventCursor, Filter
from sentient.site.bus.cursors import PAGE_EVENTS, FeedPosition, advance_cursor, matches_filter
from sentient.site.bus.nats_broker import NatsBroker
from sentient.site.bus.nats_connection import HEARTBEAT_S, RETRY_S, TIMEOUT_S, NatsUnavailableError, connect_to_nats
from sentient.site.bus.nats_messages import NatsMessage, parse_cursor, topic_pattern
from sentient.util.cursor_buffer import CursorBuffer

# These values were chosen by judgement.
BUFFERED_EVENTS = 1000
"""How many events are buffered for a subscriber. One that lags by more catches up from the notification service."""
SILENCE_S = 4 * HEARTBEAT_S
"""NATS is not trusted after this long with no message from the publisher, or with no read by the subscriber."""
_PROGRESS_REPORT_S = 1.0  # The shortest time between two reports to the publisher that the subscriber is reading.
_REPLAY_TIMEOUT_S = 4 * TIMEOUT_S  # A replay makes several requests.


class _PublisherState(NamedTuple):
    """How far the publisher has got, according to its last message."""

    position: FeedPosition
    last_seq: int


class NatsSubscriber:
    """Gives a reader exactly the events that follow its cursor, or None whenever NATS cannot guarantee that.

    Each live message carries its position in the notification service's buffer, and so does the publisher's heartbeat
    between messages. That reveals lost and repeated messages, an erasure, a restart and another site's events.

    The connection runs on a shared event loop in a background thread. The reader calls `read` from its own thread.
    """

    def __init__(self, broker: NatsBroker, wanted: Filter) -> None:
        self._broker, self._subjects = broker, broker.subjects
        self._wanted, self._wanted_topics = wanted, topic_pattern(wanted)
        self._buffer = CursorBuffer[tuple[EventCursor, NatsMessage]](BUFFERED_EVENTS)
        """Consecutive live messages of one epoch.

        A reader at `FeedPosition.number` N needs the item at position N next.
        """
        self._publisher: _PublisherState | None = None
        self._received_at = self._read_at = self._reported_at = 0.0
        self._reader_seq = 0
        self._changed = threading.Condition()
        self._client: Client | None = None
        self._may_replay = True
        self._closed = False
        self._loop = _shared_loop(os.getpid())
        self._wake_connection = asyncio.Event()
        self._running = asyncio.run_coroutine_threadsafe(self._run(), self._loop)

    def close(self) -> None:
        """Close the connection, and end any `read` that is waiting."""
        self._closed = True
        self._loop.call_soon_threadsafe(self._wake_connection.set)
        self._receive(None)

    def record_read(self, reader: EventCursor) -> None:
        """Record that the reader has reached this cursor, whether through NATS or the notification service."""
        self._reader_seq, self._read_at = reader.seq, time.monotonic()
        if self._read_at - self._reported_at > _PROGRESS_REPORT_S:
            self._reported_at = self._read_at
            self._loop.call_soon_threadsafe(self._wake_connection.set)

    def read(self, reader: EventCursor, wait_s: float) -> EventBatch | None:
        """Return the wanted events after a cursor, waiting up to `wait_s` for the first.

        None means that the reader must ask the notification service instead.
        """
        if time.monotonic() - self._read_at > SILENCE_S:  # The message that reveals an erasure may still be in transit.
            return None
        if reader.position is None:
            return self._replay(reader)
        deadline = time.monotonic() + wait_s
        with self._changed:
            while batch := self._read_buffer(reader):
                if batch.events or not self._changed.wait(deadline - time.monotonic()):
                    break
                reader = batch.cursor
        return batch

    def _live_publisher(self) -> _PublisherState | None:
        """Return the publisher's state, or None if it has stopped or been silent for too long."""
        return self._publisher if time.monotonic() - self._received_at < SILENCE_S else None

    def _read_buffer(self, reader: EventCursor) -> EventBatch | None:
        """Return the buffered events after a cursor, or None if the next one is missing or unusable."""
        epoch, number = FeedPosition.of(reader.position or "")
        publisher = self._live_publisher()
        if publisher is None or publisher.position.epoch != epoch:
            return None
        events: list[Event] = []
        unread = self._buffer.since(number) if number >= self._buffer.first else []
        for cursor, message in unread:
            advanced = advance_cursor(reader, cursor, message.is_stored)
            if advanced is None:
                break
            next_cursor, is_new = advanced
            if is_new and self._wanted_topics.match(message.topic):
                event = message.decode_event()
                if event is None:
                    break
                if matches_filter(event, self._wanted):
                    events.append(event)
            reader = next_cursor
            number += 1
        while self._buffer and self._buffer.first < number:  # There is only one reader, and it never goes back.
            self._buffer.drop_oldest()
        if number < publisher.position.number and not events:
            return None
        return EventBatch(events=tuple(events), cursor=reader, lost=False)

    def _replay(self, reader: EventCursor) -> EventBatch | None:
        """Return stored events from JetStream, up to the first that is missing there.

        The reader's own last event must be in the stream too, since its mark shows that the stream copies the same log.
        """
        if self._wanted.complete:  # An erasure may have changed which event completes a movement.
            return None
        publisher, client = self._live_publisher(), self._client
        if not (publisher and client and reader.mark and self._may_replay and publisher.last_seq > reader.seq):
            return None
        fetching = self._fetch(client, reader.seq, min(publisher.last_seq - reader.seq, PAGE_EVENTS) + 1)
        try:
            messages = asyncio.run_coroutine_threadsafe(fetching, self._loop).result(_REPLAY_TIMEOUT_S)
        except (NatsError, OSError):
            self._may_replay = False  # A missing permission, for example, would cost a timeout for every page.
            return None
        first = messages[0].cursor if messages else None
        if first is None or (first.seq, first.mark) != (reader.seq, reader.mark):
            return None
        events, end = [], reader
        for message in messages[1:]:
            cursor = message.cursor
            if cursor is None or cursor.seq != end.seq + 1:
                break
            if self._wanted_topics.match(message.topic):
                event = message.decode_event()
                if event is None:
                    break
                if matches_filter(event, self._wanted):
                    events.append(event)
            end = EventCursor(seq=cursor.seq, mark=cursor.mark)
        return None if end is reader else EventBatch(events=tuple(events), cursor=end, lost=False)

    async def _fetch(self, client: Client, seq: int, count: int) -> list[NatsMessage]:
        """Fetch up to `count` messages from `seq` on, through a temporary JetStream consumer."""
        config = ConsumerConfig(
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=seq,
            ack_policy=AckPolicy.NONE,
            inactive_threshold=TIMEOUT_S,
            mem_storage=True,
        )
        js = client.jetstream(timeout=TIMEOUT_S)
        consumer = await js.pull_subscribe(self._subjects.public(">"), stream=self._subjects.stream, config=config)
        try:
            fetched = await consumer.fetch(count, TIMEOUT_S)
            return [NatsMessage.from_nats(raw.subject, raw.data, raw.headers) for raw in fetched]
        finally:
            await consumer.unsubscribe()

    async def _run(self) -> None:
        while not self._closed:
            with suppress(NatsUnavailableError, InputError):
                async with connect_to_nats(self._broker, self._wake_connection.set) as client:
                    await self._listen(client)
            self._client = None
            self._receive(None)
            if not self._closed:
                await asyncio.sleep(2 * RETRY_S)

    async def _listen(self, client: Client) -> None:
        """Subscribe, and then report the reader's progress so that the publisher can detect a stall."""
        reply_subject = client.new_inbox()
        name = f"process {os.getpid()} on {socket.gethostname()}"
        await client.subscribe(self._subjects.public(">"), cb=self._on_event, pending_msgs_limit=BUFFERED_EVENTS)
        await client.subscribe(self._subjects.heartbeat, cb=self._on_heartbeat, pending_msgs_limit=BUFFERED_EVENTS)
        await client.subscribe(reply_subject, pending_msgs_limit=1)  # It shows the publisher that we are connected.
        self._client, self._may_replay = client, True
        while not self._closed:
            self._wake_connection.clear()
            await client.publish(self._subjects.progress, f"{self._reader_seq} {name}".encode(), reply_subject)
            await self._wake_connection.wait()

    async def _on_event(self, raw: Msg) -> None:
        message = NatsMessage.from_nats(raw.subject, raw.data, raw.headers)
        cursor = message.cursor
        if cursor and cursor.position:
            self._receive(cursor, message)

    async def _on_heartbeat(self, raw: Msg) -> None:
        self._receive(parse_cursor(raw.data.decode(errors="replace")))

    def _receive(self, cursor: EventCursor | None, message: NatsMessage | None = None) -> None:
        """Handle a live message or a heartbeat. A cursor of None means that the publisher is gone."""
        with self._changed:
            previous = self._publisher
            current = (
                _PublisherState(FeedPosition.of(cursor.position), cursor.seq) if cursor and cursor.position else None
            )
            self._publisher, self._received_at = current, time.monotonic()
            if not (previous and current and previous.position.epoch == current.position.epoch):
                self._buffer.restart_at(0)
            if cursor and message and current:
                self._add_to_buffer(current.position.number - 1, cursor, message)
            if message or current != previous:
                self._changed.notify_all()

    def _add_to_buffer(self, position: int, cursor: EventCursor, message: NatsMessage) -> None:
        """Add a message, keeping the buffer consecutive.

        A repeated or late message is ignored. After a lost one the buffer starts again, so a reader before the gap
        gets those events from the notification service.
        """
        if position < self._buffer.head:
            return
        if position > self._buffer.head:
            self._buffer.restart_at(position)
        self._buffer.append((cursor, message))


@cache
def _shared_loop(pid: int) -> asyncio.AbstractEventLoop:
    """Return the event loop for all the subscribers of a process. The `pid` gives a forked process a new one."""
    loop = asyncio.SelectorEventLoop()  # Windows' default loop would take over the signals of the caller's own loop.
    threading.Thread(target=loop.run_forever, name="sentient bus", daemon=True).start()
    return loop

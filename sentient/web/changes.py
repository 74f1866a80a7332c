"""Relays the changes of the world model to HTTP clients, which all share one subscription."""

import asyncio
from collections.abc import Callable

from sentient.errors import SentientError
from sentient.generated import Change, WorldStub
from sentient.middleware.channels import POLL_S
from sentient.web.broadcast import MESSAGES_PER_WRITE, Broadcast
from sentient.web.streams import Batches, Message, StreamResponse, encode_message
from sentient.web.workers import RETRY_S, Workers

RECENT_CHANGES = 1000
"""How many changes are buffered, chosen by judgement. A client that lags by more reads from the world service."""


class ChangeRelay:
    """Follows the world service's changes, and streams them to each client.

    Args:
        world: A client of the world service.
        queries: The threads that make the calls for clients that are catching up.
        on_stall: Called when a client has stopped reading.
    """

    def __init__(self, world: WorldStub, queries: Workers, on_stall: Callable[[], object]) -> None:
        self._world = world
        self._queries = queries
        self._on_stall = on_stall
        self._recent = Broadcast[tuple[Change, Message]](RECENT_CHANGES)

    async def run(self) -> None:
        """Buffer the live changes until this task is cancelled."""
        seq = None
        with Workers(1) as worker:
            while True:
                try:
                    for change in await worker.call(self._world.changes, seq, POLL_S):
                        if change.kind == "reset":  # The changes before a reset may have been erased.
                            self._recent.clear()
                        else:
                            self._recent.publish((change, encode_message(change, change.seq)))
                        seq = change.seq
                except SentientError:
                    seq = None
                    await asyncio.sleep(RETRY_S)

    def stream(self, seq: int | None) -> StreamResponse:
        """Stream the changes after number `seq`, or begin with a reset if it is None. It survives a site's restart."""
        return StreamResponse(self._messages(seq), on_stall=self._on_stall)

    async def _messages(self, seq: int | None) -> Batches:
        """Catch up from the world service, follow the buffer, and catch up again after falling out of the buffer."""
        yield []
        while True:
            position = self._recent.head
            try:
                changes = await self._queries.call(self._world.changes, seq, 0)
            except SentientError:
                await asyncio.sleep(RETRY_S)
                yield []
                continue
            if changes:
                seq = changes[-1].seq
                yield [encode_message(change, change.seq) for change in changes]
                continue
            while (items := await self._recent.read(position, MESSAGES_PER_WRITE)) is not None:
                position += len(items)
                unsent = {change.seq: message for change, message in items if seq is not None and change.seq > seq}
                seq = max(unsent, default=seq)
                yield list(unsent.values())

"""The buffer from which all clients of a stream are served."""

import asyncio
from contextlib import suppress
from typing import Generic, TypeVar

from sentient.util.cursor_buffer import CursorBuffer
from sentient.web.streams import KEEP_ALIVE_S

T = TypeVar("T")

MESSAGES_PER_WRITE = 50
"""The most buffered messages that are sent to a client at once, chosen by judgement."""


class Broadcast(Generic[T]):
    """The newest `capacity` items of a stream, for any number of readers in one event loop.

    A reader keeps only its position, so one that stalls delays nobody and holds no queue.
    """

    def __init__(self, capacity: int) -> None:
        self._buffer = CursorBuffer[T](capacity)
        self._changed = asyncio.Event()

    @property
    def head(self) -> int:
        """The position that the next item will get."""
        return self._buffer.head

    def publish(self, item: T) -> None:
        """Add an item, and wake the readers."""
        self._buffer.append(item)
        self._wake_readers()

    def clear(self) -> None:
        """Drop all items, and make every reader's next `read` return None."""
        self._buffer.restart_at(self.head + 1)  # A position is skipped, so that up-to-date readers notice too.
        self._wake_readers()

    async def read(self, position: int, limit: int) -> list[T] | None:
        """Return up to `limit` items from a position on, and wait for the first if necessary.

        Returns:
            The items, an empty list if none came within `KEEP_ALIVE_S`, or None if the position is no longer buffered.
        """
        if position == self.head:
            with suppress(TimeoutError):
                async with asyncio.timeout(KEEP_ALIVE_S):
                    await self._changed.wait()
        return None if position < self._buffer.first else self._buffer.since(position, limit)

    def _wake_readers(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

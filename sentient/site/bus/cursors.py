"""Cursors, which track a subscriber's progress through the events, and the filter that selects events for it.

A *stored* event is in the repository's log and has a `seq`. An *early* event has none, and exists only in the
notification service's memory buffer, which holds the newest events of both sorts. So an `EventCursor` has three parts:

- `seq` is the number of the last stored event that the subscriber has passed.
- `mark` is a checksum of that event. It reveals a database that has been replaced by another.
- `position` is the subscriber's position in the memory buffer. It is None while the subscriber reads from the log.
"""

import zlib
from dataclasses import replace
from typing import NamedTuple

from sentient.generated import Event, EventCursor, Filter, Movement, Names

PAGE_EVENTS = 500
"""The most events in one read. It was chosen by judgement, to bound the size of a reply."""


class FeedEntry(NamedTuple):
    """An event, with the cursor of a subscriber that has just received it."""

    event: Event
    cursor: EventCursor


class FeedPosition(NamedTuple):
    """The parsed `position` of a cursor, whose text is `EPOCH:NUMBER`."""

    epoch: str
    """A random name of the notification service's memory buffer. It changes with a restart, erasure or expiry."""
    number: int
    """How many of the events that were added to that buffer come before this position."""

    @classmethod
    def of(cls, text: str) -> "FeedPosition":
        """Parse a cursor's `position`."""
        epoch, _, number = text.partition(":")
        return cls(epoch, int(number))

    def next_as_text(self) -> str:
        """Return the text of the position one event later."""
        return f"{self.epoch}:{self.number + 1}"


def mark_of(event: Event) -> str | None:
    """Return a checksum that distinguishes a stored event from the one with the same `seq` in another database.

    An erased event has none.
    """
    movement = event.movement
    if movement is None:
        return None
    return f"{zlib.crc32(ascii((event.kind, movement.id, movement.person)).encode()):08x}"


def cursor_after(event: Event) -> EventCursor:
    """Return the cursor in the log just after a stored event."""
    return EventCursor(seq=event.seq or 0, mark=mark_of(event))


def marks_differ(mark: str | None, other: str | None) -> bool:
    """Return whether two marks are both known, and are not equal."""
    return mark is not None and other is not None and mark != other


def advance_cursor(reader: EventCursor, cursor: EventCursor, stored: bool) -> tuple[EventCursor, bool] | None:
    """Advance a reader's cursor past the next live event.

    A reader that has just come from the log may already have a stored event that is now sent live.

    Args:
        reader: The reader's cursor before the event.
        cursor: The event's own cursor.
        stored: Whether it is a stored event rather than an early one.

    Returns:
        The reader's new cursor, and whether the event is new to the reader. None if the reader has missed stored
        events, which it must then read from the log.
    """
    expected_seq = reader.seq + 1 if stored else reader.seq
    if cursor.seq > expected_seq:
        return None
    if cursor.seq < reader.seq:
        return replace(reader, position=cursor.position), not stored
    return cursor, not stored or cursor.seq > reader.seq


def matches_filter(event: Event, wanted: Filter) -> bool:
    """Return whether an event matches a filter. An erased event matches no filter on type or source."""
    movement = event.movement
    return (
        (wanted.kinds is None or event.kind in wanted.kinds)
        and (wanted.types is None or (movement is not None and _is_of_types(movement, wanted.types)))
        and (wanted.sources is None or (movement is not None and movement.source in wanted.sources))
        and (not wanted.complete or bool(event.completes))
    )


def _is_of_types(movement: Movement, types: Names) -> bool:
    return movement.type in types or movement.base_type in types

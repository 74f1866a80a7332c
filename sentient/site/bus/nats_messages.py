"""Converts events to and from NATS messages. docs/guides/bus.md describes the subjects."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sentient import generated
from sentient.generated import Event, EventCursor, Filter
from sentient.schema.codec import INTERFACE_KEY, decode
from sentient.schema.loading import interfaces
from sentient.site.bus.cursors import FeedEntry

MAX_TOKEN_CHARACTERS = 200
"""A longer name in a subject is cut, and ends in a digest. The value is part of the published format of subjects."""
_DIGEST_CHARACTERS = 16
CURSOR_HEADER = "Sentient-Cursor"
INTERFACE_HEADER = "Sentient-Interface"
COMPLETES_HEADER = "Sentient-Completes"
_MISSING = "-"  # It stands for an absent value in a subject or a header.
_BUILT_IN_TYPES = ("unknown", *interfaces(generated))


@dataclass(frozen=True)
class Subjects:
    """The subjects and the stream that one site uses on a NATS server."""

    site: str

    @property
    def stream(self) -> str:
        """The name of the JetStream stream."""
        return f"sentient_{self.site}"

    def public(self, rest: str) -> str:
        """Return the subject of an event's topic, or of a wildcard."""
        return f"sentient.{self.site}.{rest}"

    @property
    def heartbeat(self) -> str:
        """The subject on which the publisher sends its cursor while there are no events."""
        return self._private("pulse")

    @property
    def progress(self) -> str:
        """The subject on which subscribers report how far they have read."""
        return self._private("reading")

    @property
    def name_check(self) -> str:
        """The subject on which a publisher asks whether another one already uses the site's name."""
        return self._private("relay")

    def refill(self, topic: str) -> str:
        """Return the subject on which an old event is put back into the stream, unseen by plain subscribers."""
        return self._private(f"refill.{topic}")

    def _private(self, rest: str) -> str:
        """Return a subject for internal traffic, which a subscription to all the public subjects must not receive."""
        return f"_sentient.{self.site}.{rest}"


class NatsMessage(NamedTuple):
    """One event as a NATS message."""

    topic: str
    """The end of its subject: KIND.SOURCE.TYPE."""
    data: bytes
    """The event as JSON."""
    headers: Mapping[str, str]

    @classmethod
    def of(cls, entry: FeedEntry) -> "NatsMessage":
        """Encode an event and its cursor."""
        event, movement = entry.event, entry.event.movement
        if movement:
            topic = f"{event.kind}.{subject_token(movement.source)}.{subject_token(movement.type)}"
        else:
            topic = f"{event.kind}.{_MISSING}.{_MISSING}"
        headers = {
            CURSOR_HEADER: format_cursor(entry.cursor),
            INTERFACE_HEADER: movement.__idl_name__ if movement else _MISSING,
            COMPLETES_HEADER: json.dumps(bool(event.completes)),
        }
        return cls(topic, json.dumps(event.to_dict(), separators=(",", ":")).encode(), headers)

    @classmethod
    def from_nats(cls, subject: str, data: bytes, headers: Mapping[str, str] | None) -> "NatsMessage":
        """Wrap a received message without decoding its data."""
        return cls(subject.split(".", 2)[-1], data, headers or {})

    @property
    def cursor(self) -> EventCursor | None:
        """The event's cursor, or None for a message that Sentient did not write."""
        return parse_cursor(self.headers.get(CURSOR_HEADER, ""))

    @property
    def is_stored(self) -> bool:
        """Whether the event is a stored one rather than an early one."""
        return not self.topic.startswith("early.")

    def decode_event(self) -> Event | None:
        """Return the event, or None if it cannot be rebuilt.

        That is so if an attribute holds bytes, and for a message of the first release, which lacks `COMPLETES_HEADER`.
        """
        try:
            data = json.loads(self.data)
            data["completes"] = json.loads(self.headers[COMPLETES_HEADER]) or None
            if data["movement"]:
                data["movement"][INTERFACE_KEY] = self.headers[INTERFACE_HEADER]
            event: Event = decode(data, Event)
        except (ValueError, LookupError, TypeError):
            return None
        return event


def subject_token(name: str) -> str:
    """Encode any text as one level of a subject.

    Each byte of its UTF-8 other than `A-Za-z0-9_-` becomes `%XX`. The empty text becomes `%`.
    """
    data = name.encode(errors="surrogatepass")
    text = re.sub(rb"[^A-Za-z0-9_-]", lambda match: b"%%%02X" % ord(match[0]), data).decode() or "%"
    if len(text) <= MAX_TOKEN_CHARACTERS:
        return text
    return f"{text[:MAX_TOKEN_CHARACTERS]}~{hashlib.sha256(data).hexdigest()[:_DIGEST_CHARACTERS]}"


def topic_pattern(wanted: Filter) -> re.Pattern[str]:
    """Return a pattern for the topics of the events that may match a filter, so that the others need not be decoded."""
    choices = [
        "[^.]+" if names is None else "|".join(map(subject_token, names))
        for names in (wanted.kinds, wanted.sources, wanted.types)
    ]
    choices[-1] += f"|(?!(?:{'|'.join(_BUILT_IN_TYPES)})$)[^.]+"  # A taught type may refine one that is wanted.
    levels = [f"(?:{level})" for level in choices]
    # An erased event has no source or type, and its placeholders must not match a source that is named "-".
    needs_movement = wanted.sources is not None or wanted.types is not None
    prefix = r"(?!erased\.)" if needs_movement else ""
    return re.compile(prefix + r"\.".join(levels) + "$")


def format_cursor(cursor: EventCursor) -> str:
    """Return a cursor as the text `SEQ MARK POSITION`."""
    return f"{cursor.seq} {cursor.mark or _MISSING} {cursor.position or _MISSING}"


def parse_cursor(text: str) -> EventCursor | None:
    """Parse the result of `format_cursor`. Return None for any other text."""
    match = re.fullmatch(r"(\d{1,19}) (?:-|(\w+)) (?:-|(\w+:\d{1,19}))", text, re.ASCII)
    return EventCursor(seq=int(match[1]), mark=match[2], position=match[3]) if match else None

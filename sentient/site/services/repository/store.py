"""The repository's tables: the movements, their event log, and the person to whom each track belongs."""

import json
import math
import time
from dataclasses import replace
from typing import Any

import peewee
from peewee import JOIN, fn

from sentient.generated import Erasure, Extent, Movement, TrackId
from sentient.middleware.pyro_internals import caller_is_first_release
from sentient.schema.hints import snake_case
from sentient.site.erasure import erasure_period_s
from sentient.site.first_release import plain_flags
from sentient.site.services.repository.completion import CompletingStore, MovementTable
from sentient.store.erasure import BATCH_SIZE, MentionTable, TombstoneTable
from sentient.store.layouts import TableLayout
from sentient.store.mentions import key_of
from sentient.store.statements import COUNT, Statement, parameter, upsert_query
from sentient.store.tables import Data

_ATTRIBUTION_BATCH_SIZE = 25
"""How many movements get their person in one transaction. Chosen by judgement, so that new movements wait little."""
_EVERYONE_KEY = key_of("")
"""The key of a tombstone that covers every movement in its period."""


class _OwnerTable(peewee.Model):
    """The person to whom each track has been attributed, and when that was done."""

    source = peewee.TextField()
    track = peewee.TextField()
    person = peewee.TextField(null=True)
    named_s = peewee.DoubleField()

    class Meta:
        table_name = "_people"
        primary_key = peewee.CompositeKey("source", "track")
        indexes = ((("person",), False), (("named_s",), False))
        without_rowid = True


_IS_TRACK = (_OwnerTable.source == parameter("source")) & (_OwnerTable.track == parameter("track"))
_IS_OWNER = _OwnerTable.person == parameter("person")
_ON_OWNED_TRACK = (MovementTable.source == _OwnerTable.source) & (MovementTable.track == _OwnerTable.track)
_TRACK_IS_EMPTY = ~fn.EXISTS(MovementTable.select(peewee.SQL("1")).where(_ON_OWNED_TRACK))
_OWNED_TRACKS = _OwnerTable.select(_OwnerTable.source, _OwnerTable.track)

_SET_OWNER = Statement(upsert_query(_OwnerTable))
_OWNER_OF_TRACK = Statement(_OwnerTable.select(_OwnerTable.person).where(_IS_TRACK))
_TRACKS_OF_PERSON = Statement(_OWNED_TRACKS.where(_IS_OWNER))
_DELETE_TRACKS_OF_PERSON = Statement(_OwnerTable.delete().where(_IS_OWNER))
_DELETE_TRACK_IF_EMPTY = Statement(_OwnerTable.delete().where(_IS_TRACK, _TRACK_IS_EMPTY))
_EXPIRE_EMPTY_TRACKS = Statement(
    _OwnerTable.delete().where(
        peewee.Tuple(_OwnerTable.source, _OwnerTable.track).in_(
            _OWNED_TRACKS.where(_OwnerTable.named_s < parameter("before_s"), _TRACK_IS_EMPTY).limit(parameter("limit"))
        )
    )
)
_DELETE_TOMBSTONES_IN_PERIOD = Statement(
    TombstoneTable.delete().where(
        TombstoneTable.key == parameter("key"),
        TombstoneTable.from_s >= parameter("from_s"),
        TombstoneTable.to_s <= parameter("to_s"),
    )
)

# These queries select what an erasure covers, and `_erasure_parameters` gives their parameters. They use CROSS JOIN
# because SQLite keeps the order of its tables, and so begins with the few rows of one person.
_IN_PERIOD = (MovementTable.start_s >= parameter("from_s")) & (MovementTable.start_s < parameter("to_s"))
_MOVEMENT_COLUMNS = MovementTable.uri, MovementTable.source, MovementTable.track
_MENTIONS_OF_PERSON = (
    MentionTable.select(MentionTable.uri, MentionTable.key)
    .join(MovementTable, JOIN.CROSS)
    .where(MentionTable.key == parameter("person_key"), MovementTable.uri == MentionTable.uri, _IN_PERIOD)
)
_MENTIONS_BY_OTHERS = _MENTIONS_OF_PERSON.where(fn.coalesce(MovementTable.person, "") != parameter("person"))
_MOVEMENTS_OF_PERIOD = MovementTable.select(*_MOVEMENT_COLUMNS).where(_IN_PERIOD)
_NAMED_MOVEMENTS = _MENTIONS_OF_PERSON.select(*_MOVEMENT_COLUMNS).where(MovementTable.person == parameter("person"))
_UNNAMED_MOVEMENTS_ON_TRACKS = (
    _OwnerTable.select(*_MOVEMENT_COLUMNS)
    .join(MovementTable, JOIN.CROSS)
    .where(_ON_OWNED_TRACK, MovementTable.person.is_null(), _IN_PERIOD, _IS_OWNER)
)
_MOVEMENTS_OF_PERSON = _NAMED_MOVEMENTS.union_all(_UNNAMED_MOVEMENTS_ON_TRACKS)


def _count(query: Any) -> Statement:
    return Statement(peewee.Select([query.alias("selected")], [COUNT]))


def _distinct_tracks(query: Any) -> Statement:
    selected = query.alias("selected")
    columns = [selected.c.source, selected.c.track]
    return Statement(peewee.Select([selected], columns).where(selected.c.track != "").distinct())


_COUNT_MOVEMENTS_OF_PERIOD = _count(_MOVEMENTS_OF_PERIOD)
_COUNT_MOVEMENTS_OF_PERSON = _count(_MOVEMENTS_OF_PERSON)
_COUNT_MENTIONS_BY_OTHERS = _count(_MENTIONS_BY_OTHERS)
_TRACKS_WITH_MOVEMENTS_OF_PERSON = _distinct_tracks(_MOVEMENTS_OF_PERSON)
_BATCH_OF_PERIOD = Statement(_MOVEMENTS_OF_PERIOD.limit(parameter("limit")))
_BATCH_OF_PERSON = Statement(_MOVEMENTS_OF_PERSON.limit(parameter("limit")))
_BATCH_OF_MENTIONS = Statement(_MENTIONS_BY_OTHERS.limit(parameter("limit")))


class MovementStore(CompletingStore):
    """The database of the repository service. It can erase movements by person and by period."""

    _internal_tables = (*CompletingStore._internal_tables, _OwnerTable)

    def add(self, movement: Movement) -> None:
        """Store a movement. If it has no person, it gets that of its track.

        A movement that arrives after its period or its track has been erased is not stored.
        """
        with self.transaction():
            if self._tombstoned([_EVERYONE_KEY, _track_key(movement.source, movement.track)], movement.start_s):
                if self.class_of(movement.id) is None:
                    self._add_tombstone(key_of(movement.id))  # Later movements then cannot refer to it.
            elif movement.person is None and (person := self.person_of(movement.source, movement.track)):
                self._insert_movement(replace(movement, person=person))
            else:
                self._insert_movement(movement)

    def types_derived_from(self, name: str) -> list[str]:
        """Return the types in the database whose interfaces derive from that of a type, even if they are not loaded."""
        types = {t.name: snake_case(t.interface.rpartition("::")[2]) for t in self._layouts.values() if t.interface}
        return sorted({types[table] for table in types if name in map(types.get, self._layouts[table].bases)})

    def is_erased_or_expired(self, uri: str) -> bool:
        """Return whether a movement that is not stored has been erased, or may have expired."""
        return self.log_bounds().first > 1 or bool(self._tombstoned([key_of(uri)]))

    def person_of(self, source: str, track: str | None) -> str | None:
        """Return the person to whom a track has been attributed, or None."""
        person: str | None = self._database.value(_OWNER_OF_TRACK, source=source, track=track)
        return person

    def attribute_to(self, source: str, track: str, person: str | None) -> None:
        """Set the person of a track, and of those of its movements that have no person or the track's previous one.

        The movements are updated in batches, and the track itself with the last batch. A call that was interrupted
        can therefore be repeated.
        """
        person_column = self.column(Movement, "person")
        on_track = [self.column(Movement, "source") == source, self.column(Movement, "track") == track]
        while True:
            with self.transaction():
                if (previous := self.person_of(source, track)) == person:
                    return
                needs_update = person_column == previous
                if person is not None:
                    needs_update = person_column.is_null() | needs_update
                batch = self.find(Movement, [*on_track, needs_update], "start_s", None, _ATTRIBUTION_BATCH_SIZE)
                for uri in batch:
                    self.update(uri, {"person": person})
                if len(batch) < _ATTRIBUTION_BATCH_SIZE:
                    self._database.write(_SET_OWNER, source=source, track=track, person=person, named_s=time.time())

    def extent(self, wanted: Erasure) -> Extent:
        """Return how much `erase` would remove, without removing anything."""
        database, parameters = self._database, _erasure_parameters(wanted)
        if wanted.person is None:
            return Extent(movements=database.value(_COUNT_MOVEMENTS_OF_PERIOD, **parameters), mentions=0, tracks=())
        movements = database.value(_COUNT_MOVEMENTS_OF_PERSON, **parameters)
        mentions = database.value(_COUNT_MENTIONS_BY_OTHERS, **parameters)
        rows = database.read(_TRACKS_WITH_MOVEMENTS_OF_PERSON, **parameters)
        tracks = tuple(TrackId(source=source, track=track) for source, track in rows)
        return Extent(movements=movements, mentions=mentions, tracks=tracks)

    def erase(self, wanted: Erasure) -> int:
        """Erase one batch of movements or, when none is left, remove one batch of mentions.

        The movements go first, because removing a mention logs an event, which must not describe a movement that is
        about to be erased.

        Returns:
            The number of movements that were erased or changed. Call this again until it is 0.
        """
        database, parameters, person = self._database, _erasure_parameters(wanted), wanted.person
        with self.transaction():
            rows = database.read(_BATCH_OF_PERIOD if person is None else _BATCH_OF_PERSON, **parameters)
            tracks = {(source, track) for _, source, track in rows if track}
            self._block_late_movements(wanted, {_track_key(*track) for track in tracks} if person else {_EVERYONE_KEY})
            if rows:
                self._erase_objects([uri for uri, _, _ in rows])
                for source, track in tracks:
                    database.write(_DELETE_TRACK_IF_EMPTY, source=source, track=track)
                return len(rows)
            if person is None:
                return self._remove_stale_mentions()
            if erasure_period_s(wanted) == (-math.inf, math.inf):
                owned = database.read(_TRACKS_OF_PERSON, person=person)
                self._block_late_movements(wanted, {_track_key(*track) for track in owned})
                database.write(_DELETE_TRACKS_OF_PERSON, person=person)
            mentions = database.read(_BATCH_OF_MENTIONS, **parameters)
            return self._remove_mentions(mentions) or self._remove_stale_mentions()

    def expire(self, before_s: float) -> int:
        """Drop one batch of old events or, when none is left, of old attributions of tracks without movements."""
        if dropped := super().expire(before_s):
            return dropped
        with self.transaction():
            return self._database.write(_EXPIRE_EMPTY_TRACKS, before_s=before_s, limit=BATCH_SIZE)

    def _block_late_movements(self, wanted: Erasure, keys: set[int]) -> None:
        """Add tombstones for movements that are still being processed. Those that start after now are not blocked."""
        from_s, to_s = erasure_period_s(wanted)
        to_s = min(to_s, time.time())
        for key in keys:
            self._database.write(_DELETE_TOMBSTONES_IN_PERIOD, key=key, from_s=from_s, to_s=to_s)
            self._add_tombstone(key, from_s, to_s)

    def _may_hold_name(self, layout: TableLayout, column: str) -> bool:
        """Count every string of a user's type, but only `person` of Sentient's: a gesture's label may equal a name."""
        return column == "person" or not (layout.interface or "").startswith("sentient::")

    def _entry_time_s(self, state: Data) -> float:
        """Return the movement's end, or the present time if the source's clock runs ahead."""
        return float(min(state["end_s"], time.time()))


class RepositoryStore(MovementStore):
    """The store of a running repository. A database can have only one, beside any number of other stores."""

    _owner = "repository"

    def read_attribute(self, interface: str, uri: str, name: str) -> Any:
        """Read one attribute for a servant, in a form that its caller can decode."""
        value = super().read_attribute(interface, uri, name)
        return plain_flags(value) if name == "flags" and caller_is_first_release() else value


def _erasure_parameters(wanted: Erasure) -> dict[str, Any]:
    from_s, to_s = erasure_period_s(wanted)
    person_key = None if wanted.person is None else key_of(wanted.person)
    return {"from_s": from_s, "to_s": to_s, "person": wanted.person, "person_key": person_key, "limit": BATCH_SIZE}


def _track_key(source: str, track: str | None) -> int:
    return key_of(json.dumps([source, track]))

"""A logged store with retention, which drops the oldest objects, and erasure, which removes chosen ones.

Both work through indexes and in small batches, so that their steps stay short however large the database is.

Erasing an object has three parts:
1. Its rows are deleted, and its log entries are emptied. They keep their numbers, so the log has no gaps.
2. Its id is removed from the objects that mention it (see `mentions`). These are queued, and handled in later batches.
3. A tombstone with the hash of its id is kept, so that a late call cannot store or mention it again.
"""

import json
import math
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from itertools import takewhile
from typing import Any, ClassVar, NamedTuple

import peewee

from sentient.schema import Object
from sentient.schema.codec import INTERFACE_KEY
from sentient.store.layouts import TableLayout, read_layouts, set_mark
from sentient.store.log import ERASURES_MARK, EXPIRED_MARK, MAX_SEQ, LoggedStore, LogTable
from sentient.store.mentions import key_of, keys_in, without_mentions
from sentient.store.objects import INTERFACE_OF
from sentient.store.shapes import Shape, contains_kind
from sentient.store.statements import Statement, insert_if_new_query, list_parameter, parameter, table_and_columns
from sentient.store.tables import Accessor, Data, attribute_name, serialise

BATCH_SIZE = 200
"""The most objects or entries that one transaction removes. Chosen by judgement, so that other writers wait little."""


class MentionTable(peewee.Model):
    """Each row says that an attribute of the object `uri` holds, or once held, the text with this key."""

    uri = peewee.TextField()
    key = peewee.BigIntegerField()

    class Meta:
        table_name = "_mentions"
        primary_key = peewee.CompositeKey("uri", "key")
        indexes: tuple[Any, ...] = ((("key", "uri"), False),)
        without_rowid = True


class _StaleMentionTable(MentionTable):
    """The queue of mentions of erased objects that have yet to be removed."""

    class Meta:
        table_name = "_stale"
        indexes = ()


class TombstoneTable(peewee.Model):
    """Each row is a tombstone: data with this key must not be stored again if its time is in [`from_s`, `to_s`)."""

    key = peewee.BigIntegerField()
    from_s = peewee.DoubleField()
    to_s = peewee.DoubleField()

    class Meta:
        table_name = "_erased"
        primary_key = peewee.CompositeKey("key", "from_s", "to_s")
        without_rowid = True


_ERASED_SEQS = Statement(
    LogTable.select(LogTable.seq)
    .where(LogTable.uri == "", LogTable.seq > parameter("after"))
    .order_by(LogTable.seq)
    .limit(parameter("limit"))
)
_OLDEST_ENTRIES = Statement(
    LogTable.select(LogTable.seq, LogTable.uri, LogTable.time_s)
    .where(LogTable.uri != "")
    .order_by(LogTable.seq)
    .limit(parameter("limit"))
)
_ANY_ENTRY_OF = Statement(LogTable.select(LogTable.seq).where(LogTable.uri == parameter("uri")).limit(1))
_ENTRIES_OF = Statement(
    LogTable.select(LogTable.seq, LogTable.state, LogTable.completes)
    .where(LogTable.uri == parameter("uri"))
    .order_by(LogTable.seq)
)
_DROP_ENTRIES = Statement(LogTable.delete().where(LogTable.seq <= parameter("through")))
_ERASE = LogTable.update(kind="erased", uri="", time_s=None, state=None, completes=None)
_ERASE_ENTRY = Statement(_ERASE.where(LogTable.seq == parameter("seq")))
_ERASE_ENTRIES_OF = Statement(_ERASE.where(LogTable.uri.in_(list_parameter("uris"))))

_ADD_MENTION = Statement(insert_if_new_query(MentionTable))
_DELETE_MENTION = [
    Statement(table.delete().where(table.uri == parameter("uri"), table.key == parameter("key")))
    for table in (MentionTable, _StaleMentionTable)
]
_QUEUE_STALE_MENTIONS = Statement(
    _StaleMentionTable.insert_from(
        MentionTable.select(MentionTable.uri, MentionTable.key).where(MentionTable.key.in_(list_parameter("keys"))),
        [_StaleMentionTable.uri, _StaleMentionTable.key],
    ).on_conflict(action="nothing")
)
_STALE_MENTIONS = Statement(
    _StaleMentionTable.select(_StaleMentionTable.uri, _StaleMentionTable.key)
    .order_by(_StaleMentionTable.uri)
    .limit(parameter("limit"))
)

_ADD_TOMBSTONE = Statement(insert_if_new_query(TombstoneTable))
_TOMBSTONED_KEYS = Statement(
    TombstoneTable.select(TombstoneTable.key).where(
        TombstoneTable.key.in_(list_parameter("keys")),
        TombstoneTable.from_s <= parameter("time_s"),
        TombstoneTable.to_s > parameter("time_s"),
    )
)


@cache
def _cell_statements(table_name: str, column_name: str) -> tuple[Statement, Statement]:
    """Return the statements that read and write one column of one object."""
    table, uri, column = table_and_columns(table_name, "uri", column_name)
    is_object = uri == parameter("uri")
    select, update = table.select(column), table.update({column: parameter("cell")})
    return Statement(select.where(is_object)), Statement(update.where(is_object))


class _MentionColumn(NamedTuple):
    """Where an attribute that may hold a mention is stored, and its type."""

    table: str
    column: str
    shape: Shape


class ErasableStore(LoggedStore):
    """A logged store whose objects can expire or be erased. A subclass chooses what to erase.

    Every object has at least one entry in the log, and every entry that is not erased has its object.
    """

    _internal_tables: ClassVar[tuple[Any, ...]] = (
        *LoggedStore._internal_tables,
        MentionTable,
        _StaleMentionTable,
        TombstoneTable,
    )

    def __init__(self, url: str, types: Iterable[type[Object]]) -> None:
        super().__init__(url, types)
        layouts = {layout.interface: layout for layout in self._layouts.values() if layout.interface}
        self._mention_columns = {interface: self._find_mention_columns(layout) for interface, layout in layouts.items()}
        self._tables_by_uri += [model._meta.table_name for model in (MentionTable, _StaleMentionTable)]

    def erased_seqs(self, after: int, limit: int) -> list[int]:
        """Return, in order, the numbers of up to `limit` erased entries that follow the entry `after`."""
        return [seq for (seq,) in self._database.read(_ERASED_SEQS, after=min(after, MAX_SEQ), limit=limit)]

    def expire(self, before_s: float) -> int:
        """Drop one batch of entries from the start of the log, stopping at the first that is not older than a time.

        An object is deleted together with its last entry.

        Args:
            before_s: The Unix time before which entries have expired.

        Returns:
            The number of entries that were dropped. Call this again until it is 0.
        """
        database = self._database
        with self.transaction():
            oldest = database.read(_OLDEST_ENTRIES, limit=BATCH_SIZE)
            expired = list(takewhile(lambda row: row[2] < before_s, oldest))
            if not expired:
                return 0
            # Erased entries lie between these and are dropped too, so the batch is also limited by `seq`.
            through = min(expired[-1][0], self.mark(EXPIRED_MARK) + BATCH_SIZE)
            dropped = database.write(_DROP_ENTRIES, through=through)
            set_mark(database, EXPIRED_MARK, through)
            uris = {uri for _, uri, _ in expired}
            self._delete_objects([uri for uri in uris if not database.read(_ANY_ENTRY_OF, uri=uri)])
            return dropped

    def purge(self) -> None:
        """Remove all deleted data from the database's files, as far as the engine allows."""
        self._database.purge(list(read_layouts(self._database) or ()))

    def _may_hold_name(self, layout: TableLayout, column: str) -> bool:
        """Return whether the strings of a column count as mentions. References always count."""
        return False

    def _erase_objects(self, uris: Sequence[str]) -> None:
        """Delete objects and erase their entries. Mentions of them are queued for `_remove_stale_mentions`."""
        keys = [key_of(uri) for uri in uris]
        self._database.write(_QUEUE_STALE_MENTIONS, keys=keys)
        self._delete_objects(uris)
        self._database.write(_ERASE_ENTRIES_OF, uris=uris)
        for key in keys:
            self._add_tombstone(key)
        self._count_erasure()

    def _remove_stale_mentions(self) -> int:
        """Remove one batch of the queued mentions, and return the number of objects that had them."""
        return self._remove_mentions(self._database.read(_STALE_MENTIONS, limit=BATCH_SIZE))

    def _remove_mentions(self, mentions: Sequence[Sequence[Any]]) -> int:
        """Remove mentions, given as (uri, key), from objects that are kept. Return the number of those objects."""
        keys_by_uri: dict[str, set[int]] = {}
        for uri, key in mentions:
            keys_by_uri.setdefault(uri, set()).add(key)
            for statement in _DELETE_MENTION:
                self._database.write(statement, uri=uri, key=key)
        for uri, keys in keys_by_uri.items():
            self._remove_from_columns(uri, keys)
            self._remove_from_entries(uri, keys)
        if keys_by_uri:
            self._count_erasure()
        return len(keys_by_uri)

    def _count_erasure(self) -> None:
        set_mark(self._database, ERASURES_MARK, self.mark(ERASURES_MARK) + 1)

    def _add_tombstone(self, key: int, from_s: float = -math.inf, to_s: float = math.inf) -> None:
        self._database.write(_ADD_TOMBSTONE, key=key, from_s=from_s, to_s=to_s)

    def _tombstoned(self, keys: Sequence[int], time_s: float = 0.0) -> set[int]:
        """Return those of the keys that have a tombstone at this time. The tombstone of an id covers all times."""
        if not keys:
            return set()
        return {key for (key,) in self._database.read(_TOMBSTONED_KEYS, keys=keys, time_s=time_s)}

    def _insert(self, accessor: Accessor[Any], uri: str, data: Data) -> bool:
        interface, key = accessor.value_class.__idl_name__, key_of(uri)
        erased = self._tombstoned([key, *self._mention_keys(interface, data)])
        return key not in erased and super()._insert(accessor, uri, self._without_mentions(interface, data, erased))

    def _update(self, accessor: Accessor[Any], uri: str, data: Data) -> bool:
        interface = accessor.value_class.__idl_name__
        erased = self._tombstoned([*self._mention_keys(interface, data)])
        return super()._update(accessor, uri, self._without_mentions(interface, data, erased))

    def _on_write(self, kind: str, accessor: Accessor[Any], uri: str, state: Data, changes: Data) -> None:
        super()._on_write(kind, accessor, uri, state, changes)
        for key in self._mention_keys(accessor.value_class.__idl_name__, changes):
            self._database.write(_ADD_MENTION, uri=uri, key=key)

    def _find_mention_columns(self, leaf: TableLayout) -> dict[str, _MentionColumn]:
        """Return, by name, the attributes of an interface that may hold a mention. Inherited ones are included."""
        return {
            attribute_name(column): _MentionColumn(layout.name, column, shape)
            for layout in (*(self._layouts[base] for base in leaf.bases), leaf)
            for column, shape in layout.shapes.items()
            if contains_kind(shape, "reference")
            or (contains_kind(shape, "string") and self._may_hold_name(layout, column))
        }

    def _mention_keys(self, interface: str, data: Data) -> set[int]:
        columns = self._mention_columns[interface].items()
        return {key for name, column in columns if data.get(name) for key in keys_in(data[name], column.shape)}

    def _without_mentions(self, interface: str, data: Data, keys: Collection[int]) -> Data:
        columns = self._mention_columns[interface].items() if keys else ()
        cleaned = {name: without_mentions(data[name], column.shape, keys) for name, column in columns if name in data}
        return data | cleaned

    def _remove_from_columns(self, uri: str, keys: set[int]) -> None:
        """Remove mentions from an object's rows. This uses only the layouts, since its IDL may not be loaded."""
        database = self._database
        interface = database.value(INTERFACE_OF, uri=uri)
        for table, column, shape in self._mention_columns[interface].values():
            select, update = _cell_statements(table, column)
            cell = database.value(select, uri=uri)
            is_json = cell is not None and shape["kind"] in ("sequence", "struct")
            old = json.loads(cell) if is_json else cell
            new = without_mentions(old, shape, keys)
            if new is not old:
                database.write(update, cell=serialise(new) if is_json else new, uri=uri)

    def _remove_from_entries(self, uri: str, keys: set[int]) -> None:
        """Erase each entry of an object that has one of the mentions.

        An entry is erased whole, and never edited. If the object's newest entry is erased, a new entry gives the
        object's state without the mentions. If the entry that completed the object is erased, the next one does that.
        """
        rows = self._database.read(_ENTRIES_OF, uri=uri)
        mark_is_owed = False
        for seq, text, completes in rows:
            state = json.loads(text)
            if keys & self._mention_keys(state[INTERFACE_KEY], state):
                if seq == rows[-1][0]:
                    rest = self._without_mentions(state[INTERFACE_KEY], state, keys)
                    self._append("updated", uri, {name: value for name, value in rest.items() if value is not None})
                self._database.write(_ERASE_ENTRY, seq=seq)
                mark_is_owed |= bool(completes)
            elif mark_is_owed:
                self._mark_as_completing(seq)
                mark_is_owed = False
        if mark_is_owed:
            self._mark_as_completing(self.log_bounds().last)

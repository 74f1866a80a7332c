"""Keeps track of which stored movements are complete, so that exactly one event of each says that it has become so."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import peewee

from sentient.floor.movements import hidden_attributes, is_complete_when_created, with_complete
from sentient.generated import Backlog, Movement
from sentient.schema import Object
from sentient.schema.codec import INTERFACE_KEY
from sentient.schema.loading import generated_counterpart
from sentient.store.database import Database
from sentient.store.erasure import ErasableStore
from sentient.store.layouts import TableLayout
from sentient.store.log import LogEntry, LogTable
from sentient.store.statements import Statement, insert_query, parameter
from sentient.store.tables import Data

MAX_BACKLOG = 1000
"""The most ids that `incomplete` returns. Chosen by judgement, to bound the size of a reply."""
_CHANGEABLE_WHEN_COMPLETE = ("person", "previous", "next")

MovementTable = generated_counterpart(Movement, "tables", "Table")


class _IncompleteTable(peewee.Model):
    """The few movements that are not yet complete. The attribute cannot say that, since a user's type may hide it."""

    uri = peewee.TextField(primary_key=True)

    class Meta:
        table_name = "_incomplete"
        without_rowid = True


_IS_MOVEMENT = _IncompleteTable.uri == parameter("uri")
_ADD_INCOMPLETE = Statement(insert_query(_IncompleteTable))
_IS_INCOMPLETE = Statement(_IncompleteTable.select(_IncompleteTable.uri).where(_IS_MOVEMENT))
_DELETE_INCOMPLETE = Statement(_IncompleteTable.delete().where(_IS_MOVEMENT))
_ALL_INCOMPLETE = Statement(_IncompleteTable.select(_IncompleteTable.uri).limit(MAX_BACKLOG))
_SET_HIDDEN_COLUMN = Statement(
    MovementTable.update(complete=parameter("complete")).where(MovementTable.uri == parameter("uri"))
)


class CompletingStore(ErasableStore):
    """A store of movements that marks the log entry with which each becomes complete, and then keeps its measures."""

    _internal_tables: ClassVar[tuple[Any, ...]] = (*ErasableStore._internal_tables, _IncompleteTable)

    def __init__(self, url: str, types: Iterable[type[Object]]) -> None:
        super().__init__(url, types)
        self._tables_by_uri.append(_IncompleteTable._meta.table_name)
        hiding = {name for name, layout in self._layouts.items() if layout.bases and "complete" in layout.columns}
        self._interfaces_with_own_complete = {
            layout.interface for layout in self._layouts.values() if hiding & {layout.name, *layout.bases}
        }

    def revise(self, uri: str, changes: Mapping[str, Any], completes: bool) -> None:
        """Change a movement, and perhaps complete it, with one log entry. A complete movement keeps its measures."""
        with self.transaction():
            if not self._database.read(_IS_INCOMPLETE, uri=uri):
                self.update(uri, {name: value for name, value in changes.items() if name in _CHANGEABLE_WHEN_COMPLETE})
            elif not completes:
                self.update(uri, changes)
            else:
                self._complete(uri, changes)

    def incomplete(self) -> Backlog:
        """Return up to `MAX_BACKLOG` movements that are not complete, and the number of the newest log entry."""
        with self._database.session():
            ids = tuple(uri for (uri,) in self._database.read(_ALL_INCOMPLETE))
            return Backlog(ids=ids, last=self.log_bounds().last)

    def state_of(self, entry: LogEntry) -> Data | None:
        """Return a log entry's movement, adding `complete` if it was written in format 2, which lacks that."""
        if entry.state is None or entry.state[INTERFACE_KEY] in self._interfaces_with_own_complete:
            return entry.state
        return {"complete": entry.completes, **entry.state}

    def _insert_movement(self, movement: Movement) -> None:
        is_complete = is_complete_when_created(movement)
        if not self.insert(movement.id, with_complete(movement, is_complete)):
            return
        if "complete" in hidden_attributes(type(movement)):
            self._database.write(_SET_HIDDEN_COLUMN, uri=movement.id, complete=is_complete)
        if is_complete:
            self._mark_as_completing(self.log_bounds().last)
        else:
            self._database.write(_ADD_INCOMPLETE, uri=movement.id)

    def _complete(self, uri: str, changes: Mapping[str, Any]) -> None:
        if "complete" not in hidden_attributes(self._existing_class(uri)):
            self.update(uri, {**changes, "complete": True})
        else:
            self._database.write(_SET_HIDDEN_COLUMN, uri=uri, complete=True)
            if not self.update(uri, changes):
                self._log_unchanged(uri)
        self._mark_as_completing(self.log_bounds().last)
        self._database.write(_DELETE_INCOMPLETE, uri=uri)

    @classmethod
    def _upgrade(cls, database: Database, old: Mapping[str, TableLayout]) -> None:
        """Count the movements of format 2 as complete. The last entry of each has its final measures."""
        log = old.get(LogTable._meta.table_name)
        if log and "completes" not in log.columns:
            last_entries = LogTable.select(peewee.fn.max(LogTable.seq)).where(LogTable.uri != "").group_by(LogTable.uri)
            database.write(LogTable.update(completes=True).where(LogTable.seq.in_(last_entries)))
            database.write(MovementTable.update(complete=True))

"""A store that logs each change in the same transaction as the change itself."""

import json
import time
from typing import Any, ClassVar, NamedTuple

import peewee
from peewee import fn

from sentient.schema.codec import INTERFACE_KEY
from sentient.store.layouts import get_mark, mark_query, set_mark
from sentient.store.objects import Store
from sentient.store.statements import TRUE, Statement, parameter
from sentient.store.tables import Accessor, Data, Serialised, serialise

EXPIRED_MARK = "expired"
"""The name of the mark that holds the number of the last entry that retention has dropped."""
ERASURES_MARK = "erasures"
"""The name of the mark that counts the transactions that have erased entries."""
MAX_SEQ = 2**63 - 1
"""The largest number that an entry can have, which is the limit of a 64-bit column."""


class LogTable(peewee.Model):
    """The event log. An erased entry keeps its number, and has an empty `uri`."""

    seq = peewee.BigIntegerField(primary_key=True)
    kind = peewee.TextField()
    uri = peewee.TextField()
    time_s = peewee.DoubleField(null=True)
    state = Serialised(null=True)
    completes = peewee.BooleanField(null=True)

    class Meta:
        table_name = "_events"
        indexes = ((("uri", "seq"), False),)


# If retention has emptied the log, the numbers continue from the last entry that it dropped.
_LAST_SEQ = fn.coalesce(LogTable.select(fn.max(LogTable.seq)), mark_query(EXPIRED_MARK), 0)
_FIRST_SEQ = fn.coalesce(mark_query(EXPIRED_MARK), 0) + 1
_BOUNDS = Statement(peewee.Select(columns=[_FIRST_SEQ, _LAST_SEQ, fn.coalesce(mark_query(ERASURES_MARK), 0)]))
_APPEND = Statement(
    LogTable.insert(
        seq=_LAST_SEQ + 1,
        kind=parameter("kind"),
        uri=parameter("uri"),
        time_s=parameter("time_s"),
        state=parameter("state"),
    )
)
_READ_ENTRIES = Statement(
    LogTable.select(LogTable.seq, LogTable.kind, LogTable.uri, LogTable.state, LogTable.completes)
    .where(LogTable.seq > parameter("after"), LogTable.seq <= parameter("last"))
    .order_by(LogTable.seq)
    .limit(parameter("limit"))
)
_MARK_AS_COMPLETING = Statement(LogTable.update(completes=TRUE).where(LogTable.seq == parameter("seq")))


class LogEntry(NamedTuple):
    """One entry of the log: the creation or an update of the object `uri`."""

    seq: int
    kind: str
    uri: str
    state: Data | None
    """The object's attributes at that time, without details and nulls. None if the entry has been erased."""
    completes: bool
    """Whether a subclass has marked this as the one entry with which its object became complete."""


class LogBounds(NamedTuple):
    """Which entries the log holds."""

    first: int
    """The number of the oldest entry that is kept, or `last` + 1 if none is."""
    last: int
    """The number of the newest entry that was ever written, or 0."""
    erasures: int
    """A count that rises whenever entries are erased."""


class LoggedStore(Store):
    """A store that logs a `created` or `updated` entry for each change.

    Entries are numbered from 1 without gaps. The INSERT itself computes the next number, so this also holds when
    several processes write.
    """

    _internal_tables: ClassVar[tuple[Any, ...]] = (*Store._internal_tables, LogTable)

    def log_bounds(self) -> LogBounds:
        """Return the numbers of the log's first and last entries, and its count of erasures."""
        return LogBounds(*self._database.read(_BOUNDS)[0])

    def entries(self, after: int, limit: int, wait_s: float) -> tuple[list[LogEntry], LogBounds]:
        """Read the entries that follow a given one.

        Args:
            after: The number of the last entry that the caller already has, or 0.
            limit: The most entries to return.
            wait_s: How long to wait for the log to change, if `after` is the newest entry.

        Returns:
            The entries in order, and the bounds of the log when they were read.
        """
        database, deadline = self._database, time.monotonic() + wait_s
        with database.session():
            bounds = initial = self.log_bounds()
            while bounds == initial and bounds.last == after and database.committed.wait(deadline - time.monotonic()):
                bounds = self.log_bounds()
            if bounds.last <= after:
                return [], bounds
            rows = database.read(_READ_ENTRIES, after=after, last=bounds.last, limit=limit)
            return [
                LogEntry(seq, kind, uri, state and json.loads(state), bool(completes))
                for seq, kind, uri, state, completes in rows
            ], bounds

    def mark(self, name: str) -> int:
        """Return the stored position of the named reader of the log, or 0."""
        return get_mark(self._database, name)

    def set_mark(self, name: str, seq: int) -> None:
        """Store the position of the named reader of the log."""
        with self.transaction():
            set_mark(self._database, name, seq)

    def _on_write(self, kind: str, accessor: Accessor[Any], uri: str, state: Data, changes: Data) -> None:
        summary = {name: state[name] for name in accessor.summary_names if state[name] is not None}
        self._append(kind, uri, {INTERFACE_KEY: accessor.value_class.__idl_name__, **summary})

    def _log_unchanged(self, uri: str) -> None:
        """Log an `updated` entry for an object whose attributes have not changed."""
        accessor = self._accessor(self._existing_class(uri))
        self._on_write("updated", accessor, uri, self._read_data(accessor, uri, accessor.summary_names), {})

    def _mark_as_completing(self, seq: int) -> None:
        self._database.write(_MARK_AS_COMPLETING, seq=seq)

    def _append(self, kind: str, uri: str, state: Data) -> None:
        self._database.write(_APPEND, kind=kind, uri=uri, time_s=self._entry_time_s(state), state=serialise(state))

    def _entry_time_s(self, state: Data) -> float:
        """Return the Unix time from which retention counts the age of a new entry."""
        return time.time()

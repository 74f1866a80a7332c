"""A store that logs each change in the transaction that makes it."""

import json
import time
from typing import Any, ClassVar, NamedTuple

import peewee

from sentient.schema.codec import INTERFACE_KEY
from sentient.store.layouts import mark, set_mark
from sentient.store.objects import Store
from sentient.store.tables import Accessor, Data, Serialised, serialise

EXPIRED = "expired"
"""The mark of the last entry that has been dropped."""
ERASURES = "erasures"
"""The mark that counts the transactions that have erased entries."""
END = 2**63 - 1
"""A number that no entry comes after."""

_MARK = "(SELECT value FROM _marks WHERE name = '{}')".format
_LAST = f"coalesce((SELECT max(seq) FROM _events), {_MARK(EXPIRED)}, 0)"
_APPEND = f"INSERT INTO _events (seq, kind, uri, time_s, state) VALUES ({_LAST} + 1, ?, ?, ?, ?)"
_REACH = f"SELECT coalesce({_MARK(EXPIRED)}, 0) + 1, {_LAST}, coalesce({_MARK(ERASURES)}, 0)"


class Log(peewee.Model):
    """An entry that is erased keeps its number, and has an empty `uri`."""

    seq = peewee.BigIntegerField(primary_key=True)
    kind = peewee.TextField()
    uri = peewee.TextField()
    time_s = peewee.DoubleField(null=True)
    state = Serialised(null=True)

    class Meta:
        table_name = "_events"
        indexes = ((("uri", "seq"), False),)


class Entry(NamedTuple):
    seq: int
    kind: str
    uri: str
    state: Data | None
    """The object as it was then, without its details and its nulls."""


class Reach(NamedTuple):
    first: int
    """The number of the oldest entry that is kept, or `last` + 1."""
    last: int
    """That of the newest that there has been, or 0."""
    erasures: int


class LoggedStore(Store):
    """Logs `created` and `updated`, numbered from 1 without gaps. The database itself gives the numbers."""

    _own_tables: ClassVar[tuple[Any, ...]] = (*Store._own_tables, Log)

    def reach(self) -> Reach:
        return Reach(*self._database.read(_REACH)[0])

    def entries(self, after: int, limit: int, wait_s: float) -> tuple[list[Entry], Reach]:
        """The entries after a number. If that is the newest, wait up to `wait_s` for the log to change."""
        database, deadline = self._database, time.monotonic() + wait_s
        with database.session():
            reach = before = self.reach()
            while reach == before and reach.last == after and database.committed.wait(deadline - time.monotonic()):
                reach = self.reach()
            if reach.last <= after:
                return [], reach
            query = "SELECT seq, kind, uri, state FROM _events WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"
            rows = database.read(query, after, reach.last, limit)
            return [Entry(seq, kind, uri, state and json.loads(state)) for seq, kind, uri, state in rows], reach

    def mark(self, name: str) -> int:
        """How far the named reader of the log has come, or 0."""
        return mark(self._database, name)

    def set_mark(self, name: str, seq: int) -> None:
        with self.transaction():
            set_mark(self._database, name, seq)

    def _written(self, kind: str, accessor: Accessor[Any], uri: str, state: Data, news: Data) -> None:
        brief = {name: state[name] for name in accessor.brief if state[name] is not None}
        self._append(kind, uri, {INTERFACE_KEY: accessor.value_class.__idl_name__, **brief})

    def _append(self, kind: str, uri: str, state: Data) -> None:
        self._database.write(_APPEND, kind, uri, self._time_s(state), serialise(state))

    def _time_s(self, state: Data) -> float:
        """The Unix time from which an entry's age is counted."""
        return time.time()

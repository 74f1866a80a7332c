"""A file, with a write-ahead log and a full sync at each commit."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import peewee

from sentient.store.engine import LOCK_WAIT_S, Cause, Engine, Row, insertion

_CAUSES: dict[int, Cause] = {
    sqlite3.SQLITE_FULL: "full",
    sqlite3.SQLITE_BUSY: "locked",
    sqlite3.SQLITE_CORRUPT: "damaged",
    sqlite3.SQLITE_NOTADB: "damaged",
    sqlite3.SQLITE_CANTOPEN: "unreachable",
    sqlite3.SQLITE_CONSTRAINT: "value",
    sqlite3.SQLITE_TOOBIG: "value",
}
_CANNOT_GROW = (sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)  # As under a quota.
_KEPT_WAL_BYTES = 2**26  # What a write-ahead log shrinks to after a backup or a purge has made it grow.


class Sqlite(Engine):
    errors = (sqlite3.Error,)
    dialect = peewee.SqliteDatabase(None)
    types: ClassVar = {"TEXT": "TEXT", "DOUBLE": "REAL", "BOOL": "INTEGER", "BIGINT": "INTEGER", "BLOB": "BLOB"}
    narrow_table = " WITHOUT ROWID"
    snapshot = "BEGIN"

    def __init__(self, file: str, live: bool) -> None:
        """Unless it is `live`, the file must exist, and keeps the kind of journal that it has."""
        self.name, self._live = file, live
        self._connection = sqlite3.connect(":memory:", check_same_thread=False)

    def connect(self) -> None:
        self.close()
        if self._live and self.name != ":memory:":
            with suppress(OSError):  # SQLite would let anyone read it
                Path(self.name).touch(0o600, exist_ok=False)
        where = self.name if self._live else f"{Path(self.name).resolve().as_uri()}?mode=rw"
        self._connection = sqlite3.connect(
            where, LOCK_WAIT_S, isolation_level=None, check_same_thread=False, cached_statements=512, uri=not self._live
        )
        if self._live:
            self._turn_log_on()
        for pragma in ("synchronous = full", "secure_delete = on", f"journal_size_limit = {_KEPT_WAL_BYTES}"):
            self.execute(f"PRAGMA {pragma}")

    def close(self) -> None:
        self._connection.close()

    def execute(self, sql: str, parameters: Row = ()) -> Any:
        return self._connection.execute(sql, parameters)

    def begin(self, turn: str) -> bool:
        self.execute("PRAGMA busy_timeout = 0")
        try:
            return self._unless_locked("BEGIN IMMEDIATE")
        finally:
            self.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_S * 1000:.0f}")

    def exclude_migrations(self) -> None:
        """There is only one writer."""

    def rollback(self) -> None:
        self._connection.rollback()

    def cause(self, error: Exception) -> Cause:
        code = getattr(error, "sqlite_errorcode", 0)
        return "full" if code in _CANNOT_GROW else _CAUSES.get(code & 0xFF, "failing")

    def has_table(self, name: str) -> bool:
        return bool(self.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchall())

    def member(self, field: Any, name: str, field_type: str) -> Any:
        return peewee.fn.json_extract(field, f"$.{name}")

    def stream(self, sql: str) -> Iterator[Row]:
        return self._connection.execute(sql)

    def load(self, table: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
        self._connection.executemany(insertion(table, columns), rows)

    def purge(self, tables: Iterable[str]) -> bool:
        """`secure_delete` misses the copies that a row leaves when pages are split, so the file is written anew."""
        return self._empty_log() and self._unless_locked("VACUUM") and self._empty_log()

    def _empty_log(self) -> bool:
        return not self.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0][0]

    def _turn_log_on(self) -> None:
        """SQLite does not wait for a lock here, and two services may do this at once."""
        deadline = time.monotonic() + LOCK_WAIT_S
        while time.monotonic() < deadline:
            if self._unless_locked("PRAGMA journal_mode = wal"):
                return
            time.sleep(0.02)
        self.execute("PRAGMA journal_mode = wal").fetchall()

    def _unless_locked(self, sql: str) -> bool:
        try:
            self.execute(sql).fetchall()
        except sqlite3.OperationalError as error:
            if self.cause(error) != "locked":
                raise
            return False
        return True

"""The engine for an SQLite file, with a write-ahead log (WAL) and a full sync to disk at each commit."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, ClassVar

import peewee

from sentient.store.engine import LOCK_WAIT_S, Cause, Engine, Row
from sentient.store.file_lock import OWNER_ONLY, try_lock
from sentient.store.statements import table_and_columns
from sentient.store.urls import sqlite_uri

_CAUSES: dict[int, Cause] = {
    sqlite3.SQLITE_FULL: "full",
    sqlite3.SQLITE_BUSY: "locked",
    sqlite3.SQLITE_CORRUPT: "damaged",
    sqlite3.SQLITE_NOTADB: "damaged",
    sqlite3.SQLITE_CANTOPEN: "unreachable",
    sqlite3.SQLITE_CONSTRAINT: "value",
    sqlite3.SQLITE_TOOBIG: "value",
}
_CANNOT_GROW = (sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)  # SQLite reports a disk quota as these.
_PRIMARY_CODE_MASK = 0xFF  # The low byte of an extended result code is its primary code.

# These three were chosen by judgement.
_KEPT_WAL_BYTES = 2**26  # The size to which the WAL shrinks after a backup or a purge has made it grow.
_CACHED_STATEMENTS = 512  # How many prepared statements the driver keeps.
_WAL_RETRY_S = 0.02  # The pause between attempts to enable the WAL.

_PRAGMAS = (
    "synchronous = full",
    "fullfsync = on",  # On macOS, an ordinary sync leaves the data in the drive's cache. Other systems ignore this.
    "secure_delete = on",
    f"journal_size_limit = {_KEPT_WAL_BYTES}",
)


class Sqlite(Engine):
    """A connection to an SQLite file.

    Args:
        file: The file's path.
        live: If true, the file is created if necessary and switched to WAL mode. If false, as for a backup, the file
            must exist, and it keeps its journal mode.
    """

    errors = (sqlite3.Error,)
    dialect = peewee.SqliteDatabase(None)
    column_types: ClassVar = {"TEXT": "TEXT", "DOUBLE": "REAL", "BOOL": "INTEGER", "BIGINT": "INTEGER", "BLOB": "BLOB"}
    supports_without_rowid = True
    begin_snapshot_sql = "BEGIN"

    def __init__(self, file: str, live: bool) -> None:
        self.name, self._live = file, live
        self._connection = sqlite3.connect(":memory:", check_same_thread=False)
        self._ownership: ExitStack | None = None

    def connect(self) -> None:
        self._connection.close()
        self._create_file()
        target = self.name if self._live else f"{sqlite_uri(Path(self.name).resolve())}?mode=rw"
        self._connection = sqlite3.connect(
            target,
            timeout=LOCK_WAIT_S,
            isolation_level=None,
            check_same_thread=False,
            cached_statements=_CACHED_STATEMENTS,
            uri=not self._live,
        )
        if self._live:
            self._enable_wal()
        for pragma in _PRAGMAS:
            self.execute(f"PRAGMA {pragma}")

    def close(self) -> None:
        self._connection.close()
        if self._ownership:
            self._ownership.close()
            self._ownership = None

    def connect_as_owner(self) -> bool:
        """Take the lock first, because even opening a file that is in use under another name can damage it."""
        if self.name != ":memory:" and not self._ownership:
            self._create_file()
            self._ownership = try_lock(Path(self.name))
            if not self._ownership:
                return False
        self.connect()
        return True

    def execute(self, sql: str, parameters: Row = ()) -> Any:
        return self._connection.execute(sql, parameters)

    def try_begin(self, write_lock: str) -> bool:
        self.execute("PRAGMA busy_timeout = 0")
        try:
            return self._try_execute("BEGIN IMMEDIATE")
        finally:
            self.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_S * 1000:.0f}")

    def exclude_migrations(self) -> None:
        """Do nothing, because SQLite allows only one writer at a time."""

    def rollback(self) -> None:
        self._connection.rollback()

    def cause(self, error: Exception) -> Cause:
        code = getattr(error, "sqlite_errorcode", 0)
        return "full" if code in _CANNOT_GROW else _CAUSES.get(code & _PRIMARY_CODE_MASK, "failing")

    def has_table(self, name: str) -> bool:
        tables, table_name = table_and_columns("sqlite_master", "name")
        return bool(self.execute(*self.to_sql(tables.select(table_name).where(table_name == name))).fetchall())

    def json_member(self, field: Any, name: str, field_type: str) -> Any:
        return peewee.fn.json_extract(field, f"$.{name}")

    def stream(self, query: Any) -> Iterator[Row]:
        return self._connection.execute(*self.to_sql(query))

    def bulk_insert(self, table: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
        target, *target_columns = table_and_columns(table, *columns)
        sql, _ = self.to_sql(target.insert([[peewee.SQL("?")] * len(columns)], columns=target_columns))
        self._connection.executemany(sql, rows)

    def purge(self, tables: Iterable[str]) -> bool:
        """Rewrite the whole file, because `secure_delete` misses the copies of a row that page splits leave behind."""
        return self._truncate_wal() and self._try_execute("VACUUM") and self._truncate_wal()

    def _create_file(self) -> None:
        if self._live and self.name != ":memory:":
            with suppress(OSError):  # If SQLite created the file, every user could read it.
                Path(self.name).touch(OWNER_ONLY, exist_ok=False)

    def _truncate_wal(self) -> bool:
        return not self.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0][0]

    def _enable_wal(self) -> None:
        """Switch to WAL mode, with retries. Two services may do this at once, and SQLite does not wait for the lock."""
        deadline = time.monotonic() + LOCK_WAIT_S
        while time.monotonic() < deadline:
            if self._try_execute("PRAGMA journal_mode = wal"):
                return
            time.sleep(_WAL_RETRY_S)
        self.execute("PRAGMA journal_mode = wal").fetchall()

    def _try_execute(self, sql: str) -> bool:
        """Run a statement, and return False if the database is locked."""
        try:
            self.execute(sql).fetchall()
        except sqlite3.OperationalError as error:
            if self.cause(error) != "locked":
                raise
            return False
        return True

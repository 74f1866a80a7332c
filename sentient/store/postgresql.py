"""A PostgreSQL server, through psycopg."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar

import peewee
import psycopg

from sentient.store.engine import LOCK_WAIT_S, Cause, Engine, Row, quoted
from sentient.store.urls import postgresql_parameters

_DEFAULTS = {
    "application_name": "sentient",
    "client_encoding": "utf8",
    "connect_timeout": "3",
    # A server that vanishes without a word is given up after about 8 s.
    "keepalives_idle": "4",
    "keepalives_interval": "1",
    "keepalives_count": "4",
    "tcp_user_timeout": "8000",
}
_CAUSES: dict[str, Cause] = {
    "53100": "full",
    "55P03": "locked",
    "40P01": "locked",
    "XX001": "damaged",
    "XX002": "damaged",
    "22": "value",
    "23": "value",
    "54": "value",
}
"""By SQLSTATE, or by its class."""


class _Dialect(peewee.PostgresqlDatabase):
    param = "?"


class Postgresql(Engine):
    errors = (psycopg.Error,)
    dialect = _Dialect(None)
    types: ClassVar = {
        "TEXT": 'TEXT COLLATE "C"',  # It sorts as in SQLite, whatever the server's language.
        "DOUBLE": "DOUBLE PRECISION",
        "BOOL": "BOOLEAN",
        "BIGINT": "BIGINT",
        "BLOB": "BYTEA",
    }
    snapshot = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"

    def __init__(self, url: str) -> None:
        self._parameters: dict[str, Any] = _DEFAULTS | postgresql_parameters(url)
        self.name = "{dbname} at {host}:{port}".format_map({"port": 5432} | self._parameters)
        self._connection: psycopg.Connection[Any] | None = None

    def connect(self) -> None:
        self.close()
        self._connection = psycopg.connect(autocommit=True, **self._parameters)
        self.execute(f"SET lock_timeout = {LOCK_WAIT_S * 1000:.0f}")
        # What has been announced must be on the disk. The other two let the server free the turn of a vanished writer.
        self.execute(
            "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
        )
        self.execute("SET tcp_keepalives_idle = 4; SET tcp_keepalives_interval = 1")

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def execute(self, sql: str, parameters: Row = ()) -> Any:
        return self._open().execute(sql.replace("?", "%s"), parameters or None)

    def begin(self, turn: str) -> bool:
        lock = f"pg_try_advisory_xact_lock(hashtext(current_schema()), {zlib.crc32(turn.encode()) >> 1})"
        cursor = self.execute(f"BEGIN ISOLATION LEVEL READ COMMITTED; SELECT {lock}")
        cursor.nextset()
        if not (begun := bool(cursor.fetchone()[0])):
            self.rollback()
        return begun

    def exclude_migrations(self) -> None:
        self.execute("SELECT pg_advisory_xact_lock(hashtext(current_schema()), -1)")

    def rollback(self) -> None:
        self._open().rollback()

    def cause(self, error: Exception) -> Cause:
        state = getattr(error, "sqlstate", None) or ""
        if cause := _CAUSES.get(state) or _CAUSES.get(state[:2]):
            return cause
        if self._connection is None or self._connection.closed:
            return "unreachable"
        return "value" if isinstance(error, psycopg.DataError) else "failing"

    def has_table(self, name: str) -> bool:
        query = "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = ?"
        return bool(self.execute(query, (name,)).fetchall())

    def member(self, field: Any, name: str, field_type: str) -> Any:
        text = peewee.fn.json_extract_path_text(field.cast("json"), peewee.Value(name, converter=False).cast("text"))
        return text if field_type == "TEXT" else text.cast(self.types[field_type])

    def stream(self, sql: str) -> Iterator[Row]:
        with self._open().cursor("rows") as cursor:
            yield from cursor.execute(sql)

    def load(self, table: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
        with self._open().cursor().copy(f"COPY {quoted(table)} ({quoted(*columns)}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        self.execute(f"ANALYZE {quoted(table)}")

    def purge(self, tables: Iterable[str]) -> bool:
        """The planner's statistics hold common values, and so are made anew too."""
        self.execute(f"VACUUM (ANALYZE) {quoted(*tables)}")
        return True

    def _open(self) -> psycopg.Connection[Any]:
        if self._connection is None:
            raise psycopg.OperationalError("there is no connection")
        return self._connection

"""What differs between SQLite and PostgreSQL."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Literal

import peewee

LOCK_WAIT_S = 5.0
"""How long to wait while another program has the database locked."""

Row = Sequence[Any]
Cause = Literal["full", "locked", "damaged", "unreachable", "failing", "value"]
"""Why a statement failed. With `value` the database is well, and the caller is at fault."""


class Engine(ABC):
    """One connection, which commits each statement outside a transaction. SQL has a `?` for each parameter."""

    name: str
    """For messages. It holds no password."""
    errors: tuple[type[Exception], ...]
    """What the driver raises."""
    dialect: ClassVar[peewee.Database]
    """Turns peewee's queries into SQL. It is never connected."""
    types: ClassVar[dict[str, str]]
    """The type of a column, by the `field_type` of its peewee field."""
    narrow_table: ClassVar[str] = ""
    """Follows the definition of a table whose rows are little more than their keys."""
    snapshot: ClassVar[str]
    """Begins a transaction that sees one moment and holds up no writer."""

    @abstractmethod
    def connect(self) -> None:
        """Open the connection, or a new one in its place."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def execute(self, sql: str, parameters: Row = ()) -> Any:
        """A DB-API cursor with the result."""

    @abstractmethod
    def begin(self, turn: str) -> bool:
        """Begin to write, unless another connection is writing in the same turn."""

    @abstractmethod
    def exclude_migrations(self) -> None:
        """Wait until no other transaction that has called this is open, whatever its turn."""

    @abstractmethod
    def rollback(self) -> None:
        """End the transaction, if a failure has not."""

    @abstractmethod
    def cause(self, error: Exception) -> Cause: ...

    @abstractmethod
    def has_table(self, name: str) -> bool: ...

    @abstractmethod
    def member(self, field: Any, name: str, field_type: str) -> Any:
        """One member of a struct that is held as JSON, as a peewee expression."""

    @abstractmethod
    def stream(self, sql: str) -> Iterator[Row]:
        """The rows of a query in bounded memory. It needs a transaction."""

    @abstractmethod
    def load(self, table: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
        """Insert many rows by the quickest way."""

    @abstractmethod
    def purge(self, tables: Iterable[str]) -> bool:
        """Have deleted rows leave the files. False if another connection prevents that just now."""


def quoted(*names: str) -> str:
    """Names of tables or columns, as a list in SQL. They are identifiers of IDL, and so hold no quotes."""
    return ", ".join(f'"{name}"' for name in names)


def places(values: Sequence[Any]) -> str:
    return ", ".join("?" * len(values))


def insertion(table: str, columns: Sequence[str]) -> str:
    return f"INSERT INTO {quoted(table)} ({quoted(*columns)}) VALUES ({places(columns)})"

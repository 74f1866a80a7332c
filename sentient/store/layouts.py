"""The record that a database keeps of its own tables. With it, a copy or an erasure needs no IDL."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from sentient.errors import InputError
from sentient.store.database import Database
from sentient.store.engine import quoted
from sentient.store.shapes import Shape, shape_of

FORMAT = 2
"""The version of the database's own tables, and of how attributes are stored."""


@dataclass(frozen=True)
class TableLayout:
    """One table. Only its key is NOT NULL, since the IDL's types are checked on the way in."""

    name: str
    columns: dict[str, str]
    """The `field_type` of each."""
    key: list[str]
    indexes: list[list[str]] = field(default_factory=list)
    shapes: dict[str, Shape] = field(default_factory=dict)
    """The IDL types of the columns that have one."""
    interface: str | None = None
    bases: list[str] = field(default_factory=list)
    """The tables of the interface's ancestors."""
    narrow: bool = False

    @classmethod
    def of(cls, table: Any, **known: Any) -> "TableLayout":
        """Of a peewee model."""
        meta = table._meta
        columns = {f.column_name: "BIGINT" if f.field_type == "INT" else f.field_type for f in meta.sorted_fields}
        shapes = {f.column_name: shape_of(f.holds) for f in meta.sorted_fields if getattr(f, "holds", None)}
        own = {"indexes": [list(names) for names, _ in meta.indexes], "shapes": shapes, "narrow": meta.without_rowid}
        return cls(meta.table_name, columns, [f.column_name for f in meta.get_primary_keys()], **own | known)

    def create(self, database: Database) -> None:
        """The table, without its indexes."""
        engine = database.engine
        columns = ", ".join(f"{quoted(name)} {engine.types[kind]}" for name, kind in self.columns.items())
        definition = f"({columns}, PRIMARY KEY ({quoted(*self.key)})){engine.narrow_table * self.narrow}"
        database.write(f"CREATE TABLE {quoted(self.name)} {definition}")

    def index_name(self, columns: Sequence[str]) -> str:
        """Short enough for PostgreSQL, and like no table's."""
        return quoted(f"{self.name[:50]}-{zlib.crc32(quoted(self.name, *columns).encode()):08x}")

    def create_indexes(self, database: Database) -> None:
        for columns in self.indexes:
            target = f"{quoted(self.name)} ({quoted(*columns)})"
            database.write(f"CREATE INDEX IF NOT EXISTS {self.index_name(columns)} ON {target}")

    def record(self, database: Database) -> None:
        database.write("DELETE FROM _schema WHERE name = ?", self.name)
        database.write("INSERT INTO _schema VALUES (?, ?)", self.name, json.dumps(asdict(self)))


MARKS = TableLayout("_marks", {"name": "TEXT", "value": "BIGINT"}, ["name"])
"""Named numbers: the format's version, and how far a log or its reader has come."""
SCHEMA = TableLayout("_schema", {"name": "TEXT", "layout": "TEXT"}, ["name"])


def recorded(database: Database) -> dict[str, TableLayout] | None:
    """The layouts by table, or None if Sentient has never written here. Another format is refused."""
    with database.session():
        if not database.engine.has_table(MARKS.name):
            return None
        version = mark(database, "format")
        if version != FORMAT:
            who, mend = ("a newer", "Upgrade Sentient") if version > FORMAT else ("an unreleased", "Use a new one")
            raise InputError(
                f"{who} version of Sentient wrote the database {database.engine.name} "
                f"(format {version}, not {FORMAT}). {mend}"
            )
        return {
            name: TableLayout(**json.loads(text)) for name, text in database.read("SELECT name, layout FROM _schema")
        }


def mark(database: Database, name: str) -> int:
    return int(database.value("SELECT value FROM _marks WHERE name = ?", name) or 0)


def set_mark(database: Database, name: str, value: int) -> None:
    upsert = "INSERT INTO _marks VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value"
    database.write(upsert, name, value)

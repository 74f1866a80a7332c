"""The two tables in which a database describes itself.

`_schema` holds the layout of every other table, so that copying and erasing work without the IDL. `_marks` holds named
integers, called marks: the format's version, and positions in the event log.
"""

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import peewee

from sentient.errors import InputError
from sentient.store.database import Database
from sentient.store.ddl import SchemaEditor
from sentient.store.engine import quoted
from sentient.store.shapes import Shape, shape_of
from sentient.store.statements import Statement, insert_query, parameter, upsert_query

FORMAT = 3
"""The version of the store's internal tables, and of the way in which attributes are stored."""
OLDEST_FORMAT = 2
"""The oldest version that is read. It does not record which log entry completes each object."""

_INDEX_PREFIX_LENGTH = 50  # With the checksum after it, this fits PostgreSQL's limit of 63 characters for a name.


class _MarkTable(peewee.Model):
    name = peewee.TextField(primary_key=True)
    value = peewee.BigIntegerField()

    class Meta:
        table_name = "_marks"


class _SchemaTable(peewee.Model):
    name = peewee.TextField(primary_key=True)
    layout = peewee.TextField()

    class Meta:
        table_name = "_schema"


def mark_query(name: Any) -> Any:
    """Return a query for the value of a mark, which has no row if the mark was never set."""
    return _MarkTable.select(_MarkTable.value).where(_MarkTable.name == name)


_GET_MARK = Statement(mark_query(parameter("name")))
_SET_MARK = Statement(upsert_query(_MarkTable))
_DELETE_LAYOUT = Statement(_SchemaTable.delete().where(_SchemaTable.name == parameter("name")))
_INSERT_LAYOUT = Statement(insert_query(_SchemaTable))


@dataclass(frozen=True)
class TableLayout:
    """The description of one table. It is stored as JSON, so the names of its fields are part of the format.

    No column is declared NOT NULL, because values are checked against their IDL types before they are stored.
    """

    name: str
    columns: dict[str, str]
    """The peewee `field_type` of each column."""
    key: list[str]
    """The columns of the primary key."""
    indexes: list[list[str]] = field(default_factory=list)
    """The columns of each index."""
    shapes: dict[str, Shape] = field(default_factory=dict)
    """The IDL type of each column that has one."""
    interface: str | None = None
    """The scoped name of the IDL interface whose attributes the table holds, or None for an internal table."""
    bases: list[str] = field(default_factory=list)
    """The tables of the interface's ancestors."""
    narrow: bool = False
    """Whether the rows are little more than their keys, so that SQLite stores the table WITHOUT ROWID."""

    @classmethod
    def from_model(cls, model: Any, **overrides: Any) -> "TableLayout":
        """Return the layout of a peewee model. `overrides` sets fields of the layout that the model does not give."""
        meta = model._meta
        fields = meta.sorted_fields
        from_meta = {
            "name": meta.table_name,
            "columns": {f.column_name: "BIGINT" if f.field_type == "INT" else f.field_type for f in fields},
            "key": [f.column_name for f in meta.get_primary_keys()],
            "indexes": [list(names) for names, _ in meta.indexes],
            "shapes": {f.column_name: shape_of(f.holds) for f in fields if getattr(f, "holds", None)},
            "narrow": meta.without_rowid,
        }
        return cls(**from_meta | overrides)

    def create(self, database: Database) -> None:
        """Create the table, without its indexes."""
        SchemaEditor(database).create_table(self.name, self.columns, self.key, without_rowid=self.narrow)

    def index_name(self, columns: Sequence[str]) -> str:
        """Return the name of the index on these columns. The hyphen keeps it different from every table's name."""
        checksum = zlib.crc32(quoted(self.name, *columns).encode())
        return f"{self.name[:_INDEX_PREFIX_LENGTH]}-{checksum:08x}"

    def create_indexes(self, database: Database) -> None:
        """Create those of the table's indexes that do not exist yet."""
        editor = SchemaEditor(database)
        for columns in self.indexes:
            editor.create_index(self.name, self.index_name(columns), columns)

    def record(self, database: Database) -> None:
        """Store this layout in `_schema`, replacing any earlier one of the table."""
        database.write(_DELETE_LAYOUT, name=self.name)
        database.write(_INSERT_LAYOUT, name=self.name, layout=json.dumps(asdict(self)))


MARKS = TableLayout.from_model(_MarkTable)
SCHEMA = TableLayout.from_model(_SchemaTable)


def read_layouts(database: Database) -> dict[str, TableLayout] | None:
    """Return the stored layouts by table name, or None if Sentient has never written to this database.

    Raises:
        InputError: The database's format is not one from `OLDEST_FORMAT` to `FORMAT`.
    """
    with database.session():
        if not database.engine.has_table(MARKS.name):
            return None
        version = get_mark(database, "format")
        if not OLDEST_FORMAT <= version <= FORMAT:
            writer, fix = ("a newer", "Upgrade Sentient") if version > FORMAT else ("an unreleased", "Use a new one")
            raise InputError(
                f"{writer} version of Sentient wrote the database {database.engine.name} "
                f"(format {version}, not {FORMAT}). {fix}"
            )
        rows = database.read(_SchemaTable.select(_SchemaTable.name, _SchemaTable.layout))
        return {name: TableLayout(**json.loads(text)) for name, text in rows}


def get_mark(database: Database, name: str) -> int:
    """Return the value of a mark, or 0 if it was never set."""
    return int(database.value(_GET_MARK, name=name) or 0)


def set_mark(database: Database, name: str, value: int) -> None:
    """Set a mark, inside the caller's transaction."""
    database.write(_SET_MARK, name=name, value=value)

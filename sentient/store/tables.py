"""The bases of generated tables and accessors."""

import base64
import json
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar

import peewee

from sentient.errors import InputError
from sentient.schema import Object
from sentient.schema.values import Member, members
from sentient.store.database import Database
from sentient.store.engine import insertion, places, quoted
from sentient.store.layouts import TableLayout
from sentient.store.shapes import shape_of

V = TypeVar("V", bound=Object)
Data = dict[str, Any]
"""Attributes by their IDL names, as `encode` gives them."""


def _base64(data: bytes) -> dict[str, str]:
    return {"data": base64.b64encode(data).decode(), "encoding": "base64"}


serialise = json.JSONEncoder(separators=(",", ":"), default=_base64, check_circular=False).encode


class Serialised(peewee.TextField):
    """A struct or a sequence, as JSON text. In a table that is not generated, `holds` is its type in IDL."""

    def __init__(self, holds: Any = None, **options: Any) -> None:
        super().__init__(**options)
        self.holds = holds

    def db_value(self, value: Any) -> Any:
        return None if value is None else serialise(value)


class Table(peewee.Model):
    """Bound to no database, so that one process may hold several."""

    uri = peewee.TextField(primary_key=True)


class Accessor(Generic[V]):
    """Inserts, reads and updates the objects of one interface. Each has a row in all of `tables`, its own last.

    Its SQL is written once, since peewee's query builder would take several times as long as the database.
    """

    def __init__(self, value_class: type[V], *tables: Any) -> None:
        self.value_class = value_class
        self.tables = tables
        self.columns: dict[str, Any] = {
            attribute_name(field.column_name): field
            for table in tables
            for field in table._meta.sorted_fields
            if not field.primary_key
        }
        self._own = {
            table._meta.table_name: {name: f.column_name for name, f in self.columns.items() if f.model is table}
            for table in tables
        }
        self._inserts = {table: insertion(table, ["uri", *own.values()]) for table, own in self._own.items()}
        self._serialised = {name for name, field in self.columns.items() if isinstance(field, Serialised)}
        self._boolean = {name for name, field in self.columns.items() if isinstance(field, peewee.BooleanField)}
        self._selects: dict[tuple[str, ...], str] = {}

    @cached_property
    def brief(self) -> tuple[str, ...]:
        """The attributes that are not details."""
        return tuple(member.name for member in members(self.value_class).values() if not member.detail)

    def layout(self) -> TableLayout:
        """That of its own table."""
        *bases, table = self._own
        shapes = {column: shape_of(self.member(name).hint) for name, column in self._own[table].items()}
        return TableLayout.of(self.tables[-1], shapes=shapes, interface=self.value_class.__idl_name__, bases=bases)

    def member(self, name: str) -> Member:
        if name not in self.columns:
            raise InputError(f"{self.value_class.__idl_name__} has no attribute {name!r}")
        return members(self.value_class)[name]

    def storable(self, data: Data) -> Data:
        """An attribute that is not a number is null, as SQLite would make it."""
        unknown = [name for name, value in data.items() if type(value) is float and math.isnan(value)]
        for name in (name for name in unknown if self.member(name).required):
            raise InputError(f"{name}: expected a number, not nan")
        return data | dict.fromkeys(unknown)

    def insert(self, database: Database, uri: str, data: Data) -> None:
        for table, own in self._own.items():
            database.write(self._inserts[table], uri, *(self.cell(name, data.get(name)) for name in own))

    def read(self, database: Database, uris: Sequence[str], names: tuple[str, ...]) -> dict[str, Data]:
        if names not in self._selects:
            self._selects[names] = self._select(names)
        rows = database.read(f"{self._selects[names]} IN ({places(uris)})", *uris)
        return {uri: dict(zip(names, map(self._plain, names, cells), strict=True)) for uri, *cells in rows}

    def update(self, database: Database, uri: str, data: Data) -> None:
        for table, own in self._own.items():
            if names := [name for name in data if name in own]:
                settings = ", ".join(f"{quoted(own[name])} = ?" for name in names)
                cells = (self.cell(name, data[name]) for name in names)
                database.write(f"UPDATE {quoted(table)} SET {settings} WHERE uri = ?", *cells, uri)

    def cell(self, name: str, value: Any) -> Any:
        """An attribute as its column holds it."""
        return serialise(value) if value is not None and name in self._serialised else value

    def _plain(self, name: str, cell: Any) -> Any:
        if cell is not None and name in self._serialised:
            return json.loads(cell)
        return bool(cell) if cell is not None and name in self._boolean else cell

    def _select(self, names: tuple[str, ...]) -> str:
        """From the tables that hold these attributes, up to the test of the id."""
        fields = [
            (quoted(f.model._meta.table_name), quoted(f.column_name)) for f in map(self.columns.__getitem__, names)
        ]
        first, *others = dict.fromkeys(table for table, _ in fields) or map(quoted, self._own)
        columns = ", ".join([f"{first}.uri", *map(".".join, fields)])
        joins = "".join(f" JOIN {other} USING (uri)" for other in others)
        return f"SELECT {columns} FROM {first}{joins} WHERE {first}.uri"


def attribute_name(column: str) -> str:
    """An attribute that is called `uri` has an underscore after it, to tell its column from the key."""
    return column.removesuffix("_") if column.rstrip("_").lower() == "uri" else column

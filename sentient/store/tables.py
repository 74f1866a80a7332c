"""The classes that a generated `tables` module uses: the base of its peewee models, a JSON field, and `Accessor`."""

import base64
import json
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, Generic, TypeVar

import peewee

from sentient.errors import InputError
from sentient.schema import Object
from sentient.schema.values import MemberInfo, members
from sentient.store.database import Database
from sentient.store.layouts import TableLayout
from sentient.store.shapes import shape_of
from sentient.store.statements import Statement, insert_query, list_parameter, parameter

V = TypeVar("V", bound=Object)
Data = dict[str, Any]
"""An object's attributes by their IDL names, as `encode` returns them."""

_CACHED_STATEMENTS = 256
"""How many statements of each kind an accessor caches. Each combination of attributes needs one, so the number must
be bounded. Chosen by judgement."""


def _encode_bytes(data: bytes) -> dict[str, str]:
    return {"data": base64.b64encode(data).decode(), "encoding": "base64"}


serialise = json.JSONEncoder(separators=(",", ":"), default=_encode_bytes, check_circular=False).encode
"""Return encoded data as compact JSON, with any bytes in base64."""


class Serialised(peewee.TextField):
    """A field that stores a struct or a sequence as JSON text.

    Args:
        holds: In a table that is not generated, the value's IDL type, so that migration can check changes to it.
    """

    def __init__(self, holds: Any = None, **options: Any) -> None:
        super().__init__(**options)
        self.holds = holds

    def db_value(self, value: Any) -> Any:
        return None if value is None else serialise(value)


class Table(peewee.Model):
    """The base of tables that are keyed by object id. It is bound to no database, so one process can open several."""

    uri = peewee.TextField(primary_key=True)


class Accessor(Generic[V]):
    """Inserts, reads and updates the objects of one interface.

    Args:
        value_class: The interface's value class.
        tables: The models of its ancestors' tables, and then of its own. Each object has a row in all of them.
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
        """The peewee field of each attribute, by its IDL name. An interface's own attribute hides an ancestor's."""
        self._column_names = {
            table: {name: field.column_name for name, field in self.columns.items() if field.model is table}
            for table in tables
        }
        """For each table, the column of each attribute that it holds."""
        self._serialised = {name for name, field in self.columns.items() if isinstance(field, Serialised)}
        self._boolean = {name for name, field in self.columns.items() if isinstance(field, peewee.BooleanField)}
        self._inserts = {table: Statement(insert_query(table)) for table in tables}
        self._select_statement = lru_cache(_CACHED_STATEMENTS)(self._build_select)
        self._update_statement = lru_cache(_CACHED_STATEMENTS)(self._build_update)

    @cached_property
    def summary_names(self) -> tuple[str, ...]:
        """The names of the attributes that are not marked `//@detail`."""
        return tuple(member.name for member in members(self.value_class).values() if not member.detail)

    def layout(self) -> TableLayout:
        """Return the layout of the interface's own table."""
        *bases, table = self.tables
        return TableLayout.from_model(
            table,
            shapes={column: shape_of(self.member(name).hint) for name, column in self._column_names[table].items()},
            interface=self.value_class.__idl_name__,
            bases=[base._meta.table_name for base in bases],
        )

    def member(self, name: str) -> MemberInfo:
        """Return the description of an attribute, or raise `InputError` if the interface has none of this name."""
        if name not in self.columns:
            raise InputError(f"{self.value_class.__idl_name__} has no attribute {name!r}")
        return members(self.value_class)[name]

    def nan_to_null(self, data: Data) -> Data:
        """Return the attributes with None in place of NaN, as SQLite would store them. A required one is refused."""
        nan_names = [name for name, value in data.items() if type(value) is float and math.isnan(value)]
        for name in nan_names:
            if self.member(name).required:
                raise InputError(f"{name}: expected a number, not nan")
        return data | dict.fromkeys(nan_names)

    def insert(self, database: Database, uri: str, data: Data) -> None:
        """Insert an object's row into each table, inside the caller's transaction."""
        for table, columns in self._column_names.items():
            cells = {column: self.to_cell(name, data.get(name)) for name, column in columns.items()}
            # The column of a hidden attribute stays null.
            database.write(self._inserts[table], **dict.fromkeys(table._meta.columns) | cells | {"uri": uri})

    def read(self, database: Database, uri: str, names: tuple[str, ...]) -> Data | None:
        """Return the named attributes of an object, or None if there is no such object."""
        rows = database.read(self._select_statement(names, False), uri=uri)
        return dict(zip(names, map(self._from_cell, names, rows[0][1:]), strict=True)) if rows else None

    def read_many(self, database: Database, uris: Sequence[str], names: tuple[str, ...]) -> dict[str, Data]:
        """Return the named attributes of several objects, by id. Ids that have no object are left out."""
        rows = database.read(self._select_statement(names, True), uris=uris)
        return {uri: dict(zip(names, map(self._from_cell, names, cells), strict=True)) for uri, *cells in rows}

    def update(self, database: Database, uri: str, data: Data) -> None:
        """Set attributes of an object, inside the caller's transaction."""
        for table, columns in self._column_names.items():
            if names := tuple(name for name in data if name in columns):
                cells = {columns[name]: self.to_cell(name, data[name]) for name in names}
                database.write(self._update_statement(table, names), uri=uri, **cells)

    def to_cell(self, name: str, value: Any) -> Any:
        """Return an attribute's encoded value in the form that its column stores."""
        return serialise(value) if value is not None and name in self._serialised else value

    def _from_cell(self, name: str, cell: Any) -> Any:
        if cell is not None and name in self._serialised:
            return json.loads(cell)
        return bool(cell) if cell is not None and name in self._boolean else cell

    def _build_select(self, names: tuple[str, ...], many: bool) -> Statement:
        """Select the id and these attributes, joining only the tables that hold them."""
        fields = [self.columns[name] for name in names]
        first, *others = dict.fromkeys(field.model for field in fields) or self.tables
        query = first.select(first.uri, *fields)
        for other in others:
            query = query.join_from(first, other, on=other.uri == first.uri)
        return Statement(query.where(first.uri.in_(list_parameter("uris")) if many else first.uri == parameter("uri")))

    def _build_update(self, table: Any, names: tuple[str, ...]) -> Statement:
        fields = [self.columns[name] for name in names]
        query = table.update({field: parameter(field.column_name) for field in fields})
        return Statement(query.where(table.uri == parameter("uri")))


def attribute_name(column: str) -> str:
    """Return the IDL name of a column's attribute.

    The two names are the same, except that the column of an attribute called `uri` has an underscore at the end, to
    distinguish it from the primary key.
    """
    return column.removesuffix("_") if column.rstrip("_").lower() == "uri" else column

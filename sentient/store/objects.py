"""The store of objects, each of which is known by its id.

Each IDL interface has a table for the attributes that it declares itself. An object has one row in the table of its
interface and one in that of each ancestor, all with its id in the column `uri`.
"""

import heapq
import json
import operator
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any, ClassVar, Self

import peewee

from sentient.errors import InputError, UnavailableError
from sentient.schema import Object
from sentient.schema.codec import decode, encode
from sentient.schema.loading import generated_counterpart
from sentient.store.database import Database
from sentient.store.health import DatabaseHealth
from sentient.store.layouts import TableLayout, read_layouts
from sentient.store.migration import open_and_migrate
from sentient.store.statements import Statement, insert_if_new_query, list_parameter, parameter, table_and_columns
from sentient.store.tables import Accessor, Data, Table

_FIELD_TYPE_BY_KIND = {"double": "DOUBLE", "integer": "BIGINT", "boolean": "BOOL"}


class ObjectTable(Table):
    """The id of every object, with the name of its most derived interface."""

    interface = peewee.TextField()

    class Meta:
        table_name = "_objects"
        without_rowid = True


INTERFACE_OF = Statement(ObjectTable.select(ObjectTable.interface).where(ObjectTable.uri == parameter("uri")))
_ADD_OBJECT = Statement(insert_if_new_query(ObjectTable))


@cache
def _delete_objects_statement(table_name: str) -> Statement:
    table, uri = table_and_columns(table_name, "uri")
    return Statement(table.delete().where(uri.in_(list_parameter("uris"))))


class Store:
    """A database of objects whose types are declared in IDL. Any thread may use it.

    Opening a store migrates the database's tables to the current IDL. As a context manager, it closes itself at the
    end. A method raises `UnavailableError` if the database is locked, full, damaged or unreachable.

    Args:
        url: `sqlite:///FILE`, or `postgresql://[USER[:PASSWORD]@]HOST[:PORT]/NAME`.
        types: The generated value classes to store. Their ancestors are included.

    Raises:
        InputError: The database cannot be opened, or migrating it would lose data.
    """

    _internal_tables: ClassVar[tuple[Any, ...]] = (ObjectTable,)
    """The peewee models of the tables that belong to no interface. The first one gives the write lock its name."""
    _owner: ClassVar[str | None] = None
    """If a subclass sets this, only one such store can have a database open. See `Database`."""

    def __init__(self, url: str, types: Iterable[type[Object]]) -> None:
        self._accessors: dict[str, Accessor[Any]] = {
            cls.__idl_name__: generated_counterpart(cls, "tables", "Accessor")
            for leaf in types
            for cls in reversed(leaf.__mro__)
            if issubclass(cls, Object) and cls is not Object
        }
        wanted = [TableLayout.from_model(model) for model in self._internal_tables]
        wanted += [accessor.layout() for accessor in self._accessors.values()]
        try:
            self._database = open_and_migrate(url, wanted, wanted[0].name, self._owner, self._upgrade)
        except UnavailableError as error:
            raise InputError(str(error)) from None
        self._layouts = read_layouts(self._database) or {}
        """The layouts of all tables in the database, including those of interfaces that are not among `types`."""
        interface_tables = (layout.name for layout in self._layouts.values() if layout.interface)
        self._tables_by_uri = [ObjectTable._meta.table_name, *interface_tables]
        """The tables from which an object's rows are deleted."""
        self._database.health = DatabaseHealth(self._database.engine.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection to the database."""
        self._database.close()

    def problems(self) -> list[str]:
        """Return one sentence for each current problem of the database. This never blocks."""
        return self._database.problems()

    def transaction(self) -> AbstractContextManager[None]:
        """Return a context manager that keeps either all the writes made inside it or none of them.

        If a write fails, all are undone, even if the exception is caught inside the block. Other threads wait until
        the block ends.
        """
        return self._database.transaction()

    def insert(self, uri: str, value: Object) -> bool:
        """Store a new object.

        Args:
            uri: The object's id.
            value: Its attributes, as an instance of one of the store's value classes.

        Returns:
            True, or False if the id is already in use. In that case nothing changes.

        Raises:
            InputError: The class is not among the store's types, or an attribute does not fit its IDL type.
        """
        accessor = self._accessor(type(value))
        data = accessor.nan_to_null(encode(value, accessor.value_class))
        with self.transaction():
            return self._insert(accessor, uri, data)

    def update(self, uri: str, changes: Mapping[str, Any]) -> bool:
        """Set attributes of an object.

        Args:
            uri: The object's id.
            changes: The new values, by the attributes' IDL names.

        Returns:
            Whether any value differs from the one that was stored.

        Raises:
            InputError: There is no such object or attribute, or a value does not fit its IDL type.
        """
        with self.transaction():
            accessor = self._accessor(self._existing_class(uri))
            data = {name: encode(value, accessor.member(name).hint) for name, value in changes.items()}
            return self._update(accessor, uri, accessor.nan_to_null(data))

    def delete(self, uri: str) -> bool:
        """Delete an object. Other objects that refer to it keep its id, which can then no longer be read.

        Args:
            uri: The object's id.

        Returns:
            True, or False if there is no such object.
        """
        with self.transaction():
            if self._database.value(INTERFACE_OF, uri=uri) is None:
                return False
            self._erase_objects([uri])
            return True

    def read(self, uri: str, detail: bool = True) -> Any:
        """Read an object.

        Args:
            uri: The object's id.
            detail: Whether to read the attributes that are marked `//@detail`. If not, they are None.

        Returns:
            An instance of the object's value class.

        Raises:
            InputError: There is no such object.
        """
        with self._database.session():
            accessor = self._accessor(self._existing_class(uri))
            data = self._read_data(accessor, uri, tuple(accessor.columns) if detail else accessor.summary_names)
        return decode(data, accessor.value_class)

    def read_attribute(self, interface: str, uri: str, name: str) -> Any:
        """Read one attribute of an object. `interface` is the scoped IDL name of an interface that the object has."""
        accessor = self._accessors[interface]
        hint = accessor.member(name).hint
        return decode(self._read_data(accessor, uri, (name,))[name], hint)

    def class_of(self, uri: str) -> type[Object] | None:
        """Return an object's value class, or None if there is no such object.

        If its class is no longer among the store's types, the result is the nearest ancestor that is.
        """
        interface = self._database.value(INTERFACE_OF, uri=uri)
        accessor = interface and self._nearest_accessor(interface)
        return accessor.value_class if accessor else None

    def column(self, cls: type[Object], attribute: str, member: str | None = None) -> Any:
        """Return a peewee expression for an attribute, from which to build the conditions of `find`.

        Args:
            cls: The value class that has the attribute.
            attribute: The attribute's IDL name.
            member: If the attribute is a struct, the member of it to use.

        Returns:
            An expression that supports peewee's operators, as in `store.column(Book, "title") == "Emma"`.
        """
        field = self._accessor(cls).columns[attribute]
        if member is None:
            return field
        shape = self._layouts[field.model._meta.table_name].shapes[field.column_name]
        field_type = _FIELD_TYPE_BY_KIND.get(shape["members"][member]["kind"], "TEXT")
        return self._database.engine.json_member(field, member, field_type)

    def index(self, cls: type[Object], *attributes: str) -> None:
        """Create an index for a `find` that tests all but the last attribute for equality, and orders by the last."""
        layout = self._layouts[self._accessor(cls).tables[-1]._meta.table_name]
        columns = [*(self.column(cls, name).column_name for name in attributes), "uri"]
        if columns not in layout.indexes:
            layout = replace(layout, indexes=[*layout.indexes, columns])
            with self.transaction():
                layout.create_indexes(self._database)
                layout.record(self._database)
            self._layouts[layout.name] = layout

    def find(
        self,
        cls: type[Object],
        where: Sequence[Any] = (),
        order: str | None = None,
        after: tuple[Any, str] | None = None,
        limit: int | None = None,
        descending: bool = False,
    ) -> dict[str, Any]:
        """Find the objects of a class, and of the classes derived from it, that meet some conditions.

        Args:
            cls: The value class. `where` and `order` can use only the attributes that it declares itself.
            where: Conditions that are built from `column`. An object must meet all of them.
            order: The attribute to sort by. Objects are sorted by id if this is None or the values are equal.
            after: For the next page of results: the value of `order` and the id of the last object already read.
            limit: The most objects to return, or None for all.
            descending: Whether to reverse the order.

        Returns:
            The objects by id, in order, without the attributes that are marked `//@detail`.
        """
        return self.find_any(cls, [where], order, after, limit, descending)

    def find_any(
        self,
        cls: type[Object],
        searches: Sequence[Sequence[Any]],
        order: str | None,
        after: tuple[Any, str] | None,
        limit: int | None,
        descending: bool,
    ) -> dict[str, Any]:
        """Merge the results of several searches, each of which is a `where` of `find` and can use its own index.

        With more than one search, `order` must be a number that is never null.
        """
        table = self._accessor(cls).tables[-1]
        sort_key = (self.column(cls, order) if order else table.uri, table.uri)
        comes_after = operator.lt if descending else operator.gt
        on_page = [comes_after(peewee.Tuple(*sort_key), peewee.Tuple(*after))] if after else []
        interface = ObjectTable.select(ObjectTable.interface).where(ObjectTable.uri == table.uri)
        ordering = [column.desc() if descending else column for column in sort_key]
        query = table.select(*sort_key, interface).order_by(*ordering).limit(limit)
        queries = [query.where(*where, *on_page) if where or on_page else query for where in searches]
        with self._database.session():
            results = (map(tuple, self._database.read(search)) for search in queries)
            rows = islice(heapq.merge(*results, reverse=descending), limit)
            accessors = {uri: self._nearest_accessor(name) or self._accessor(cls) for _, uri, name in rows}
            data: dict[str, Data] = {}
            for accessor in set(accessors.values()):
                uris = [uri for uri in accessors if accessors[uri] is accessor]
                data |= accessor.read_many(self._database, uris, accessor.summary_names)
        return {uri: decode(data[uri], accessor.value_class) for uri, accessor in accessors.items() if uri in data}

    @classmethod
    def _upgrade(cls, database: Database, old: Mapping[str, TableLayout]) -> None:
        """A hook for subclasses, to fill new columns in the transaction that migrates from the `old` layouts."""

    def _insert(self, accessor: Accessor[Any], uri: str, data: Data) -> bool:
        if not self._database.write(_ADD_OBJECT, uri=uri, interface=accessor.value_class.__idl_name__):
            return False
        accessor.insert(self._database, uri, data)
        self._on_write("created", accessor, uri, data, data)
        return True

    def _update(self, accessor: Accessor[Any], uri: str, data: Data) -> bool:
        details = sorted(data.keys() - accessor.summary_names)
        old = self._read_data(accessor, uri, (*accessor.summary_names, *details))
        to_cell = accessor.to_cell
        changes = {name: new for name, new in data.items() if to_cell(name, new) != to_cell(name, old[name])}
        if changes:
            accessor.update(self._database, uri, changes)
            self._on_write("updated", accessor, uri, old | changes, changes)
        return bool(changes)

    def _erase_objects(self, uris: Sequence[str]) -> None:
        """Delete objects, and whatever a subclass has recorded about them."""
        self._delete_objects(uris)

    def _delete_objects(self, uris: Sequence[str]) -> None:
        if uris:
            for table in self._tables_by_uri:
                self._database.write(_delete_objects_statement(table), uris=uris)

    def _on_write(self, kind: str, accessor: Accessor[Any], uri: str, state: Data, changes: Data) -> None:
        """A hook for subclasses, called in the transaction that writes `changes`. `state` is the object afterwards."""

    def _read_data(self, accessor: Accessor[Any], uri: str, names: tuple[str, ...]) -> Data:
        try:
            data = accessor.read(self._database, uri, names)
        except json.JSONDecodeError as error:
            raise self._database.translate_error(error) from None
        if data is None:
            raise InputError(f"there is no object {uri!r}")
        return data

    def _existing_class(self, uri: str) -> type[Object]:
        if (cls := self.class_of(uri)) is None:
            raise InputError(f"there is no object {uri!r}")
        return cls

    def _accessor(self, cls: type[Object]) -> Accessor[Any]:
        if cls.__idl_name__ not in self._accessors:
            raise InputError(f"{cls.__idl_name__} is not among the types of this store. Add its compiled IDL")
        return self._accessors[cls.__idl_name__]

    def _nearest_accessor(self, interface: str) -> Accessor[Any] | None:
        """Return the accessor of an interface or, if that is not loaded, of its most derived ancestor that is."""
        if interface in self._accessors:
            return self._accessors[interface]
        bases = (base for layout in self._layouts.values() if layout.interface == interface for base in layout.bases)
        loaded = (self._accessors.get(self._layouts[base].interface or "") for base in bases)
        return max(filter(None, loaded), key=lambda accessor: len(accessor.tables), default=None)

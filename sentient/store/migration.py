"""Changes a database's tables to match the IDL, in one transaction. A change that would lose data is refused."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import peewee

from sentient.errors import InputError
from sentient.store.database import Database
from sentient.store.ddl import SchemaEditor
from sentient.store.layouts import FORMAT, MARKS, SCHEMA, TableLayout, read_layouts, set_mark
from sentient.store.shapes import incompatibilities
from sentient.store.statements import table_and_columns
from sentient.store.tables import attribute_name

MAX_NAME_LENGTH = 63
"""The most characters in the name of a table or a column. PostgreSQL would truncate a longer name."""

_LOG_TABLE = "_events"

log = logging.getLogger(__name__)


def open_and_migrate(
    url: str,
    wanted: Sequence[TableLayout],
    write_lock: str,
    owner: str | None,
    upgrade: Callable[[Database, Mapping[str, TableLayout]], None],
) -> Database:
    """Open a database, and create or alter its tables where they differ from those that are wanted.

    Args:
        url: The database.
        wanted: The tables. That of a base interface must come before those of the interfaces that derive from it.
        write_lock: See `Database`.
        owner: See `Database`.
        upgrade: Called after tables have changed, in the same transaction, with the layouts from before.

    Raises:
        InputError: A name is too long, the change would lose data, or another program has dropped a column.
    """
    for layout in wanted:
        for name in (layout.name, *layout.columns):
            if len(name) > MAX_NAME_LENGTH:
                raise InputError(
                    f"{name} is too long a name for a database. Shorten it to {MAX_NAME_LENGTH} characters"
                )
    database = Database(url, write_lock, owner=owner)
    try:
        # A transaction is begun only if there is work to do, so that a locked or full database can still be opened.
        if any(_changed_tables(read_layouts(database) or {}, wanted)):
            with database.transaction():
                database.engine.exclude_migrations()
                upgrade(database, _migrate(database, wanted))
        _check_columns(database, wanted)
    except BaseException:
        database.close()
        raise
    return database


def _changed_tables(
    existing: dict[str, TableLayout], wanted: Sequence[TableLayout]
) -> Iterator[tuple[TableLayout | None, TableLayout]]:
    """Yield the old and the new layout of each table that differs. Indexes that `Store.index` made are kept."""
    for layout in wanted:
        old = existing.get(layout.name)
        kept = [index for index in (old.indexes if old else []) if set(index) <= layout.columns.keys()]
        new = replace(layout, indexes=kept + [index for index in layout.indexes if index not in kept])
        if new != old:
            yield old, new


def _migrate(database: Database, wanted: Sequence[TableLayout]) -> dict[str, TableLayout]:
    """Create and alter the tables, and return the layouts from before."""
    if (existing := read_layouts(database)) is None:
        MARKS.create(database)
        SCHEMA.create(database)
    set_mark(database, "format", FORMAT)
    changed = list(_changed_tables(existing or {}, wanted))
    by_name = {layout.name: layout for layout in wanted}
    if reasons := [reason for old, new in changed if old for reason in _data_losses(database, old, new, by_name)]:
        raise InputError(
            f"this IDL would lose data in the database {database.engine.name}, which is left as it was: "
            f"{'; '.join(reasons)}. Keep what the IDL had and let what is new be null, "
            "or upgrade Sentient if a newer one wrote the database"
        )
    for old, new in changed:
        if old is None:
            new.create(database)
        else:
            _alter(database, old, new)
        new.create_indexes(database)
        new.record(database)
    if altered := [new.interface or new.name for old, new in changed if old]:
        log.info("migrating %s in the database %s", ", ".join(altered), database.engine.name)
    return existing or {}


def _data_losses(
    database: Database, old: TableLayout, new: TableLayout, wanted: dict[str, TableLayout]
) -> Iterator[str]:
    """Yield each reason why changing a table would lose data. An empty table can take any change."""
    (table,) = table_and_columns(old.name)
    if not _has_rows(database, table.select()):
        return
    name = new.interface or new.name
    if old.interface != new.interface:
        yield f"{name} would take the table of {old.interface}"
    yield from (f"{name} no longer inherits the table {base}" for base in old.bases if base not in new.bases)
    for base in (wanted[base] for base in new.bases if base not in old.bases):
        for column, inherited in base.shapes.items():
            yield from incompatibilities(f"{name}.{attribute_name(column)}", None, inherited)
    for column in new.shapes:
        if column not in old.shapes and any(column in wanted[base].shapes for base in new.bases):
            yield f"{name}.{attribute_name(column)} would hide an inherited attribute, so give it another name"
    for column in old.shapes | new.shapes:
        shape = new.shapes.get(column)
        reasons = list(incompatibilities(f"{name}.{attribute_name(column)}", old.shapes.get(column), shape))
        # A column that has only ever held null loses nothing, unless null is no longer allowed.
        is_required = shape is not None and not shape.get("optional")
        if reasons and (is_required or _has_values(database, old, column)):
            yield from reasons


def _has_rows(database: Database, query: peewee.Select) -> bool:
    return bool(database.read(query.columns(peewee.SQL("1")).limit(1)))


def _has_values(database: Database, layout: TableLayout, column_name: str) -> bool:
    """Return whether any object has a value in this column, now or in an earlier state that the log holds."""
    table, uri, column = table_and_columns(layout.name, "uri", column_name)
    if _has_rows(database, table.select().where(column.is_null(False))):
        return True
    if layout.interface is None or not database.engine.has_table(_LOG_TABLE):
        return False
    entries, entry_uri, state = table_and_columns(_LOG_TABLE, "uri", "state")
    # The log leaves null attributes out of its JSON. peewee's `like` would be GLOB in SQLite, hence the operator.
    has_attribute = peewee.NodeList([state, peewee.SQL("LIKE"), f'%"{attribute_name(column_name)}":%'])
    return _has_rows(database, entries.select().join(table, on=entry_uri == uri).where(has_attribute))


def _alter(database: Database, old: TableLayout, new: TableLayout) -> None:
    """Alter a table. A column whose type has changed is dropped and added again, since it holds no values."""
    editor = SchemaEditor(database)
    dropped = [column for column, field_type in old.columns.items() if new.columns.get(column) != field_type]
    for index in old.indexes:
        if set(index) & set(dropped):
            editor.drop_index(new.name, old.index_name(index))
    for column in dropped:
        editor.drop_column(new.name, column)
    for column, field_type in new.columns.items():
        if old.columns.get(column) != field_type:
            editor.add_column(new.name, column, field_type)
    table, uri = table_and_columns(new.name, "uri")
    for base_name in new.bases:
        if base_name not in old.bases:  # Every object needs a row in the table of each of its ancestors.
            base, base_uri = table_and_columns(base_name, "uri")
            database.write(base.insert(table.select(uri).except_(base.select(base_uri)), columns=[base_uri]))


def _check_columns(database: Database, layouts: Sequence[TableLayout]) -> None:
    """Check that each table really has the columns that its layout records."""
    with database.session():
        for layout in layouts:
            no_rows = peewee.Table(layout.name).select(peewee.SQL("*")).limit(0)
            cursor = database.engine.execute(*database.engine.to_sql(no_rows))
            if missing := sorted(layout.columns.keys() - {column[0] for column in cursor.description}):
                raise InputError(
                    f"another program has changed the database {database.engine.name}: "
                    f"the table {layout.name} lacks {', '.join(missing)}. Undo that, or restore a backup"
                )

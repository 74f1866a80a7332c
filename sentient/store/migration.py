"""Brings a database's tables into line with the IDL, wholly or not at all."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sentient.errors import InputError
from sentient.store.database import Database
from sentient.store.engine import quoted
from sentient.store.layouts import FORMAT, MARKS, SCHEMA, TableLayout, recorded, set_mark
from sentient.store.shapes import losses
from sentient.store.tables import attribute_name

MAX_NAME = 63
"""The most characters in the name of a table or a column. PostgreSQL would cut a longer one."""

log = logging.getLogger(__name__)


def migrate(url: str, wanted: Sequence[TableLayout], turn: str) -> Database:
    """Open a database that has these tables. An ancestor's table comes before those of its heirs."""
    for name in (name for layout in wanted for name in (layout.name, *layout.columns) if len(name) > MAX_NAME):
        raise InputError(f"{name} is too long a name for a database. Shorten it to {MAX_NAME} characters")
    database = Database(url, turn)
    try:
        if any(_due(recorded(database) or {}, wanted)):  # otherwise a locked or full database can be opened too
            with database.transaction():
                database.engine.exclude_migrations()
                _migrate(database, wanted)
        _check_columns(database, wanted)
    except BaseException:
        database.close()
        raise
    return database


def _due(
    known: dict[str, TableLayout], wanted: Sequence[TableLayout]
) -> Iterator[tuple[TableLayout | None, TableLayout]]:
    """The tables that differ, as they are and as they are to be. An index that `Store.index` made stays."""
    for layout in wanted:
        old = known.get(layout.name)
        kept = [each for each in (old.indexes if old else []) if set(each) <= layout.columns.keys()]
        new = replace(layout, indexes=kept + [each for each in layout.indexes if each not in kept])
        if new != old:
            yield old, new


def _migrate(database: Database, wanted: Sequence[TableLayout]) -> None:
    if (known := recorded(database)) is None:
        MARKS.create(database)
        SCHEMA.create(database)
        set_mark(database, "format", FORMAT)
    due, by_name = list(_due(known or {}, wanted)), {layout.name: layout for layout in wanted}
    if reasons := [reason for old, new in due if old for reason in _losses(database, old, new, by_name)]:
        raise InputError(
            f"this IDL would lose data in the database {database.engine.name}, which is left as it was: "
            f"{'; '.join(reasons)}. Keep what the IDL had and let what is new be null, "
            "or upgrade Sentient if a newer one wrote the database"
        )
    for old, new in due:
        if old is None:
            new.create(database)
        else:
            _alter(database, old, new)
        new.create_indexes(database)
        new.record(database)
    if altered := [new.interface or new.name for old, new in due if old]:
        log.info("migrating %s in the database %s", ", ".join(altered), database.engine.name)


def _losses(database: Database, old: TableLayout, new: TableLayout, wanted: dict[str, TableLayout]) -> Iterator[str]:
    """Any change is harmless where nothing is stored."""
    if not database.read(f"SELECT 1 FROM {quoted(old.name)} LIMIT 1"):
        return
    name = new.interface or new.name
    if old.interface != new.interface:
        yield f"{name} would take the table of {old.interface}"
    yield from (f"{name} no longer inherits the table {base}" for base in old.bases if base not in new.bases)
    for base in (wanted[base] for base in new.bases if base not in old.bases):
        for column, inherited in base.shapes.items():
            yield from losses(f"{name}.{attribute_name(column)}", None, inherited)
    for column in old.shapes | new.shapes:
        shape = new.shapes.get(column)
        found = list(losses(f"{name}.{attribute_name(column)}", old.shapes.get(column), shape))
        if found and ((shape and not shape.get("optional")) or _has_values(database, old, column)):
            yield from found


def _has_values(database: Database, layout: TableLayout, column: str) -> bool:
    """Now, or in an earlier state that the log holds."""
    table = quoted(layout.name)
    if database.read(f"SELECT 1 FROM {table} WHERE {quoted(column)} IS NOT NULL LIMIT 1"):
        return True
    logged = f"SELECT 1 FROM _events JOIN {table} USING (uri) WHERE _events.state LIKE ? LIMIT 1"
    has_log = layout.interface is not None and database.engine.has_table("_events")
    return has_log and bool(database.read(logged, f'%"{attribute_name(column)}":%'))


def _alter(database: Database, old: TableLayout, new: TableLayout) -> None:
    table = quoted(new.name)
    dropped = [column for column, kind in old.columns.items() if new.columns.get(column) != kind]
    for index in (index for index in old.indexes if set(index) & set(dropped)):
        database.write(f"DROP INDEX {old.index_name(index)}")
    for column in dropped:
        database.write(f"ALTER TABLE {table} DROP COLUMN {quoted(column)}")
    for column, kind in new.columns.items():
        if old.columns.get(column) != kind:
            database.write(f"ALTER TABLE {table} ADD COLUMN {quoted(column)} {database.engine.types[kind]}")
    for base in (quoted(base) for base in new.bases if base not in old.bases):
        database.write(f"INSERT INTO {base} (uri) SELECT uri FROM {table} EXCEPT SELECT uri FROM {base}")


def _check_columns(database: Database, layouts: Sequence[TableLayout]) -> None:
    with database.session():
        for layout in layouts:
            cursor = database.engine.execute(f"SELECT * FROM {quoted(layout.name)} LIMIT 0")
            if missing := sorted(layout.columns.keys() - {column[0] for column in cursor.description}):
                raise InputError(
                    f"another program has changed the database {database.engine.name}: "
                    f"the table {layout.name} lacks {', '.join(missing)}. Undo that, or restore a backup"
                )

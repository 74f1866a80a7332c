"""Copies a consistent snapshot of a database. Backup, restore and moving from SQLite to PostgreSQL all use this."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sentient.errors import InputError, SentientError
from sentient.store.database import Database
from sentient.store.engine import Row
from sentient.store.file_lock import OWNER_ONLY
from sentient.store.layouts import MARKS, SCHEMA, TableLayout, read_layouts
from sentient.store.statements import COUNT, table_and_columns
from sentient.store.urls import SQLITE, sqlite_file
from sentient.util.files import draft_of, move_into_place


def copy_database(source_url: str, target_url: str) -> dict[str, int]:
    """Copy a whole database into a new one, or copy nothing. Other programs can go on writing to the source.

    Args:
        source_url: The database to copy.
        target_url: An SQLite file that does not exist, or a PostgreSQL database that Sentient has not used.

    Returns:
        The number of rows in each table.

    Raises:
        InputError: The source is not a Sentient database or has lost rows, or the target is not new.
        UnavailableError: One of the databases cannot be read or written.
    """
    with closing(Database(source_url, live=False)) as source:
        source.write(source.engine.begin_snapshot_sql)
        if (layouts := read_layouts(source)) is None:
            raise InputError(f"{source.engine.name} holds no database of Sentient's. Check its name")
        with _open_target(target_url) as target, target.transaction():
            target.engine.exclude_migrations()
            if target.engine.has_table(MARKS.name):
                raise InputError(f"the database {target.engine.name} is in use. Name an empty one")
            return {layout.name: _copy_table(layout, source, target) for layout in (MARKS, SCHEMA, *layouts.values())}


def _copy_table(layout: TableLayout, source: Database, target: Database) -> int:
    layout.create(target)
    with closing(_stream_rows(layout, source)) as rows:
        target.engine.bulk_insert(layout.name, list(layout.columns), rows)
    layout.create_indexes(target)
    (table,) = table_and_columns(layout.name)
    counted, copied = source.value(table.select(COUNT)), target.value(table.select(COUNT))
    if counted != copied:
        raise InputError(f"the database {source.engine.name} is damaged: {layout.name} gave {copied} of {counted} rows")
    return int(copied)


def _stream_rows(layout: TableLayout, source: Database) -> Generator[Row, None, None]:
    table, *columns = table_and_columns(layout.name, *layout.columns)
    with source.session():  # Otherwise an error in reading the source would be reported as the target's.
        yield from source.engine.stream(table.select(*columns))


@contextmanager
def _open_target(url: str) -> Iterator[Database]:
    """Open the new database. An SQLite file is written in a temporary folder, and moved once it is complete."""
    if (name := sqlite_file(url)) is None:
        with closing(Database(url)) as database:
            yield database
        return
    file = Path(name)
    _refuse_if_exists(file)
    try:
        with draft_of(file, private=True) as draft:
            draft.touch(OWNER_ONLY)
            with closing(Database(f"{SQLITE}{draft}", live=False)) as database:
                database.engine.name = name
                yield database
            _refuse_if_exists(file)
            move_into_place(draft, file, replace=True)  # Some drives for backups have no hard links.
    except SentientError:
        raise
    except OSError as error:
        raise InputError(f"{file}: cannot write it: {error.strerror}. Check the folder and its permissions") from None


def _refuse_if_exists(file: Path) -> None:
    """Check the journals too, because SQLite would apply one that another database has left behind."""
    for path in (f"{file}{suffix}" for suffix in ("", "-wal", "-journal")):
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and is never overwritten. Move it away, or use another name")

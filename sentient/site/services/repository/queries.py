"""Answers a `Query` from the movements' indexes, one page at a time."""

import operator
from functools import reduce
from typing import Any

import peewee

from sentient.errors import InputError
from sentient.generated import MAX_PAGE, Movement, Page, Query
from sentient.site.services.repository.completion import MovementTable
from sentient.site.services.repository.store import MovementStore

MAX_TYPES = 100
"""The most types in one query, each of which takes a search. Chosen by judgement."""

_SELECTIVE_COLUMNS = ("person", "track")  # Either selects far fewer movements than a type or a source does.
_INDEXES = ((), ("type",), ("source",), ("source", "track"), ("person",), ("track",))


def create_indexes(store: MovementStore) -> None:
    """Create the indexes that queries need, unless they exist."""
    for columns in _INDEXES:
        store.index(Movement, *columns, "start_s")
    store.index(Movement, "previous")


def find_page(store: MovementStore, wanted: Query, cursor: str | None, limit: int) -> Page:
    """Return one page of the movements that match a query, as `Repository.find` describes."""
    limit, descending = min(max(limit, 1), MAX_PAGE), bool(wanted.newest_first)
    after = _parse_cursor(cursor)
    if wanted.related_to is not None and after is None and store.class_of(wanted.related_to) is None:
        raise InputError(f"there is no movement {wanted.related_to!r}. Give the id of a stored one")
    is_selective = wanted.related_to is not None or any(getattr(wanted, n) is not None for n in _SELECTIVE_COLUMNS)
    where = _conditions(store, wanted, after[0] if after else None, is_selective)
    of_types = _type_conditions(store, wanted, is_selective)
    if is_selective and of_types:
        of_types = [[reduce(operator.or_, (reduce(operator.and_, parts) for parts in of_types))]]
    # An index gives only one type in order of time, so each has its own search. One extra movement is fetched, to
    # learn whether there is a next page.
    searches = [where] if of_types is None else [where + parts for parts in of_types]
    movements = tuple(store.find_any(Movement, searches, "start_s", after, limit + 1, descending).values())
    if len(movements) <= limit:
        return Page(movements=movements, cursor=None)
    last = movements[limit - 1]
    return Page(movements=movements[:limit], cursor=f"{last.start_s!r} {last.id}")


def _type_conditions(store: MovementStore, wanted: Query, is_selective: bool) -> list[list[Any]] | None:
    """Return the conditions for each wanted type and each type that refines one, or None if any type will do."""
    if wanted.type is None and wanted.types is None:
        return None
    names = {*(wanted.types or ()), *(() if wanted.type is None else (wanted.type,))}
    if len(names) > MAX_TYPES:
        raise InputError(f"a query has {len(names)} types. Give at most {MAX_TYPES}")
    column = _without_index(MovementTable.type) if is_selective else MovementTable.type
    refining = ((name, base) for base in sorted(names) for name in store.types_derived_from(base) if name not in names)
    return [
        *([column == name] for name in sorted(names)),
        *([column == name, MovementTable.base_type == base] for name, base in refining),
    ]


def _conditions(store: MovementStore, wanted: Query, cursor_s: float | None, is_selective: bool) -> list[Any]:
    """Return a query's conditions other than its types, for the page after the movement that starts at `cursor_s`.

    A time bound that the cursor has already passed is left out. SQLite would otherwise scan from that bound for every
    page.
    """
    from_s, to_s = wanted.from_s, wanted.to_s
    if cursor_s is not None:
        if wanted.newest_first and to_s is not None and cursor_s < to_s:
            to_s = None
        if not wanted.newest_first and from_s is not None and cursor_s >= from_s:
            from_s = None
    comparisons: list[tuple[Any, Any, object]] = [
        (_without_index(MovementTable.source) if is_selective else MovementTable.source, operator.eq, wanted.source),
        (MovementTable.person, operator.eq, wanted.person),
        (MovementTable.track, operator.eq, wanted.track),
        (MovementTable.start_s, operator.ge, from_s),
        (MovementTable.start_s, operator.lt, to_s),
    ]
    if area := wanted.within:
        x_m, y_m = (store.column(Movement, "location", axis) for axis in ("x_m", "y_m"))
        comparisons += [
            (x_m, operator.ge, area.min_x_m),
            (x_m, operator.le, area.max_x_m),
            (y_m, operator.ge, area.min_y_m),
            (y_m, operator.le, area.max_y_m),
        ]
    conditions = [compare(column, value) for column, compare, value in comparisons if value is not None]
    return conditions if wanted.related_to is None else [*conditions, MovementTable.uri.in_(_run_of(wanted.related_to))]


def _without_index(column: Any) -> Any:
    """Return a text column as an expression, so that SQLite, which has no statistics, takes another column's index."""
    return column.concat("")


def _run_of(id: str) -> Any:
    """Return a query for the ids of a movement's run. It follows `previous` back to the first, and then forward."""
    start, earlier, linked, later = (MovementTable.alias(name) for name in ("start", "earlier", "linked", "later"))
    ancestors = start.select(start.uri).where(start.uri == id).cte("ancestors", recursive=True, columns=("uri",))
    ancestors = ancestors.union(earlier.select(earlier.previous).join(ancestors, on=earlier.uri == ancestors.c.uri))
    has_previous = peewee.fn.EXISTS(
        linked.select(linked.uri).where(linked.uri == ancestors.c.uri, linked.previous != "")
    )
    first = peewee.Select([ancestors], [peewee.fn.min(ancestors.c.uri)]).where(~has_previous)
    run = first.cte("run", recursive=True, columns=("uri",))  # With one row to start from, PostgreSQL uses the index.
    run = run.union(later.select(later.uri).join(run, on=later.previous == run.c.uri))
    return peewee.Select([run], [run.c.uri]).with_cte(ancestors, run)


def _parse_cursor(cursor: str | None) -> tuple[float, str] | None:
    """Return the start time and the id of the last movement on the previous page, or None for the first page."""
    if cursor is None:
        return None
    start_s, _, movement_id = cursor.partition(" ")
    try:
        return float(start_s), movement_id
    except ValueError:
        raise InputError(f"{cursor!r} is not a cursor. Pass the one from the last page, or null to start") from None

"""A connection to a running site, with its streams and queries."""

import math
import os
import threading
from collections.abc import Iterable, Iterator
from typing import Literal, Self, Unpack, overload
from weakref import WeakSet

from sentient import generated as idl
from sentient.client.filters import EventFilters, EventOf, M, QueryFilters, Types, as_tuple, type_names, with_base_class
from sentient.client.readers import EventReader, ForceReader
from sentient.client.streams import Stream, log
from sentient.client.world import WorldModel
from sentient.errors import InputError, UnavailableError
from sentient.floor.blocks import Forces
from sentient.generated import Area, Event, EventCursor, EventKind, Filter, Movement, Query, SourceStatus
from sentient.middleware.connection import TIMEOUT_S, explain_site_down
from sentient.site.bus.subscription import Subscription
from sentient.site.config import Config, load_config
from sentient.site.stubs import ServiceStubs
from sentient.site.typos import TypoChecker

_MOVEMENTS_PER_PAGE = 500  # Chosen by judgement, within the repository's limit of MAX_PAGE.


def connect(config: str | os.PathLike[str] | None = None, *, timeout_s: float = TIMEOUT_S) -> "Site":
    """Connect to a running site.

    Args:
        config: The site's file. By default it is `nameserver.yml` in the working folder. If there is no such file, the
            site is expected at 127.0.0.1:9090.
        timeout_s: How long any call to the site may take before it raises UnavailableError.

    Returns:
        The connection. Close it, or use it in a `with` or `async with` statement.

    Raises:
        InputError: The file has a mistake, or `timeout_s` is not a finite number above 0.
        UnavailableError: The site is down.
    """
    return Site(load_config(config), timeout_s)


class Site:
    """A connection to a running site, as `connect` returns it. Any thread may use it.

    Close it, or use it in a `with` or `async with` statement. Any call raises UnavailableError if the site does not
    answer.

    Attributes:
        world: The site's world model, which says who and what is on the floors.
    """

    world: WorldModel

    def __init__(self, config: Config, timeout_s: float = TIMEOUT_S) -> None:
        if not 0 < timeout_s < math.inf:
            raise InputError(f"timeout_s is {timeout_s}. Give a number of seconds above 0")
        # It loads the types, which also makes the user's own movements arrive as their classes.
        self._typos = TypoChecker(config)
        self._stubs = ServiceStubs(config.address, timeout_s)
        self._config, self._timeout_s = config, timeout_s
        self._subscriptions = WeakSet[Subscription]()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self.world = WorldModel(self._stubs.world, self._closed, timeout_s)
        try:
            self._stubs.repository.problems()  # A cheap call, to find out now whether the site is up.
        except UnavailableError as error:
            raise explain_site_down(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close every connection, and end every stream."""
        self._closed.set()
        self._stubs.close()
        with self._lock:
            for subscription in self._subscriptions:
                subscription.close()

    # The overloads tell a type checker which class of movement each filter gives. A test checks that every built-in
    # type has one.
    @overload
    def events(self, *, type: Literal["crouch"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Crouch]]: ...
    @overload
    def events(
        self, *, type: Literal["drop_land"], **filters: Unpack[EventFilters]
    ) -> Stream[EventOf[idl.DropLand]]: ...
    @overload
    def events(self, *, type: Literal["gesture"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Gesture]]: ...
    @overload
    def events(
        self, *, type: Literal["identification"], **filters: Unpack[EventFilters]
    ) -> Stream[EventOf[idl.Identification]]: ...
    @overload
    def events(self, *, type: Literal["jump"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Jump]]: ...
    @overload
    def events(self, *, type: Literal["lift"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Lift]]: ...
    @overload
    def events(self, *, type: Literal["rise"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Rise]]: ...
    @overload
    def events(self, *, type: Literal["sit"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Sit]]: ...
    @overload
    def events(self, *, type: Literal["static"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Static]]: ...
    @overload
    def events(self, *, type: Literal["step"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Step]]: ...
    @overload
    def events(self, *, type: Literal["walk"], **filters: Unpack[EventFilters]) -> Stream[EventOf[idl.Walk]]: ...
    @overload
    def events(self, *, type: type[M] | Iterable[type[M]], **filters: Unpack[EventFilters]) -> Stream[EventOf[M]]: ...
    @overload
    def events(self, *, type: Types, **filters: Unpack[EventFilters]) -> Stream[EventOf[Movement]]: ...
    @overload
    def events(
        self,
        *,
        type: Types | None = None,
        kind: EventKind | Iterable[EventKind] | None = None,
        source: str | Iterable[str] | None = None,
        since: int | None = None,
        complete: Literal[True],
    ) -> Stream[EventOf[Movement]]: ...
    @overload
    def events(self, *, type: Types | None = None, **filters: Unpack[EventFilters]) -> Stream[Event]: ...
    def events(
        self,
        *,
        type: Types | None = None,
        kind: EventKind | Iterable[EventKind] | None = None,
        source: str | Iterable[str] | None = None,
        since: int | None = None,
        complete: bool = False,
    ) -> Stream[Event]:
        """Subscribe to events. Each filter takes one name or several, and passes everything if it is left out.

        Args:
            type: The types of movement, as names such as "jump" or as classes such as `sentient.generated.Jump`.
            kind: The kinds of event: "early", "created", "updated" or "erased".
            source: The names of floors or wearables.
            since: The `seq` of an event. The stream then starts with every stored event after it, so 0 gives them all.
                By default the stream starts now.
            complete: If true, each movement comes exactly once, in the first event that has its final measures.

        Returns:
            A stream of the events that match every filter.

        Raises:
            InputError: A kind is unknown, a type is neither a name nor a class of movement, or `since` is negative.
        """
        types, sources = type_names(type), as_tuple(source)
        self._warn_on_typos(types, sources)
        wanted = Filter(types=types, kinds=as_tuple(kind), sources=sources, complete=complete or None)
        cursor = None if since is None else EventCursor(seq=since)
        subscription = Subscription(self._config, wanted, cursor, self._timeout_s)
        with self._lock:
            self._subscriptions.add(subscription)
        reader = EventReader(subscription, needs_movement=type is not None)
        return Stream(reader, self._closed, self._timeout_s, subscription.close)

    def forces(self, floor: str) -> Stream[Forces]:
        """Subscribe to a floor's forces from now on.

        Args:
            floor: The floor's name.

        Returns:
            A stream of blocks, which arrive only while something is on the floor. Each track ends with a `last` block.

        Raises:
            InputError: The site has no such floor.
        """
        return Stream(ForceReader(self._stubs.extraction, floor), self._closed, self._timeout_s)

    def sources(self) -> tuple[SourceStatus, ...]:
        """Return the `name` and `kind` of each floor and wearable, with the state of its sensor."""
        return self._stubs.daq.sources()

    @overload
    def movements(self, *, type: Literal["crouch"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Crouch]: ...
    @overload
    def movements(self, *, type: Literal["drop_land"], **filters: Unpack[QueryFilters]) -> Iterator[idl.DropLand]: ...
    @overload
    def movements(self, *, type: Literal["gesture"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Gesture]: ...
    @overload
    def movements(
        self, *, type: Literal["identification"], **filters: Unpack[QueryFilters]
    ) -> Iterator[idl.Identification]: ...
    @overload
    def movements(self, *, type: Literal["jump"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Jump]: ...
    @overload
    def movements(self, *, type: Literal["lift"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Lift]: ...
    @overload
    def movements(self, *, type: Literal["rise"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Rise]: ...
    @overload
    def movements(self, *, type: Literal["sit"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Sit]: ...
    @overload
    def movements(self, *, type: Literal["static"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Static]: ...
    @overload
    def movements(self, *, type: Literal["step"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Step]: ...
    @overload
    def movements(self, *, type: Literal["walk"], **filters: Unpack[QueryFilters]) -> Iterator[idl.Walk]: ...
    @overload
    def movements(self, *, type: type[M] | Iterable[type[M]], **filters: Unpack[QueryFilters]) -> Iterator[M]: ...
    @overload
    def movements(self, *, type: Types | None = None, **filters: Unpack[QueryFilters]) -> Iterator[Movement]: ...
    def movements(
        self,
        *,
        type: Types | None = None,
        source: str | None = None,
        person: str | None = None,
        track: str | None = None,
        related_to: str | None = None,
        from_s: float | None = None,
        to_s: float | None = None,
        within: tuple[float, float, float, float] | None = None,
    ) -> Iterator[Movement]:
        """Query the stored movements. They are fetched a page at a time, as the result is iterated.

        Args:
            type: Only movements of this type or these types, as names such as "jump" or as classes.
            source: Only movements of this floor or wearable.
            person: Only movements of the person with exactly this name.
            track: Only movements of this track, which is one person's stay on a floor.
            related_to: The `id` of a movement. Only its run, such as a crouch, a jump and a landing, including itself.
            from_s: Only movements that start at or after this Unix time.
            to_s: Only movements that start before this Unix time.
            within: Only movements located in this rectangle, given as (min_x_m, min_y_m, max_x_m, max_y_m).

        Returns:
            The movements in the order of their start times, without the details that `movement` gives.

        Raises:
            InputError: A type is neither a name nor a class of movement, or `within` is not four numbers.
        """
        if within is not None and len(within) != 4:
            raise InputError(f"within is {within!r}. Give (min_x_m, min_y_m, max_x_m, max_y_m)")
        types = type_names(type)
        self._warn_on_typos(types, as_tuple(source))
        area = within and Area(min_x_m=within[0], min_y_m=within[1], max_x_m=within[2], max_y_m=within[3])
        query = Query(
            types=types,
            source=source,
            person=person,
            track=track,
            related_to=related_to,
            from_s=from_s,
            to_s=to_s,
            within=area,
        )
        return self._find(query)

    def movement(self, id: str) -> Movement:
        """Fetch one movement as it is now.

        Args:
            id: The movement's `id`.

        Returns:
            The movement with its details: the stabilogram, the force trace and the recognition result.

        Raises:
            InputError: There is no such movement.
        """
        return with_base_class(self._stubs.repository.read(id))

    def _find(self, query: Query) -> Iterator[Movement]:
        cursor = None
        while True:
            page = self._stubs.repository.find(query, cursor, _MOVEMENTS_PER_PAGE)
            yield from map(with_base_class, page.movements)
            cursor = page.cursor
            if cursor is None:
                return

    def _warn_on_typos(self, types: Iterable[str] | None, sources: Iterable[str] | None) -> None:
        for warning in self._typos.warnings(types, sources):
            log.warning("%s", warning)

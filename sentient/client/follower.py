"""Feeds a bridge with a site's live events and forces. It drops stale data, and reconnects if the site is lost."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial

from sentient.client.site import Site
from sentient.client.streams import Stream
from sentient.errors import UnavailableError
from sentient.floor.blocks import RATE_HZ, Forces
from sentient.generated import Event, EventKind
from sentient.site.config import Config
from sentient.site.packing import unpack_signal
from sentient.site.stubs import ServiceStubs, source_names_by_kind

# These times were chosen by judgement. A bridge must not act on old movements, but must tolerate short delays.
TIMEOUT_S = 3.0
"""A site that does not answer for this long is treated as lost."""
SILENCE_S = 2.0
"""A floor or wearable that gives no samples for this long is treated as unavailable."""
MAX_EARLY_AGE_S = 1.0
"""Early events and forces that are older than this are dropped."""
MAX_STORED_AGE_S = 5.0
"""Other events are dropped if their movement ended longer ago than this."""
MAX_COMPLETION_AGE_S = 20.0
"""The same for the update that completes a movement, which may wait over 10 s for what follows the movement."""

_POLL_S = 0.25  # The interval between clock samples and between reconnections, and the longest wait on a stream.
_SETTLING_S = 0.5  # This much of a floor's own time shows in its forces whether anyone is on it.
_TICK_S = 0.02  # The interval between calls of `Bridge.on_tick`.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SourceAvailability:
    """Whether a source is giving samples, and whether a person is on it."""

    available: bool = False
    occupied: bool = False


class Bridge:
    """The base class of bridges. `follow` calls these methods, never more than one at a time.

    Every source is unavailable at the start, and becomes unavailable again when a connection ends.
    """

    kinds: tuple[EventKind, ...] = ("early", "created")
    """The kinds of event that the bridge receives."""

    def on_event(self, event: Event) -> None:
        """Handle a recent event whose kind is in `kinds`."""

    def on_forces(self, floor: str, forces: Forces) -> None:
        """Handle a recent block of a track's forces, or the block that ends a track."""

    def on_state(self, source: str, state: SourceAvailability) -> None:
        """Handle a change in the state of a floor or a wearable. A wearable is never occupied."""

    def on_tick(self) -> None:
        """Do periodic work. This is called about every 20 ms while the site is connected."""


def sources_of(config: Config) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Ask the running site for the names of its floors and of its wearables. A client's file need not list them."""
    with Site(config, TIMEOUT_S) as site:
        return source_names_by_kind(site.sources())


def follow(
    config: Config,
    floors: Collection[str],
    bridge: Bridge,
    wearables: Collection[str] = (),
    stop: threading.Event | None = None,
) -> None:
    """Feed a bridge until it raises an exception, this thread is interrupted, or `stop` is set.

    An interrupt never cuts one of the bridge's methods short. If the site is lost, this connects again.

    Args:
        config: The site's configuration, which gives its address.
        floors: The floors to follow.
        bridge: The receiver of events, forces and states.
        wearables: The wearables to follow.
        stop: An event with which another thread can make this return.
    """
    warned, stop = False, stop or threading.Event()
    while not stop.is_set():
        connection = _SiteConnection(floors, wearables, bridge)
        try:
            connection.run(config, stop)
        except UnavailableError as error:
            if connection.was_available or not warned:
                log.warning("the site is lost, trying again: %s", error)
            warned = True
        stop.wait(_POLL_S)


class SourceClock:
    """Relates a source's clock to the host's, to find how old an event is in real seconds.

    A source's clock may run at any speed and have any offset, so the relation comes from samples of both clocks.
    """

    def __init__(self) -> None:
        self.samples: deque[tuple[float, float]] = deque(maxlen=round(2 * MAX_COMPLETION_AGE_S / _POLL_S))
        """Recent pairs of the host's monotonic time and the source's time at that moment."""

    def is_fresh(self, time_s: float, max_age_s: float, now: float) -> bool:
        """Return whether the source's time `time_s` was at most `max_age_s` before the host's time `now`.

        The result is also False for a time before the first sample, and when the last sample is too old to rely on.
        """
        if not self.samples or now - self.samples[-1][0] > SILENCE_S:
            return False
        too_old = (source_s for host_s, source_s in self.samples if now - host_s > max_age_s)
        return time_s >= max(too_old, default=self.samples[0][1])


class _SiteConnection:
    """One unbroken connection to a site. It subscribes only to new events, so that nothing is replayed."""

    def __init__(self, floors: Collection[str], wearables: Collection[str], bridge: Bridge) -> None:
        self.was_available = False
        self._bridge = bridge
        self._clocks = {source: SourceClock() for source in (*floors, *wearables)}
        self._people_by_floor: dict[str, set[str]] = {floor: set() for floor in floors}
        self._forces_reached_s = dict.fromkeys(floors, -math.inf)
        """The time up to which each floor's forces have been handled. It is updated until the floor is available."""
        self._states = dict.fromkeys(self._clocks, SourceAvailability())
        self._lock = threading.Lock()
        self._ended = threading.Event()

    def run(self, config: Config, stop: threading.Event) -> None:
        """Run one thread for each stream and each clock, until `stop` is set. If one of them raises, so does this."""
        with Site(config, TIMEOUT_S) as site, ServiceStubs(config.address, TIMEOUT_S) as stubs:
            events = site.events(kind=self._bridge.kinds, source=list(self._clocks))
            jobs: list[Callable[[], None]] = [self._tick, partial(self._forward_events, events)]
            jobs += [partial(self._forward_forces, floor, site.forces(floor), stubs) for floor in self._people_by_floor]
            jobs += [partial(self._sample_clock, source, stubs) for source in self._clocks]
            with ThreadPoolExecutor(len(jobs), "following") as pool:
                try:
                    running = [pool.submit(self._repeat, job) for job in jobs]
                    while not stop.is_set():  # A job ends only by raising. The timeout lets Ctrl-C interrupt the wait.
                        for failed in wait(running, _POLL_S, FIRST_EXCEPTION).done:
                            failed.result()
                finally:
                    self._end()

    def _repeat(self, job: Callable[[], None]) -> None:
        while not self._ended.is_set():
            job()

    def _end(self) -> None:
        """Stop the threads, and report every source as unavailable."""
        with self._lock:
            self._ended.set()
            for source in self._clocks:
                self._update_state(source)

    def _tick(self) -> None:
        time.sleep(_TICK_S)
        with self._lock:
            self._bridge.on_tick()

    def _forward_events(self, events: Stream[Event]) -> None:
        for event in events.poll(_POLL_S):
            if (movement := event.movement) is None:
                continue
            if event.kind == "early":
                time_s, max_age_s = movement.announced_s, MAX_EARLY_AGE_S
            elif event.kind == "updated" and event.completes:
                time_s, max_age_s = movement.end_s, MAX_COMPLETION_AGE_S
            else:
                time_s, max_age_s = movement.end_s, MAX_STORED_AGE_S
            with self._lock:
                if self._is_fresh(movement.source, time_s, max_age_s):
                    self._bridge.on_event(event)

    def _forward_forces(self, floor: str, stream: Stream[Forces], stubs: ServiceStubs) -> None:
        # An empty floor sends no forces. Only the progress of extraction tells it from one whose forces are late.
        reached_s = None if self._states[floor].available else stubs.extraction.read(floor, None, 0).reached_s
        for forces in stream.poll(_POLL_S):
            with self._lock:
                people = self._people_by_floor[floor]
                if forces.last or forces.is_object:
                    people.discard(forces.track)
                else:
                    people.add(forces.track)
                # The end of a track is never too old to pass on.
                time_s = math.inf if forces.last else forces.origin_s + forces.stop / RATE_HZ
                if self._is_fresh(floor, time_s, MAX_EARLY_AGE_S):
                    self._bridge.on_forces(floor, forces)
                self._update_state(floor)
        if reached_s is not None:
            with self._lock:
                self._forces_reached_s[floor] = reached_s
                self._update_state(floor)

    def _sample_clock(self, source: str, stubs: ServiceStubs) -> None:
        # The streams go silent instead of failing when the repository or the source's last stage is down.
        # Calling those services, here and in `take_sample`, turns that into an error.
        stubs.repository.problems()
        take_sample = _floor_clock_sample if source in self._people_by_floor else _wearable_clock_sample
        sample = take_sample(source, stubs)
        with self._lock:
            if sample:
                self._clocks[source].samples.append(sample)
            else:
                self._clocks[source].samples.clear()
            self._update_state(source)
        self._ended.wait(_POLL_S)

    def _is_fresh(self, source: str, time_s: float, max_age_s: float) -> bool:
        return self._states[source].available and self._clocks[source].is_fresh(time_s, max_age_s, time.monotonic())

    def _update_state(self, source: str) -> None:
        """Notify the bridge if a source's state has changed. The caller must hold the lock."""
        before, samples = self._states[source], self._clocks[source].samples
        available = bool(samples) and not self._ended.is_set()
        if available and not before.available and source in self._forces_reached_s:
            available = self._forces_reached_s[source] >= samples[0][1] + _SETTLING_S
        occupied = available and bool(self._people_by_floor.get(source))
        state = SourceAvailability(available, occupied)
        if state == before:
            return
        self._states[source] = state
        self._bridge.on_state(source, state)
        if available and not before.available:
            self.was_available = True
            log.info("following %s", source)
        elif not available and not self._ended.is_set():
            log.warning("%s gives no samples. See sentient status", source)


def _floor_clock_sample(floor: str, stubs: ServiceStubs) -> tuple[float, float] | None:
    """Return the host's time and the floor's time, or None if the floor gives no samples."""
    stubs.recognition.finished(floor)
    host_s = time.monotonic()
    blocks = stubs.daq.read(floor, None, SILENCE_S).blocks
    return (host_s, blocks[-1].origin_s + blocks[-1].first / RATE_HZ) if blocks else None


def _wearable_clock_sample(wearable: str, stubs: ServiceStubs) -> tuple[float, float] | None:
    """Return the host's time and the wearable's time, or None if the wearable gives no samples.

    A phone sends a second of signal at once, so the host's time is taken when a block arrives.
    """
    stubs.wearables.finished(wearable)
    blocks = stubs.daq.read_signal(wearable, None, SILENCE_S).blocks
    return (time.monotonic(), unpack_signal(wearable, blocks[-1]).span_s[1]) if blocks else None

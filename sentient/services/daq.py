"""The DAQ: streams each floor's source on an even 1 kHz grid, and each wearable's at its own rate, in Unix time."""

import time
from contextlib import ExitStack, suppress
from typing import Any

from sentient.config import Config
from sentient.errors import SentientError, UnavailableError
from sentient.floor.blocks import Samples
from sentient.generated import Daq, Figure, FloorPlan, Query, SampleBatch, SignalBatch, SourceStatus
from sentient.middleware.channels import Batch
from sentient.services.acquiring import Feed, FloorFeed, WearableFeed
from sentient.services.base import PATIENCE_S, RETRY_S, Running, by_source, log, of_floor
from sentient.services.packing import pack_layout, pack_samples
from sentient.services.peers import Peers
from sentient.services.signals import of_wearable, pack_signals
from sentient.services.wall_clock import WallClock
from sentient.wearables.signal import Signal

RECONNECT_S = 1.0
"""The pause before another try to reach a lost sensor."""
_ASK_S = 2.0  # How long a source's start waits for the stage after it.
_CLEAR_S = 65.0  # More than a movement that was still open can have lasted.
_NEWEST = 100  # Movements are found by their starts, and the one that ends last is among so many.
_TICK_S = 0.002
_WATCH_S = 0.5


class DaqService(Running, Daq):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._floors = {name: FloorFeed(name, config) for name in config.floors}
        self._wearables = {name: WearableFeed(name, config) for name in config.wearables}
        self._feeds: list[Feed[Any]] = [*self._floors.values(), *self._wearables.values()]
        self._wall_clock = WallClock()
        self.watch(self._wall_clock.problems)
        for feed in self._feeds:
            self._task(f"the source of {feed.name}", self._acquire, feed)
        self._task("the DAQ's watch on the wall clock", self._watch_wall_clock)
        with ExitStack() as stack:
            for feed in self._wearables.values():
                stack.enter_context(feed.listening(config))
            self._listeners = stack.pop_all()

    def figures(self) -> tuple[Figure, ...]:
        return (*super().figures(), *by_source("reached_s", {feed.name: feed.reached_s for feed in self._feeds}))

    def sources(self) -> tuple[SourceStatus, ...]:
        return tuple(feed.status() for feed in self._feeds)

    def plan(self, floor: str) -> FloorPlan:
        return pack_layout(of_floor(self._floors, floor).source.layout)

    def read(self, floor: str, cursor: str | None, wait_s: float) -> SampleBatch:
        return _samples(of_floor(self._floors, floor).channel.read(cursor, wait_s))

    def take(self, floor: str, cursor: str | None, wait_s: float) -> SampleBatch:
        return _samples(of_floor(self._floors, floor).channel.take(cursor, wait_s))

    def read_signal(self, wearable: str, cursor: str | None, wait_s: float) -> SignalBatch:
        return _signals(of_wearable(self._wearables, wearable).channel.read(cursor, wait_s))

    def take_signal(self, wearable: str, cursor: str | None, wait_s: float) -> SignalBatch:
        return _signals(of_wearable(self._wearables, wearable).channel.take(cursor, wait_s))

    def stop(self) -> None:
        super().stop()
        for feed in self._feeds:
            feed.channel.close()

    def close(self) -> None:
        self._listeners.close()
        super().close()

    def _acquire(self, feed: Feed[Any]) -> None:
        # The wall clock may have been set back since the last run, or that run may have been ahead of it.
        if reached_s := max(self._stored_s(feed.name), self._processed_s(feed)):
            feed.earliest_s = reached_s + (_CLEAR_S if feed.runs_ahead else _TICK_S)
        with self._contained():
            while not feed.read_to_end(self._stop):
                self._pause(RECONNECT_S)
        self._pause(0)  # a source that was only told to stop has not ended
        feed.end()

    def _stored_s(self, source: str) -> float:
        """The latest time in a source's stored movements; 0 with none, or with no repository."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            with suppress(UnavailableError):
                newest = self._peers.repository.find(Query(source=source, newest_first=True), None, _NEWEST)
                return max((max(one.end_s, one.announced_s) for one in newest.movements), default=0.0)
            self._pause(RETRY_S)
        log.warning("%s starts by the wall clock, since the repository does not say how far its time had come", source)
        return 0.0

    def _processed_s(self, feed: Feed[Any]) -> float:
        """How far the next stage has come, if it has outlived the last DAQ. It may hold what is not yet stored."""
        with suppress(SentientError), Peers(self._config.address, _ASK_S) as peers:
            if feed.kind == "floor":
                return peers.extraction.read(feed.name, None, 0).reached_s or 0.0
            return peers.wearables.reached_s(feed.name) or 0.0
        return 0.0

    def _watch_wall_clock(self) -> None:
        while True:
            self._pause(_WATCH_S)
            self._wall_clock.look()


def _samples(batch: Batch[Samples]) -> SampleBatch:
    return SampleBatch(blocks=pack_samples(batch.items), cursor=batch.cursor, lost=batch.lost, ended=batch.ended)


def _signals(batch: Batch[Signal]) -> SignalBatch:
    return SignalBatch(blocks=pack_signals(batch.items), cursor=batch.cursor, lost=batch.lost, ended=batch.ended)

"""The DAQ service, which streams each floor on an even 1 kHz grid and each wearable at its own rate, in Unix time."""

import time
from contextlib import ExitStack, suppress
from typing import Any

from sentient.errors import SentientError, UnavailableError
from sentient.floor.blocks import Samples
from sentient.floor.movements.common.result import REPORTED_WITHIN_S
from sentient.generated import CellReadings, Daq, FloorLayout, Metric, Query, SampleBatch, SignalBatch, SourceStatus
from sentient.middleware.channels import ChannelBatch
from sentient.site.config import Config
from sentient.site.names import PROGRESS_METRIC, look_up_source
from sentient.site.packing import pack_layout, pack_samples, pack_signals
from sentient.site.services.base import RETRY_S, BaseService, log, metrics_by_source
from sentient.site.services.daq.acquisition import Acquisition, FloorAcquisition, WearableAcquisition
from sentient.site.services.daq.wall_clock import WallClockMonitor
from sentient.site.stubs import ServiceStubs
from sentient.wearables.signal import Signal

# These values were chosen by judgement.
RECONNECT_S = 1.0
"""The pause before another attempt to reach a lost sensor."""
_REPOSITORY_TIMEOUT_S = 5.0  # How long a source waits for the repository before it starts.
_NEXT_STAGE_TIMEOUT_S = 2.0  # How long it waits for the next stage.
_MOVEMENTS_TO_FETCH = 100  # Movements are sorted by their start, and the last to end is taken to be among this many.
_RESTART_MARGIN_S = 0.002  # Two ticks, so that a new stream starts strictly after the old one.
_CLOCK_CHECK_INTERVAL_S = 0.5


class DaqService(BaseService, Daq):
    """Runs one `Acquisition` for each floor and wearable, and serves their channels."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._floors = {name: FloorAcquisition(name, config) for name in config.floors}
        self._wearables = {name: WearableAcquisition(name, config) for name in config.wearables}
        self._sources: list[Acquisition[Any]] = [*self._floors.values(), *self._wearables.values()]
        self._wall_clock = WallClockMonitor()
        self.add_problem_source(self._wall_clock.problems)
        for source in self._sources:
            self._add_task(f"the source of {source.name}", self._acquire, source)
        self._add_task("the DAQ's watch on the wall clock", self._watch_wall_clock)
        with ExitStack() as stack:
            for source in self._wearables.values():
                stack.enter_context(source.listening(config))
            self._listeners = stack.pop_all()

    def metrics(self) -> tuple[Metric, ...]:
        return (
            *super().metrics(),
            *metrics_by_source(PROGRESS_METRIC, {source.name: source.reached_s for source in self._sources}),
        )

    def sources(self) -> tuple[SourceStatus, ...]:
        return tuple(source.status() for source in self._sources)

    def layout(self, floor: str) -> FloorLayout:
        return pack_layout(look_up_source("floor", self._floors, floor).source.layout)

    def cells(self, floor: str) -> CellReadings:
        return look_up_source("floor", self._floors, floor).cells()

    def read(self, floor: str, cursor: str | None, wait_s: float) -> SampleBatch:
        return _sample_batch(look_up_source("floor", self._floors, floor).channel.read(cursor, wait_s))

    def take(self, floor: str, cursor: str | None, wait_s: float) -> SampleBatch:
        return _sample_batch(look_up_source("floor", self._floors, floor).channel.take(cursor, wait_s))

    def read_signal(self, wearable: str, cursor: str | None, wait_s: float) -> SignalBatch:
        return _signal_batch(look_up_source("wearable", self._wearables, wearable).channel.read(cursor, wait_s))

    def take_signal(self, wearable: str, cursor: str | None, wait_s: float) -> SignalBatch:
        return _signal_batch(look_up_source("wearable", self._wearables, wearable).channel.take(cursor, wait_s))

    def stop(self) -> None:
        super().stop()
        for source in self._sources:
            source.channel.close()

    def close(self) -> None:
        self._listeners.close()
        super().close()

    def _acquire(self, source: Acquisition[Any]) -> None:
        """Read a source to its end, reconnecting whenever its sensor is lost."""
        # A source's time must never go back. The wall clock may have been set back since the last run, or that run may
        # have been ahead of it. If it ran faster than real time, a movement may still have been in progress.
        if reached_s := max(self._latest_stored_s(source.name), self._latest_processed_s(source)):
            source.earliest_s = reached_s + (REPORTED_WITHIN_S if source.runs_ahead else _RESTART_MARGIN_S)
        with self._catch_failures():
            while not source.read_to_end(self._stop):
                self._sleep(RECONNECT_S)
        self._sleep(0)  # This raises if the service is stopping, since the source has then not really ended.
        source.end()

    def _latest_stored_s(self, source: str) -> float:
        """Return the latest time in a source's stored movements, or 0 if there are none or the repository is down."""
        deadline = time.monotonic() + _REPOSITORY_TIMEOUT_S
        while time.monotonic() < deadline:
            with suppress(UnavailableError):
                newest = self._stubs.repository.find(Query(source=source, newest_first=True), None, _MOVEMENTS_TO_FETCH)
                return max((max(movement.end_s, movement.announced_s) for movement in newest.movements), default=0.0)
            self._sleep(RETRY_S)
        log.warning(
            "%s starts by the wall clock, since the repository did not answer with the time of its last movement",
            source,
        )
        return 0.0

    def _latest_processed_s(self, source: Acquisition[Any]) -> float:
        """Return the latest time that the next stage has processed, or 0 if it does not answer.

        It may be ahead of what is stored.
        """
        next_stage = "extraction" if source.kind == "floor" else "wearables"
        with suppress(SentientError), ServiceStubs(self._config.address, _NEXT_STAGE_TIMEOUT_S) as stubs:
            _, stub = stubs.routers[next_stage].processes([source.name])[0]
            for metric in stub.metrics():
                if metric.name == PROGRESS_METRIC and metric.source == source.name:
                    return float(metric.value)
        return 0.0

    def _watch_wall_clock(self) -> None:
        while True:
            self._sleep(_CLOCK_CHECK_INTERVAL_S)
            self._wall_clock.check()


def _sample_batch(batch: ChannelBatch[Samples]) -> SampleBatch:
    return SampleBatch(blocks=pack_samples(batch.items), cursor=batch.cursor, lost=batch.lost, ended=batch.ended)


def _signal_batch(batch: ChannelBatch[Signal]) -> SignalBatch:
    return SignalBatch(blocks=pack_signals(batch.items), cursor=batch.cursor, lost=batch.lost, ended=batch.ended)

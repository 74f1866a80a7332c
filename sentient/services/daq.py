"""The DAQ: reads each floor's source, and streams it on an even 1 kHz grid in Unix time."""

import threading
import time
from contextlib import suppress
from dataclasses import replace

from sentient.config import Config
from sentient.errors import InputError, UnavailableError
from sentient.floor.blocks import Samples
from sentient.floor.sampling import Sampler
from sentient.generated import Daq, FloorPlan, Query, SampleBatch, SourceState, SourceStatus
from sentient.middleware.channels import Batch, Channel
from sentient.services.base import BUFFERED_TICKS, PATIENCE_S, RETRY_S, Running, log, of_floor, patience_s
from sentient.services.packing import pack_layout, pack_samples
from sentient.sources import Health, open_source
from sentient.sources.tempo import computing

RECONNECT_S = 1.0
"""The pause before another try to reach a lost sensor."""
_CLEAR_S = 65.0  # More than a movement that was still open can have lasted.


class DaqService(Running, Daq):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._floors = {name: _Floor(name, config) for name in config.floors}
        for name, floor in self._floors.items():
            self._task(f"the source of {name}", self._acquire, floor)

    def sources(self) -> tuple[SourceStatus, ...]:
        return tuple(floor.status() for floor in self._floors.values())

    def plan(self, floor: str) -> FloorPlan:
        return pack_layout(of_floor(self._floors, floor).source.layout)

    def read(self, floor: str, cursor: str | None, wait_s: float) -> SampleBatch:
        return _packed(of_floor(self._floors, floor).channel.read(cursor, wait_s))

    def take(self, floor: str, cursor: str | None, wait_s: float) -> SampleBatch:
        return _packed(of_floor(self._floors, floor).channel.take(cursor, wait_s))

    def stop(self) -> None:
        super().stop()
        for floor in self._floors.values():
            floor.channel.close()

    def _after_stored(self, floor: str) -> float:
        """A time after all that is stored, which a fast run may have put in the future; 0 with no repository."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            with suppress(UnavailableError):
                newest = self._peers.repository.find(Query(source=floor, newest_first=True), None, 1)
                return max((movement.end_s + _CLEAR_S for movement in newest.movements), default=0.0)
            self._pause(RETRY_S)
        return 0.0

    def _acquire(self, floor: "_Floor") -> None:
        if floor.runs_ahead:
            floor.earliest_s = self._after_stored(floor.name)
        with self._contained():
            while not floor.read_to_end(self._stop):
                self._pause(RECONNECT_S)
        self._pause(0)  # a source that was only told to stop has not ended
        floor.end()


class _Floor:
    """One source, from its first reading to its last, through any number of losses."""

    def __init__(self, name: str, config: Config) -> None:
        settings = config.floors[name]
        try:
            self.source = open_source(settings.source, settings.layout, config.base)
        except InputError as error:
            raise config.error(f"floors.{name}", error) from None
        self.channel = Channel[Samples](BUFFERED_TICKS, len, patience_s(settings))
        self.name = name
        self.runs_ahead = getattr(settings.source, "speed", 1) > 1
        self.earliest_s = 0.0
        self._sampler, self._health = Sampler(self.source.layout), Health(self.source)
        self._origin_s: float | None = None
        self._condition: tuple[SourceState, str | None] = "starting", None

    def status(self) -> SourceStatus:
        (state, problem), health = self._condition, self._health
        rate_hz = health.rate_hz if state == "running" else None
        return SourceStatus(
            floor=self.name,
            state=state,
            problem=problem,
            rate_hz=rate_hz,
            dead=health.dead,
            saturated=health.saturated,
        )

    def read_to_end(self, stop: threading.Event) -> bool:
        """False if the sensor was lost first. Its clock runs on, so the samples show the gap when it is back."""
        try:
            for readings in self.source.read(stop):
                if self._condition[0] == "down":
                    log.info("the source of %s is back", self.name)
                self._condition = "running", None
                self._origin_s = self._origin_s or round(max(time.time(), self.earliest_s), 3)
                with computing():
                    self._health.feed(readings)
                    blocks = self._sampler.feed(readings)
                self._publish(blocks)
        except UnavailableError as error:
            if self._condition[0] != "down":
                log.warning("the source of %s is down, trying again: %s", self.name, error)
            self._condition = "down", str(error)
            return False
        except Exception as error:
            self._condition = "failed", str(error)
            raise
        self._condition = "ended", None
        return True

    def end(self) -> None:
        self._publish(self._sampler.finish())
        self.channel.end()

    def _publish(self, blocks: list[Samples]) -> None:
        for samples in blocks:
            self.channel.publish(replace(samples, origin_s=self._origin_s or 0.0))


def _packed(batch: Batch[Samples]) -> SampleBatch:
    return SampleBatch(blocks=pack_samples(batch.items), cursor=batch.cursor, lost=batch.lost, ended=batch.ended)

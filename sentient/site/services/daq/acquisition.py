"""Reads one source of the DAQ into a channel, from its first reading to its last, through any loss of the sensor."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from sentient.errors import UnavailableError
from sentient.floor.blocks import RATE_HZ, Floats, Readings, Samples
from sentient.floor.extraction.sampling import Sampler
from sentient.generated import CellReadings, SourceKind, SourceState, SourceStatus
from sentient.middleware.channels import Channel
from sentient.site.config import Config
from sentient.site.services.base import BUFFERED_TICKS, backpressure_timeout_s, log
from sentient.site.services.daq.cells import read_cells
from sentient.site.services.gaps import is_sensor
from sentient.sources import SensorHealth, open_source
from sentient.sources.garbage import GarbageDetector
from sentient.sources.raw_counts import RawCountDetector, lacks_gain
from sentient.sources.source import SILENCE_S
from sentient.util.batching import computing
from sentient.wearables.signal import Signal

B = TypeVar("B", Samples, Signal)

_AHEAD_WARNING_S = 1.0  # A start further ahead of the wall clock is logged. It was chosen by judgement.
_NO_READINGS_S = SILENCE_S + 1  # A driver that notices a silence itself reports it first, since it knows the cause.
_CALIBRATE = "so nobody is detected. Run sentient calibrate --mass KG, and restart the site"


class Acquisition(ABC, Generic[B]):
    """Streams one source in Unix time.

    A reading's time is the wall clock at the source's first reading, plus the time elapsed on the source's own clock.
    A sensor's driver keeps that clock in step with the host's.
    """

    def __init__(self, name: str, kind: SourceKind, config: Config, health: SensorHealth) -> None:
        settings = config.floors[name] if kind == "floor" else config.wearables[name]
        self.name, self.kind = name, kind
        self.channel: Channel[B] = Channel(BUFFERED_TICKS, len, backpressure_timeout_s(settings))
        """The buffered stream that other services read. It is unrelated to a sensor's channels, which are columns."""
        self.runs_ahead = config.runs_ahead(name)
        self.earliest_s = 0.0
        """The earliest Unix time that the first reading may get, whatever the wall clock says."""
        self.reached_s: float | None = None
        """The Unix time at the end of the last block."""
        self._health = health
        self._is_sensor = is_sensor(config, name)
        self._published_at = time.monotonic()
        self._start: tuple[float, float] | None = None
        """The time of the first reading on the source's clock, and in Unix time."""
        self._state_and_problem: tuple[SourceState, str | None] = "starting", None
        """They are one value, so that another thread never reads a state with the wrong problem."""

    def status(self) -> SourceStatus:
        """Return the state of the sensor."""
        state, problem = self._state_and_problem
        if state == "running" and self._is_sensor and time.monotonic() - self._published_at > _NO_READINGS_S:
            state, problem = "down", "it gives no usable readings. Check the sensor and its wiring"
        elif state == "running":
            problem = ". Also, ".join(self._problems()) or None
        health = self._health
        return SourceStatus(
            name=self.name,
            kind=self.kind,
            state=state,
            problem=problem,
            rate_hz=health.rate_hz if state == "running" else None,
            dead=health.dead,
            saturated=health.saturated,
        )

    def read_to_end(self, stop: threading.Event) -> bool:
        """Publish the source's blocks until it ends, `stop` is set, or the sensor is lost.

        Returns:
            False if the sensor was lost. The source's clock keeps running, so after another call the stream has a gap.
        """
        try:
            for blocks in self._read(stop):
                if blocks or self._state_and_problem[0] != "running":
                    self._published_at = time.monotonic()
                if self._state_and_problem[0] == "down":
                    log.info("the source of %s is back", self.name)
                self._state_and_problem = "running", None
                for block in blocks:
                    self.channel.publish(block)
                    self.reached_s = block.span_s[1]
        except UnavailableError as error:
            if self._state_and_problem[0] != "down":
                log.warning("the source of %s is down, trying again: %s", self.name, error)
            self._state_and_problem = "down", str(error)
            return False
        except Exception as error:
            self._state_and_problem = "failed", str(error)
            raise
        self._state_and_problem = "ended", None
        return True

    def end(self) -> None:
        """Mark the end of the stream, so that the later stages flush their results."""
        self.channel.end()

    @abstractmethod
    def _read(self, stop: threading.Event) -> Iterator[list[B]]:
        """Yield the blocks to publish for each block of readings."""

    @abstractmethod
    def _problems(self) -> Iterator[str]:
        """Yield what is wrong with the readings of a source that is running."""

    def _started(self, times_s: Floats) -> tuple[float, float]:
        """Return the first reading's time on the source's clock and in Unix time. The first block's times set them."""
        if self._start is None:
            now_s = time.time() - float(times_s[-1] - times_s[0])
            self._start = float(times_s[0]), round(max(now_s, self.earliest_s), 3)
            if self.earliest_s > now_s + _AHEAD_WARNING_S and not self.runs_ahead:
                message = "the time of %s starts %.0f s ahead of the wall clock, since it had reached that before"
                log.warning(message, self.name, self.earliest_s - now_s)
        return self._start


class FloorAcquisition(Acquisition[Samples]):
    """Reads a floor, and resamples its readings onto the 1 kHz grid."""

    def __init__(self, name: str, config: Config) -> None:
        settings = config.floors[name]
        with config.errors_for_key(f"floors.{name}"):
            self.source = open_source(settings.source, settings.layout, config.base)
        super().__init__(name, "floor", config, SensorHealth(self.source))
        self._sampler = Sampler(self.source.layout)
        self._raw_counts = RawCountDetector(self.source.layout)
        self._garbage = GarbageDetector(self.source)
        self._gives_volts = settings.source.type == "nidaq" and lacks_gain(self.source.layout)
        self._is_zeroed = bool(settings.layout and settings.layout.zero)

    def cells(self) -> CellReadings:
        """Return what each cell reads now."""
        return read_cells(
            self.source.layout,
            self._health if self._state_and_problem[0] == "running" else None,
            is_zeroed=self._is_zeroed,
            gives_newtons=not (self._gives_volts or self._raw_counts.found),
        )

    def end(self) -> None:
        for samples in self._sampler.finish():
            self.channel.publish(self._in_unix_time(samples))
        super().end()

    def _problems(self) -> Iterator[str]:
        if self._gives_volts:
            yield f"its readings are raw volts and not newtons, {_CALIBRATE}"
        elif self._raw_counts.found:
            yield f"its readings look like raw counts and not newtons, {_CALIBRATE}"
        if self.source.clock and self.source.clock.problem:
            yield self.source.clock.problem

    def _read(self, stop: threading.Event) -> Iterator[list[Samples]]:
        self._sampler = Sampler(self.source.layout)  # Nothing is interpolated across a loss of the sensor.
        for readings in self.source.read(stop):
            if self._is_sensor and len(readings.time_s):
                self._started(readings.time_s)
            with computing():
                self._health.feed(readings)
                sampled = [] if self._is_garbage(readings) else self._sampler.feed(readings)
                blocks = [self._in_unix_time(samples) for samples in sampled]
                for samples in blocks:
                    self._raw_counts.feed(samples)
            yield blocks

    def _is_garbage(self, readings: Readings) -> bool:
        """Return whether to drop a sensor's readings, which leaves a gap. Raw counts are another problem."""
        if not self._is_sensor or self._raw_counts.suspected:
            return False
        self._garbage.feed(readings)
        return self._garbage.found

    def _in_unix_time(self, samples: Samples) -> Samples:
        """Count a block's ticks from the source's first reading, instead of from the first of its connection."""
        first_s, origin_s = self._started(np.array([samples.origin_s]))
        ticks = round((samples.origin_s - first_s) * RATE_HZ)
        return replace(samples, origin_s=origin_s, first=samples.first + ticks, seen_s=samples.seen_s + ticks / RATE_HZ)


class WearableAcquisition(Acquisition[Signal]):
    """Reads a wearable at its own rate, and shifts its times to Unix time."""

    def __init__(self, name: str, config: Config) -> None:
        from sentient.sources.wearable import open_wearable_source

        with config.errors_for_key(f"wearables.{name}"):
            self.source = open_wearable_source(name, config.wearables[name].source, config.base)
        super().__init__(name, "wearable", config, SensorHealth())

    def listening(self, config: Config) -> AbstractContextManager[object]:
        """Return a context that serves HTTP if the device pushes its readings, even while the source is down."""
        from sentient.site.http import serve_http
        from sentient.sources.sensors.sensor_logger import SensorLogger

        if not isinstance(self.source, SensorLogger):
            return nullcontext()
        settings = self.source.settings
        return serve_http(self.source, settings.host, settings.port, config, f"wearables.{self.name}.source")

    def _problems(self) -> Iterator[str]:
        if (clock := getattr(self.source, "clock", None)) and clock.problem:
            yield clock.problem

    def _read(self, stop: threading.Event) -> Iterator[list[Signal]]:
        for signal in self.source.read(stop):
            first_s, origin_s = self._started(signal.time_s)
            self._health.feed(Readings(signal.time_s, signal.values))
            is_usable = not self._is_sensor or np.isfinite(signal.values).any()
            yield [replace(signal, time_s=origin_s + (signal.time_s - first_s))] if is_usable else []

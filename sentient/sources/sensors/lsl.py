"""The driver for Lab Streaming Layer (LSL) streams."""

import time
from collections.abc import Iterator
from threading import Event
from typing import Any

import numpy as np

from sentient.errors import InputError, UnavailableError
from sentient.floor.blocks import Readings
from sentient.sources.layout_config import LayoutSettings
from sentient.sources.sensors.timeline import SensorClock
from sentient.sources.source import BLOCK_S, SILENCE_S, Source, check_pick
from sentient.sources.source_config import LslSettings
from sentient.util.extras import import_extra

BUFFER_S = 10
"""How much liblsl buffers for a slow reader before it drops the oldest samples. It was chosen by judgement."""
_SEARCH_S = 2.0  # How long one attempt searches for the stream.
_CHUNK_SAMPLES = 1024  # The most that one pull returns. After a full one, more may be waiting.


class LslSource(Source):
    """A floor's source that reads the LSL stream with a given name, and uses the sender's timestamps."""

    clock: SensorClock

    def __init__(self, settings: LslSettings, layout: LayoutSettings) -> None:
        self._settings = settings
        self._description = f"the LSL stream {settings.name}"
        self.layout = layout.resolve()
        check_pick(settings.pick, self.layout)
        try:
            self._pylsl = import_extra("pylsl", "lsl")
        except RuntimeError:
            advice = "Install it, for example with `conda install -c conda-forge liblsl`, or set PYLSL_LIB to its file"
            raise InputError(f"pylsl finds no liblsl. {advice}") from None
        self.clock = SensorClock()

    def read(self, stop: Event) -> Iterator[Readings]:
        self.clock.interrupt()
        inlet = self._pylsl.StreamInlet(self._find_stream(), max_buflen=BUFFER_S, recover=False)
        try:
            inlet.open_stream(SILENCE_S)
            yield from self._pull(inlet, stop)
        except (self._pylsl.util.LostError, self._pylsl.util.TimeoutError):
            raise UnavailableError(f"{self._description} was lost. Check the program that sends it") from None
        finally:
            inlet.close_stream()

    def _find_stream(self) -> Any:
        # XPath cannot escape a quote, so the name is split at its quotes and joined again with concat().
        parts = (f"'{part}'" for part in self._settings.name.split("'"))
        name = "concat(" + ',"\'",'.join(parts) + ",'')"
        if not (streams := self._pylsl.resolve_bypred(f"name={name}", 1, _SEARCH_S)):
            raise UnavailableError(f"{self._description} is not found. Start the program that sends it, and check name")
        stream, pick = streams[0], self._settings.pick
        if stream.channel_format() == self._pylsl.cf_string:
            raise InputError(f"{self._description} carries text. Name one that carries numbers")
        count, needed = stream.channel_count(), max(pick) + 1 if pick else self.layout.channels
        if count < needed or (count > needed and not pick):
            advice = "Fix the layout, or choose some with pick"
            raise InputError(f"{self._description} has {count} channels, and the settings call for {needed}. {advice}")
        return stream

    def _pull(self, inlet: Any, stop: Event) -> Iterator[Readings]:
        columns = list(self._settings.pick or range(self.layout.channels))
        last_received = time.monotonic()
        while not stop.is_set():
            rows, stamps = inlet.pull_chunk(timeout=BLOCK_S, max_samples=_CHUNK_SAMPLES)
            while stamps and len(stamps) % _CHUNK_SAMPLES == 0 and (more := inlet.pull_chunk(0, _CHUNK_SAMPLES))[1]:
                rows, stamps = rows + more[0], stamps + more[1]
            if len(stamps):
                last_received = time.monotonic()
                yield self.clock.stamped(stamps, np.array(rows, dtype=float)[:, columns])
            elif time.monotonic() - last_received > SILENCE_S:
                raise UnavailableError(f"{self._description} has fallen silent. Check the program that sends it")

"""Collects each plate's own force from a recording while it is being analysed, for the dashboard's chart."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sentient.floor.blocks import CONTACT_N, RATE_HZ, Floats, Readings, Samples
from sentient.floor.extraction.sampling import Sampler
from sentient.floor.layout import PlateLayout
from sentient.generated import Trace
from sentient.recordings import Recording
from sentient.web.replies import Plate

# Both were chosen by judgement, to bound the size of the reply.
MAX_POINTS = 4 * 20 * 60 * RATE_HZ
"""The most samples of all plates together: as many as four plates give in 20 minutes."""
_PERIOD_TICKS = 5 * RATE_HZ  # A period of this length is left out of a plate's trace if the plate is empty throughout.


class PlateTraces:
    """The force on each plate or tile at 1 kHz, as it was recorded.

    Attributes:
        recording: The recording to analyse. Whatever is read from it is collected too.
        cut_at_s: The time at which `MAX_POINTS` was reached, or None.
    """

    def __init__(self, recording: Recording) -> None:
        self.recording = replace(recording, read=self._read)
        self.cut_at_s: float | None = None
        self._original = recording
        self._sampler = Sampler(recording.layout)
        self._period: list[Samples] = []
        self._points = 0
        self._parts: list[list[tuple[float, list[Floats]]]] = [[] for _ in recording.layout.neighbours]
        """For each plate, the start time and the periods of each unbroken part of its trace."""
        self._stops = [-1 for _ in self._parts]
        """For each plate, the tick after its last part."""

    def finish(self) -> tuple[Plate, ...]:
        """Return the traces of all that has been read."""
        self._add(self._sampler.finish())
        self._end_period()
        return tuple(
            Plate(name=self._name(index), traces=tuple(_trace(*part) for part in parts))
            for index, parts in enumerate(self._parts)
        )

    def _read(self) -> Iterator[tuple[Readings, float]]:
        for readings, fraction_read in self._original.read():
            if self.cut_at_s is None:
                self._add(self._sampler.feed(readings))
            yield readings, fraction_read

    def _add(self, blocks: list[Samples]) -> None:
        for samples in blocks:
            while len(samples):
                if self._period and (samples.first % _PERIOD_TICKS == 0 or samples.first != self._period[-1].stop):
                    self._end_period()
                stop = (samples.first // _PERIOD_TICKS + 1) * _PERIOD_TICKS
                self._period.append(samples.cut(samples.first, stop))
                samples = samples.cut(stop, samples.stop)

    def _end_period(self) -> None:
        blocks, self._period = self._period, []
        if not blocks or self.cut_at_s is not None:
            return
        samples, layout = Samples.join(blocks), self._original.layout
        forces_n = samples.values[:, ::3] if isinstance(layout, PlateLayout) else layout.loads(samples.values)[0]
        loaded = np.flatnonzero(np.abs(forces_n).max(axis=0) > CONTACT_N).tolist()
        self._points += len(loaded) * len(samples)
        if self._points > MAX_POINTS:
            self.cut_at_s = samples.span_s[0]
            return
        for plate in loaded:
            if self._stops[plate] != samples.first:
                self._parts[plate].append((samples.span_s[0], []))
            self._parts[plate][-1][1].append(forces_n[:, plate].round(1))
            self._stops[plate] = samples.stop

    def _name(self, index: int) -> str:
        """Count plates from 1, as their files do, and tiles and cells from 0, as a layout does."""
        layout = self._original.layout
        if isinstance(layout, PlateLayout):
            return f"Plate {index + 1}"
        return f"Cell {index}" if layout.neighbours.any() else f"Tile {index}"


def _trace(start_s: float, periods: list[Floats]) -> Trace:
    return Trace(start_s=start_s, rate_hz=RATE_HZ, force_n=np.concatenate(periods).tolist())

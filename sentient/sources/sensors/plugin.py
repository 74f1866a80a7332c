"""The driver for a user's own sensor class, which is found through a package entry point."""

from collections.abc import Iterator
from importlib.metadata import entry_points
from threading import Event

import numpy as np

from sentient.errors import InputError, SentientError, UnavailableError
from sentient.floor.blocks import Readings
from sentient.sources.layout_config import LayoutSettings
from sentient.sources.sensors.timeline import SensorClock
from sentient.sources.source import Source
from sentient.sources.source_config import PluginSettings

ENTRY_POINT_GROUP = "sentient.sources"
"""The entry point group in which plugins are declared."""


class PluginSource(Source):
    """A floor's source that wraps a user's class and checks its output.

    The class takes the `options` as keyword arguments, has a method `read(stop)`, and may have two attributes.
    `noisy` says whether a working cell's reading keeps changing on an empty floor, and is true by default.
    `simulated` says that its times need not follow the wall clock, and is false by default.
    The class's times may be on any clock. An `OSError` from it means that its sensor is lost.
    """

    clock: SensorClock

    def __init__(self, settings: PluginSettings, layout: LayoutSettings) -> None:
        self._description = f"the plugin {settings.name}"
        installed = entry_points(group=ENTRY_POINT_GROUP)
        if settings.name not in installed.names:
            known = ", ".join(sorted(installed.names)) or "none"
            advice = f"Install a package that declares it as an entry point in {ENTRY_POINT_GROUP}"
            raise InputError(f"{self._description} is not installed (those that are: {known}). {advice}")
        try:
            self._sensor = installed[settings.name].load()(**settings.options)
        except Exception as error:
            raise InputError(f"{self._description} does not start ({error!r}). Check its options") from error
        self.layout = layout.resolve()
        self.noisy = getattr(self._sensor, "noisy", True)
        self.clock = SensorClock()
        self._simulated = getattr(self._sensor, "simulated", False)

    def read(self, stop: Event) -> Iterator[Readings]:
        self.clock.interrupt()
        try:
            for readings in self._sensor.read(stop):
                yield self._checked(readings)
                if stop.is_set():
                    return
        except SentientError:
            raise
        except OSError as error:
            raise UnavailableError(f"{self._description} lost its sensor: {error}") from None
        except Exception as error:
            raise InputError(f"{self._description} failed ({error!r}). Fix its read method") from error

    def _checked(self, readings: Readings) -> Readings:
        """Validate the shapes of the plugin's readings, and return them on the source's clock."""
        times, values = np.array(readings.time_s, dtype=float), np.array(readings.values, dtype=float)
        if times.ndim != 1 or values.shape != (len(times), self.layout.channels) or not np.isfinite(times).all():
            raise InputError(
                f"{self._description} gave times of shape {times.shape} and values of shape {values.shape}. "
                f"The layout calls for n finite times and values of shape (n, {self.layout.channels})"
            )
        if self._simulated and len(times):
            return self.clock.simulated(times, values)
        return self.clock.stamped(times, values)

"""The driver for the analogue inputs of a National Instruments device, through NI-DAQmx."""

from collections.abc import Iterator
from threading import Event
from typing import Any

import numpy as np

from sentient.errors import InputError, UnavailableError
from sentient.floor.blocks import Readings
from sentient.sources.layout_config import LayoutSettings
from sentient.sources.sensors.timeline import SensorClock
from sentient.sources.source import BLOCK_S, SILENCE_S, Source
from sentient.sources.source_config import NidaqSettings
from sentient.util.extras import import_extra

BUFFER_S = 10
"""How much NI-DAQmx buffers for a slow reader, chosen by judgement. On overflow it fails, and the source restarts."""
_FULL_SCALE = 0.999  # A converter's largest reading is just below its nominal range.


class NidaqSource(Source):
    """A floor's source that reads volts, timed by the device's sample clock."""

    clock: SensorClock

    def __init__(self, settings: NidaqSettings, layout: LayoutSettings) -> None:
        self._settings = settings
        self.layout = layout.model_copy(update={"limit": layout.limit or _saturation_limit(settings, layout)}).resolve()
        self._nidaqmx = import_extra("nidaqmx", "nidaq")
        self.clock = SensorClock()

    def read(self, stop: Event) -> Iterator[Readings]:
        errors = self._nidaqmx.errors
        self.clock.interrupt()
        try:
            with self._nidaqmx.Task() as task:
                yield from self._acquire(task, self._configure(task), stop)
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
            raise InputError(f"{error} The command `python -m nidaqmx installdriver` installs the driver") from None
        except errors.Error as error:
            raise UnavailableError(f"{self._settings.channels}: {' '.join(str(error).split())}") from None

    def _configure(self, task: Any) -> float:
        """Set up the task, and return the actual sample rate, which the device may have rounded."""
        settings, constants = self._settings, self._nidaqmx.constants
        task.ai_channels.add_ai_voltage_chan(
            settings.channels,
            terminal_config=constants.TerminalConfiguration[settings.wiring.upper()],
            min_val=-settings.range_v,
            max_val=settings.range_v,
        )
        if task.number_of_channels != self.layout.channels:
            cause = f"{settings.channels} is {task.number_of_channels} channels and the layout has"
            raise InputError(f"{cause} {self.layout.channels}. Make them agree")
        task.timing.cfg_samp_clk_timing(
            settings.rate_hz,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=max(round(BUFFER_S * settings.rate_hz), 2),
        )
        return float(task.timing.samp_clk_rate)

    def _acquire(self, task: Any, rate_hz: float, stop: Event) -> Iterator[Readings]:
        least_rows, samples_read = max(round(BLOCK_S * rate_hz), 1), 0
        task.start()
        while not stop.is_set():
            rows = max(task.in_stream.avail_samp_per_chan, least_rows)
            volts = task.read(number_of_samples_per_channel=rows, timeout=SILENCE_S)
            values = np.array(volts, dtype=float).reshape(self.layout.channels, rows).T
            yield self.clock.stamped((samples_read + np.arange(rows)) / rate_hz, values)
            samples_read += rows


def _saturation_limit(settings: NidaqSettings, layout: LayoutSettings) -> float | None:
    """Return the voltage at which a cell counts as saturated. Plates have no such limit."""
    return None if layout.plates else _FULL_SCALE * settings.range_v

"""The `source:` section of a floor or a wearable in nameserver.yml, with one class for each type of source.

This module describes only that section. `sentient.site.config` describes the whole site file, and uses these classes
for it. `sentient.util.yaml_models` holds the base classes and field types of all of Sentient's YAML files.
"""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sentient.util.yaml_models import Host, Index, Name, Port, Positive, YamlModel

Pick = Annotated[tuple[Index, ...], Field(min_length=1)] | None
"""Which of a sensor's values are the floor's channels, counted from 0, in the layout's order."""


class ReplaySettings(YamlModel):
    """A recording that is played as if it were live, `speed` times faster than real time."""

    type: Literal["replay"]
    file: Path
    speed: Positive = 1.0
    loop: bool = False
    rate_hz: Positive | None = None
    """The sample rate, for a file that has no times."""


class FloorReplaySettings(ReplaySettings):
    """A floor's recording. The further keys name its columns and units, as `ColumnOptions` describes."""

    time_column: Name | None = None
    time_unit: Name | None = None
    force_columns: Name | Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    force_unit: Name | None = None
    force_zero: Name | tuple[float, ...] | None = None
    centre_columns: Name | Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    centre_unit: Name | None = None


class SimulatorSettings(YamlModel):
    """The simulator's endless routine, played `speed` times faster than real time."""

    type: Literal["simulator"]
    seed: Index = 0
    people: Annotated[int, Field(ge=1, le=4, strict=True)] = 1
    speed: Positive = 1.0


class LineSettings(YamlModel):
    """The settings that are common to devices that send one line of numbers for each reading."""

    time: Literal["s", "ms", "us"] | None = None
    """The unit of the device's timestamp, if each line starts with one."""
    pick: Pick = None


class SerialSettings(LineSettings):
    """A device that sends lines of numbers over a serial port."""

    type: Literal["serial"]
    port: Name
    baud: Annotated[int, Field(gt=0, lt=2**31)] = 115200


class TcpSettings(LineSettings):
    """A device that listens on a TCP port, and sends lines of numbers to the client that connects."""

    type: Literal["tcp"]
    host: Host
    port: Port


class WiiSettings(YamlModel):
    """A Wii Balance Board."""

    type: Literal["wii"]
    device: Path | None = None
    """The board's Bluetooth address or, on Linux, its input device. It is needed only if several are connected."""

    @field_validator("device", mode="before")
    @classmethod
    def _refuse_number(cls, device: object) -> object:
        if isinstance(device, int | float):  # YAML reads an address without letters, such as 34:12:…, in base 60.
            raise ValueError("is read as a number. Put the address in quotes")
        return device


class NidaqSettings(YamlModel):
    """The analogue inputs of a National Instruments device. `channels` is in NI's notation, such as `Dev1/ai0:3`."""

    type: Literal["nidaq"]
    channels: Name
    rate_hz: Positive = 1000.0
    range_v: Positive = 10.0
    """The inputs measure from minus this voltage to plus this voltage."""
    wiring: Literal["default", "diff", "rse", "nrse", "pseudo_diff"] = "default"


class LslSettings(YamlModel):
    """A Lab Streaming Layer stream, found by its name."""

    type: Literal["lsl"]
    name: Name
    pick: Pick = None


class PluginSettings(YamlModel):
    """A user's class, found by the name of its entry point and created with `options` as keyword arguments."""

    type: Literal["plugin"]
    name: Name
    options: dict[str, Any] = {}


SourceSettings = Annotated[
    FloorReplaySettings
    | SimulatorSettings
    | SerialSettings
    | TcpSettings
    | WiiSettings
    | NidaqSettings
    | LslSettings
    | PluginSettings,
    Field(discriminator="type"),
]
"""The settings of any source of a floor, selected by the key `type`."""


class NamedLineSettings(LineSettings):
    """The line settings of a wearable, which must also name its channels."""

    channels: Annotated[tuple[Name, ...], Field(min_length=1, max_length=256)]
    """The name and unit of each number, written like the column headings of a file, such as `ax (g)`."""

    @model_validator(mode="after")
    def _check_one_name_per_value(self) -> Self:
        if self.pick and len(self.pick) != len(self.channels):
            raise ValueError(f"pick names {len(self.pick)} values and channels {len(self.channels)}. Make them agree")
        return self


class WearableSerialSettings(NamedLineSettings, SerialSettings):
    """A wearable that sends lines of numbers over a serial port."""


class WearableTcpSettings(NamedLineSettings, TcpSettings):
    """A wearable that sends lines of numbers over TCP."""


class SensorLoggerSettings(YamlModel):
    """A phone that runs the Sensor Logger app. The site listens for its messages on `host` and `port`."""

    type: Literal["sensor_logger"]
    host: Host = "127.0.0.1"
    port: Port = 8000


WearableSourceSettings = Annotated[
    ReplaySettings | WearableSerialSettings | WearableTcpSettings | SensorLoggerSettings, Field(discriminator="type")
]
"""The settings of any source of a wearable, selected by the key `type`."""

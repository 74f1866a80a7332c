"""What the programs of wearables leave unsaid in their tables: clocks, sensors and units."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from sentient.errors import InputError
from sentient.floor.blocks import Floats
from sentient.recordings.tables import Table, Timing, find_timing
from sentient.recordings.tables.timing import stated_rate
from sentient.recordings.wearables.channels import own_name, sensed, steady_part
from sentient.wearables.signal import STANDARD_GRAVITY_MS2

_PACKETS, _TICKS = 2**16, 2**32  # Where Xsens's two counters start again.
_WATCH = {"rotationrate": "gyr {} (rad/s)", "gravity": "gravity {} (g)", "acceleration": "linear acc {} (g)"}
_SENSOR_LOGGER = {  # By a word of the file's name, the heading of its columns x, y and z.
    "gyro": "gyr {} (rad/s)",
    "gravity": "gravity {} (m/s2)",
    "magnet": "mag {} (ut)",
    "accelerometeruncalibrated": "acc {}",  # In g on an iPhone.
    "accel": "acc {} (m/s2)",
}


@dataclass(frozen=True)
class Clock:
    """Where a file's time 0 lies on a clock that several devices share."""

    origin_s: float
    period_s: float = 1e12
    """After which that clock starts again."""

    def after(self, other: "Clock") -> float:
        return (self.origin_s - other.origin_s + self.period_s / 2) % self.period_s - self.period_s / 2


@dataclass(frozen=True)
class Device:
    format: str
    headings: list[str]
    """With what the program leaves out."""
    timing: Timing
    clock: Clock | None = None
    assumptions: list[str] = field(default_factory=list)


def identify_device(table: Table, rate_hz: float | None) -> Device:
    headings = [_with_unit(column.heading, column.stated) for column in table.columns]
    names = [own_name(heading) for heading in headings]
    if {"packetcounter", "sampletimefine"} & set(names) or {"counter", "acc_x", "gyr_x"} <= set(names):
        return _xsens(table, headings, names, rate_hz)
    timing = find_timing(table, table.columns, rate_hz)
    if {"time", "seconds_elapsed"} <= set(names):
        return _sensor_logger(table, headings, names, timing)
    spelt = [heading for heading in headings if re.search(r"[xyzXYZ] \((m/s\^2|rad/s)\)$", heading)]
    phyphox = len(spelt) == 3 and headings[0].endswith(" (s)") and len(headings) <= 5
    return Device("phyphox" if phyphox else "table", headings, timing)


def _with_unit(heading: str, unit: str) -> str:
    """A unit from a row of its own joins the heading of an inertial column."""
    return f"{heading} ({unit})" if unit and sensed(f"{heading} ({unit})") else heading


def _xsens(table: Table, headings: list[str], names: list[str], rate_hz: float | None) -> Device:
    """MT Manager ticks at 10 kHz and gives rad/s. A DOT ticks at 1 MHz and gives °/s."""
    stated, dot = stated_rate(table), "devicetag" in table.facts
    ticks = _counter(table, names, "sampletimefine")
    if ticks is not None:
        dot = dot or bool(np.nanmedian(np.diff(table.first([ticks])[:, 0])) > 2000)
        timing, clock = _unwrapped(table, ticks, _TICKS, 1e6 if dot else 1e4, stated)
    elif (packets := _counter(table, names, "packetcounter", "counter")) is None:
        timing, clock = find_timing(table, table.columns, rate_hz), None
    elif rate := stated or rate_hz:
        timing, clock = _unwrapped(table, packets, _PACKETS, rate, rate)
    else:
        raise InputError(f"{table.name}: it counts its packets and states no rate. Give the sample rate with --rate HZ")
    units = {"acc": "m/s2", "freeacc": "m/s2", "gyr": "deg/s" if dot else "rad/s"}
    for index, name in enumerate(names):
        if (found := re.fullmatch(r"([a-z]+)_[xyz]", name)) and found[1] in units:
            headings[index] += f" ({units[found[1]]})"
    return Device("xsens", headings, timing, clock)


def _counter(table: Table, names: list[str], *wanted: str) -> int | None:
    indices = (index for index, name in enumerate(names) if name in wanted and table.columns[index].kind == "n")
    return next((index for index in indices if np.diff(table.first([index])[:, 0]).any()), None)


def _unwrapped(table: Table, index: int, period: int, per_s: float, rate_hz: float | None) -> tuple[Timing, Clock]:
    """Times from 0 by a counter that wraps. Lost packets leave gaps."""
    first = float(table.first([index])[0, 0])

    def seconds(whole: Floats) -> Floats:
        counts = whole[:, 0] - first
        counts[np.isfinite(counts)] = np.unwrap(counts[np.isfinite(counts)], period=period)
        return counts / per_s

    note = f"times count from 0 by column {table.columns[index].heading!r}, at {per_s:.10g} a second"
    return Timing((index,), seconds, rate_hz, (note,)), Clock(first / per_s, period / per_s)


def _sensor_logger(table: Table, headings: list[str], names: list[str], timing: Timing) -> Device:
    """Its columns are a bare x, y and z: only the file's name tells the sensor."""
    stamp_ns, elapsed_s = table.first([names.index("time"), names.index("seconds_elapsed")])[0]
    assumptions = []
    if set("xyz") <= set(names):
        axes, file = [names.index(axis) for axis in "xyz"], PurePath(table.name).name.lower()
        form = next((form for word, form in _SENSOR_LOGGER.items() if word in file), None)
        if not form and 0.7 < steady_part(table.first(axes)) / STANDARD_GRAVITY_MS2 < 1.3:
            form = _SENSOR_LOGGER["accel"]
            assumptions.append("x, y, z: read as an accelerometer in m/s², by the size of gravity")
        elif not form:
            table.warnings.append("its name does not tell its sensor. Give it back the app's, such as Gyroscope.csv")
        for index in axes:
            headings[index] = (form or "{}").format(names[index])
    for index, name in enumerate(names):  # A watch or headphones: all sensors in one file, accelerations in g.
        if found := re.fullmatch(r"(rotationrate|gravity|acceleration)([xyz])", name):
            headings[index] = _WATCH[found[1]].format(found[2])
    timing = Timing(timing.columns, timing.convert)
    return Device("sensor_logger", headings, timing, Clock(stamp_ns / 1e9 - elapsed_s), assumptions)

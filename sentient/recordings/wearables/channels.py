"""Gives a wearable's columns their common names, and brings them to SI units."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sentient.floor.blocks import Floats
from sentient.recordings.tables.names import plain
from sentient.wearables.signal import STANDARD_GRAVITY_MS2 as G

_UNITS = {  # By the pattern of its spellings: what a unit measures, and its size in SI.
    r"m ?(/ ?s(ec)? ?\^?2|/s/s|[ *·]?s\^?[-\u2212]?2|ps2|ss)|м/\u0441\^?2": ("acc", 1.0),
    r"g|g's": ("acc", G),
    r"mg": ("acc", G / 1000),
    r"rad(ians?)? ?(/ ?s(ec)?|s|ps|s\^?[-\u2212]1)|\u0440\u0430д/\u0441": ("gyr", 1.0),
    r"(deg(rees?)?|grad|°) ?(/ ?s(ec)?|s|ps)|dps": ("gyr", math.pi / 180),
}
_ENDINGS = {"acc": "ms2", "linear_acc": "ms2", "gravity": "ms2", "gyr": "rads"}
_WORDS = {
    "gravity": r"grav\w*|schwerkraft",
    "gyr": r"g[iy]r\w*|rotationrate|angular\w*|angvel|drehrate|winkelgeschwindigkeit|omega",
    "acc": r"acc|accl|acc?el\w*|beschleunigung\w*|versnelling|gf",
    "linear": r"lin|line[ae]\w*|free|user|without|ohne",
    "thigh": r"thigh|upperleg|femur|oberschenkel|cuisse|muslo",
    "shin": r"shin|shank|lowerleg|calf|tibia|unterschenkel",
}
_SHORT = {"a": "acc", "g": "gyr", "w": "gyr"}  # As in ax and gx.
_JOINED = re.compile(r"(a|g|w|gf|acc|accel|gyr|gyro)([xyz])")
_FASTEST_RADS = 35.0  # The range of the widest gyroscopes, 2000 °/s.
_STEADY_ROWS = 50  # Over about a second, movement averages out and gravity stays.


@dataclass(frozen=True)
class Sensed:
    """What an inertial column holds."""

    quantity: str
    """One of `acc`, `linear_acc`, `gravity` and `gyr`."""
    axis: str
    scale: float | None
    """None if no unit is stated."""
    segment: str = ""
    others: str = ""
    """The heading's other words, which tell two devices in one file apart."""

    @property
    def name(self) -> str:
        return "_".join(filter(None, (self.segment, self.quantity, self.axis, _ENDINGS[self.quantity])))


def own_name(heading: str) -> str:
    return "_".join(re.findall(r"\w+", heading.lower()))


def segment(text: str) -> str:
    """`thigh` or `shin` if a heading or a file's name speaks of just one of them, else ""."""
    found = [part for part in ("thigh", "shin") if any(re.fullmatch(_WORDS[part], word) for word in _words(text))]
    return found[0] if len(found) == 1 else ""


def sensed(heading: str) -> Sensed | None:
    """From `Acc_X`, `gz (deg/s)`, `Gyroskop y (rad/s)` or, in any language, an axis and a unit."""
    heading, quantity, scale = _without_unit(heading)
    words = [part for word in _words(heading) for part in _parted(word)]
    kinds = {word: kind for kind, pattern in _WORDS.items() for word in words if re.fullmatch(pattern, word)}
    axes = [word for word in words if word in ("x", "y", "z")]
    named = next((kind for kind in ("gravity", "gyr", "acc") if kind in kinds.values()), None)
    if named == "gyr" and "acc" in kinds.values():  # An angular acceleration.
        return None
    if "ref" in words or len(axes) > 1 or not (quantity or named) or not (axes or segment(heading) or scale):
        return None
    if not (axes or named) and scale in (G, G / 1000):  # Grams.
        return None
    quantity = named if named == "gravity" or not quantity else quantity
    if quantity == "acc" and "linear" in kinds.values():
        quantity = "linear_acc"
    others = "_".join(word for word in words if word not in kinds and word not in axes)
    return Sensed(str(quantity), "".join(axes), scale, segment(heading), others)


def name_channels(headings: Sequence[str], values: Floats) -> tuple[tuple[str, ...], Floats, list[str]]:
    """The channels, their values in SI units, and what had to be assumed. A sensor's magnitude is left out."""
    sensors: dict[Sensed, dict[int, Sensed]] = defaultdict(dict)
    for index, heading in enumerate(headings):
        if found := sensed(heading):
            sensors[replace(found, axis="")][index] = found
    with_axes = {sensor.scale for sensor, columns in sensors.items() if any(each.axis for each in columns.values())}
    names, values, assumptions = dict(enumerate(map(own_name, headings))), values.copy(), []
    settled: dict[int, Sensed] = {}
    for sensor, columns in sensors.items():
        for index in [at for at, each in columns.items() if not (each.axis or each.segment)]:
            if sensor.scale in with_axes:
                del columns[index], names[index]
        if not columns:
            continue
        sure = all(names[index].endswith(each.name) for index, each in columns.items())
        quantity, scale, note = (sensor.quantity, 1.0, "") if sure else _judge(sensor, values[:, list(columns)])
        if note:
            assumptions.append(f"{', '.join(headings[index] for index in columns)}: {note}")
        if quantity:
            values[:, list(columns)] *= scale
            settled |= {index: replace(each, quantity=quantity) for index, each in columns.items()}
    namesakes = Counter(each.name for each in settled.values())
    for index, each in settled.items():
        names[index] = f"{each.others}_{each.name}" if each.others and namesakes[each.name] > 1 else each.name
    return _distinct(list(names.values())), values[:, list(names)], assumptions


def steady_part(values: Floats) -> float:
    """The usual length of a vector once its quick changes are averaged out: gravity, if an accelerometer has it."""
    whole = values[np.isfinite(values).all(axis=1)]
    if not len(whole):
        return 0.0
    parts = np.array_split(whole, max(len(whole) // _STEADY_ROWS, 1))
    return float(np.median([np.linalg.norm(part.mean(axis=0)) for part in parts]))


def _judge(sensor: Sensed, values: Floats) -> tuple[str | None, float, str]:
    """A sensor's quantity and scale, with a note where its values had to decide. Raw counts have no quantity."""
    counts = (None, 1.0, "no unit, and too large for any: left as they are. Convert them, and state the unit")
    if sensor.quantity == "gyr":
        if sensor.scale:
            return "gyr", sensor.scale, ""
        fastest = np.nanpercentile(np.abs(values), 99.9)
        if fastest <= _FASTEST_RADS:
            return "gyr", 1.0, "no unit: read as rad/s, by their size"
        return ("gyr", math.pi / 180, "no unit: read as °/s, by their size") if fastest < 2001 else counts
    if sensor.quantity == "linear_acc" or values.shape[1] < 3:
        return sensor.quantity, sensor.scale or 1.0, "" if sensor.scale else "no unit: read as m/s²"
    steady = steady_part(values)
    if sensor.scale:
        if steady * sensor.scale > G / 2:
            return sensor.quantity, sensor.scale, ""
        return "linear_acc", sensor.scale, "gravity is not in them"
    for unit, scale in (("m/s²", 1.0), ("g", G), ("mg", G / 1000)):
        if G / 2 < steady * scale < 2 * G:
            return sensor.quantity, scale, f"no unit: read as {unit}, by the size of gravity"
    return ("linear_acc", 1.0, "no unit, and gravity is not in them: read as m/s²") if steady < G else counts


def _without_unit(heading: str) -> tuple[str, str | None, float | None]:
    for start in (found.end() for found in re.finditer(r"[\s_(\[{/,]", heading[:200])):
        ending = plain(heading[start:200]).replace("_", " ").strip(" ()[]{}")
        for pattern, (quantity, scale) in _UNITS.items():
            if re.fullmatch(pattern, ending):
                return heading[:start], quantity, scale
    return heading[:200], None, None


def _words(text: str) -> list[str]:
    spaced = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    return re.findall(r"[a-z]+|\d+|[^\W\d_a-z]+", re.sub(r"(upper|lower|rotation)[\W_](leg|rate)", r"\1\2", spaced))


def _parted(word: str) -> tuple[str, ...]:
    return (_SHORT.get(found[1], found[1]), found[2]) if (found := _JOINED.fullmatch(word)) else (word,)


def _distinct(names: list[str]) -> tuple[str, ...]:
    return tuple(f"{name}_{n + 1}" if (n := names[:at].count(name)) else name for at, name in enumerate(names))

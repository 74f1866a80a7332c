"""Printing of movements and events, as text or as JSON. Results go to stdout, and notices to stderr."""

import json
import sys
import time
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sentient.util.text import one_line

if TYPE_CHECKING:
    from sentient.generated import Event, Movement

_MIN_UNIX_TIME_S = 1e9
"""A time from this one (September 2001) on is shown as a date, and an earlier one as seconds into a recording."""
_UNITS = {
    "_m_s": ("m/s", 2),
    "_n_s": ("N/s", 0),
    "_m2": ("m²", 5),
    "_rad": ("rad", 2),
    "_kg": ("kg", 1),
    "_hz": ("Hz", 2),
    "_s": ("s", 3),
    "_m": ("m", 3),
    "_n": ("N", 0),
    "_w": ("W", 0),
}
"""The unit and the number of decimal places for each suffix of an attribute's name. The first match is used."""
_HEADLINE_MEASURES = {
    "jump": ("height_m", "flight_time_s", "form", "distance_m"),
    "step": ("foot", "gait", "length_m", "cadence_hz"),
}
"""The measures that the text output shows for the types that have too many for one line."""


def printable(text: object) -> str:
    """Return text of several lines, with the control characters within each line escaped."""
    return "\n".join(map(one_line, str(text).split("\n")))


def print_lines(lines: Iterable[str]) -> None:
    """Print each text on one line, whatever characters it holds."""
    for line in lines:
        print(one_line(line), flush=True)


def notice(message: object) -> None:
    """Print a message to stderr, on one line."""
    print(one_line(message), file=sys.stderr, flush=True)


def print_error(error: object) -> None:
    """Print an error to stderr."""
    notice(f"error: {error}")


def print_json(row: Mapping[str, Any]) -> None:
    """Print one JSON object on one line."""
    print(json.dumps(row, allow_nan=False), flush=True)


def print_movement(movement: "Movement", as_json: bool) -> None:
    """Print a movement on one line, as JSON or as text."""
    if as_json:
        print_json(movement.to_dict())
    else:
        print(describe(movement), flush=True)


def print_event(event: "Event", as_json: bool) -> None:
    """Print an event on one line, as JSON or as text."""
    if as_json:
        print_json(event.to_dict())
    else:
        print(describe_event(event), flush=True)


def describe_event(event: "Event") -> str:
    """Return a line of text with an event's sequence number, kind and movement."""
    return f"{event.seq or '':>5} {event.kind:<8}{describe(event.movement) if event.movement else ''}"


def describe(movement: "Movement") -> str:
    """Return a line of text with a movement's time, source, person, type, duration and main measures."""
    if movement.start_s < _MIN_UNIX_TIME_S:
        when = f"{movement.start_s:8.2f} s"
    else:
        when = f"{_time_of_day(movement.start_s)}  {movement.source}"
    who = movement.person or (f"#{movement.track.rpartition('-')[2]}" if movement.track else "-")
    what, details = movement.type, describe_measures(movement)
    if movement.type == "unknown" and not movement.track and "gap" in movement.flags:
        what, details = "gap", "movements may be missing"
    return one_line(f"{when}  {who:<4} {what:<10}{movement.end_s - movement.start_s:6.2f} s  {details}").rstrip()


def describe_measures(movement: "Movement") -> str:
    """Return the known measures that are specific to a movement's type, followed by its flags, as text."""
    from sentient.generated import Movement
    from sentient.schema.values import members

    row = movement.to_dict()
    names = _HEADLINE_MEASURES.get(movement.type) or [name for name in row if name not in members(Movement)]
    known = [_format_measure(name, row[name]) for name in names if isinstance(row.get(name), int | float | str)]
    return ", ".join([*known, *(f"({flag})" for flag in movement.flags)])


def _format_measure(name: str, value: float | str) -> str:
    if isinstance(value, bool):
        return name.replace("_", " ") + (" yes" if value else " no")
    if isinstance(value, float):
        for suffix, (unit, decimals) in _UNITS.items():
            if name.endswith(suffix):
                return f"{name.removesuffix(suffix).replace('_', ' ')} {value:.{decimals}f} {unit}"
        value = f"{value:.3g}"
    return f"{name.replace('_', ' ')} {value}"


def _time_of_day(unix_s: float) -> str:
    try:
        return f"{time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(unix_s))}.{int(unix_s % 1 * 100):02}"
    except (OverflowError, OSError, ValueError):  # A file's clock may be far outside the calendar.
        return f"{unix_s:.2f} s"

"""The replies that HTTP adds to the IDL's own structs. Their docstrings go into /openapi.json."""

from dataclasses import dataclass

from sentient.generated import Change, FloorLayout, Movement, Occupant, Trace
from sentient.schema import Value


@dataclass(frozen=True, kw_only=True)
class Refusal(Value):
    """Why a request failed."""

    error: str


@dataclass(frozen=True, kw_only=True)
class Gap(Value):
    """The events that a reader asked for are gone, or were never in this database."""

    seq: int
    """The stream goes on after this number."""


@dataclass(frozen=True, kw_only=True)
class Floor(Value):
    """One floor of the site."""

    name: str
    layout: FloorLayout


@dataclass(frozen=True, kw_only=True)
class Floors(Value):
    """Every floor of the site."""

    floors: tuple[Floor, ...]


@dataclass(frozen=True, kw_only=True)
class Contact(Value):
    """One contact with the floor, with a value for each sample."""

    force_n: tuple[float, ...]
    x_m: tuple[float | None, ...]
    """The centre of pressure; null without load, or where the sensor gives no place."""
    y_m: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class LiveForces(Value):
    """One track's vertical forces, evenly sampled from start_s."""

    track: str
    start_s: float
    rate_hz: float
    contacts: tuple[Contact, ...]
    last: bool
    """The track ends with these samples."""


@dataclass(frozen=True, kw_only=True)
class ChangePage(Value):
    """The next changes of the world, if there are any."""

    changes: tuple[Change, ...]


@dataclass(frozen=True, kw_only=True)
class Identified(Value):
    """Who a report was taken to mean."""

    occupant: Occupant | None
    """Null if nobody was near enough."""


@dataclass(frozen=True, kw_only=True)
class Analysis(Value):
    """What a recording holds. Times are the file's own."""

    file: str
    movements: tuple[Movement, ...]
    """With their details."""
    traces: tuple[Trace, ...]
    """The total force of each track, thinned out for drawing."""
    warnings: tuple[str, ...]
    """What of the file was left out."""

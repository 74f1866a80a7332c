"""The replies of the HTTP API that are not defined in the IDL.

The class names are public, as the names of schemas in /openapi.json. The docstrings appear there too.
"""

from dataclasses import dataclass

from sentient.generated import Change, FloorLayout, Movement, Occupant, Trace
from sentient.schema import Value


@dataclass(frozen=True, kw_only=True)
class Refusal(Value):
    """The reply to a request that failed."""

    error: str
    """The cause, as a message for people."""


@dataclass(frozen=True, kw_only=True)
class Gap(Value):
    """A notice that events which the client asked for have been deleted, or were never in this database."""

    seq: int
    """The stream continues with the event after this number."""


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
    """One contact with the floor, such as a foot. Each array has one value for each sample."""

    force_n: tuple[float, ...]
    x_m: tuple[float | None, ...]
    """The centre of pressure. It is null when there is no load, or if the sensor does not measure position."""
    y_m: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class LiveForces(Value):
    """The vertical forces of one tracked person, sampled at rate_hz from start_s on."""

    track: str
    start_s: float
    rate_hz: float
    contacts: tuple[Contact, ...]
    last: bool
    """Whether the track ends with these samples."""


@dataclass(frozen=True, kw_only=True)
class ChangePage(Value):
    """The next changes of the world model. The list is empty if there are none."""

    changes: tuple[Change, ...]


@dataclass(frozen=True, kw_only=True)
class Identified(Value):
    """The result of reporting a person's identity."""

    occupant: Occupant | None
    """The occupant who was given the name, or null if nobody was near enough."""


@dataclass(frozen=True, kw_only=True)
class Plate(Value):
    """The vertical force that one plate or tile recorded, before its zero is corrected."""

    name: str
    traces: tuple[Trace, ...]
    """The parts of the recording in which it carried a load."""


@dataclass(frozen=True, kw_only=True)
class Analysis(Value):
    """The movements in an uploaded recording. Times are on the recording's own clock."""

    file: str
    movements: tuple[Movement, ...]
    """The movements, with their details such as force traces."""
    traces: tuple[Trace, ...]
    """The total force of each track. It is downsampled for drawing, unless detail was asked for."""
    warnings: tuple[str, ...]
    """Messages about the parts of the file that were left out."""
    plates: tuple[Plate, ...] = ()
    """Each plate's own force, if detail was asked for."""

"""The query parameters of the routes. Their descriptions appear in /openapi.json.

An unknown parameter is refused, because ignoring a misspelt filter would silently return everything.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from sentient.generated import MAX_PAGE, Area, EventKind, Filter, Query
from sentient.util.commas import split_commas

Seq = Annotated[int, Field(ge=0, lt=2**63)]
"""The sequence number of an event or a change, which the database stores as a signed 64-bit integer."""
_CommaSeparated = BeforeValidator(split_commas)


class _Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class MovementFilter(_Parameters):
    """The parameters that select stored movements, and give their order."""

    type: Annotated[list[str], _CommaSeparated] = Field([], description="Only movements of these types, such as jump.")
    source: str | None = Field(None, description="Only movements from this floor or wearable.")
    person: str | None = Field(None, description="Only movements of the person with exactly this name.")
    track: str | None = Field(None, description="Only movements of this track, which is one person's stay on a floor.")
    related_to: str | None = Field(None, description="Only the run of related movements that holds this movement id.")
    from_s: float | None = Field(None, description="Only movements that start at this Unix time or later.")
    to_s: float | None = Field(None, description="Only movements that start before this Unix time.")
    within: Annotated[list[float], _CommaSeparated] = Field(
        [], description="Only movements in this rectangle: min_x_m,min_y_m,max_x_m,max_y_m."
    )
    order: Literal["oldest", "newest"] = Field("oldest", description="Which movements come first, by their start.")

    @field_validator("within")
    @classmethod
    def _check_rectangle(cls, values: list[float]) -> list[float]:
        if values and (len(values) != 4 or values[0] > values[2] or values[1] > values[3]):
            raise ValueError("give min_x_m,min_y_m,max_x_m,max_y_m")
        return values

    def to_query(self) -> Query:
        """Return the repository's query for these parameters."""
        area = None
        if self.within:
            min_x_m, min_y_m, max_x_m, max_y_m = self.within
            area = Area(min_x_m=min_x_m, min_y_m=min_y_m, max_x_m=max_x_m, max_y_m=max_y_m)
        return Query(
            types=tuple(self.type) or None,
            source=self.source,
            person=self.person,
            track=self.track,
            related_to=self.related_to,
            from_s=self.from_s,
            to_s=self.to_s,
            within=area,
            newest_first=self.order == "newest",
        )


class MovementParameters(MovementFilter):
    """The parameters of `GET /api/movements`."""

    limit: int = Field(100, ge=1, le=MAX_PAGE, description="The most movements in the page.")
    cursor: str | None = Field(None, description="The previous page's cursor. Keep the other parameters the same.")


class EventParameters(_Parameters):
    """The parameters of `GET /api/events`."""

    type: Annotated[list[str], _CommaSeparated] = Field([], description="Only events about these movement types.")
    kind: Annotated[list[EventKind], _CommaSeparated] = Field([], description="Only events of these kinds.")
    source: list[str] = Field([], description="Only events from these floors and wearables.")
    since: Seq | None = Field(None, description="Begin with the stored events after this number.")
    complete: bool = Field(False, description="Give each movement once, in the first event with its final measures.")

    def to_filter(self) -> Filter:
        """Return the event filter for these parameters."""
        return Filter(
            types=tuple(self.type) or None,
            kinds=tuple(self.kind) or None,
            sources=tuple(self.source) or None,
            complete=self.complete or None,
        )


class ForceParameters(_Parameters):
    """The parameters of `GET /api/forces`."""

    floor: str = Field(description="The name of the floor.")


class ControlParameters(_Parameters):
    """The parameters of `GET /api/controls`."""

    floor: str | None = Field(None, description="Only the players on this floor.")
    facing: float = Field(90, description="Where the screen is, in degrees anticlockwise from the floor's x axis.")


class SnapshotParameters(_Parameters):
    """The parameters of `GET /api/occupants`."""

    at_s: float | None = Field(None, description="Show the world at this earlier Unix time instead of now.")


class ChangeParameters(_Parameters):
    """The parameters of `GET /api/changes` and `GET /api/changes/page`."""

    since: Seq | None = Field(
        None, description="Begin after this seq of a snapshot or a change. Without it, a reset comes first."
    )


class UploadParameters(_Parameters):
    """The parameters of `POST /api/analyse`."""

    name: str = Field("upload", min_length=1, max_length=255, description="The name to use for the file in the reply.")
    rate_hz: float | None = Field(None, ge=1, description="The sample rate of a file that does not state one.")
    time_column: str | None = Field(None, description="The column of times, by its heading or its number from 1.")
    time_unit: str | None = Field(None, description="The unit of time: s, ms, us, ns or min.")
    force_columns: list[str] | None = Field(
        None, description="Each plate's column of vertical force, with commas between. A+B makes one plate of two."
    )
    force_unit: str | None = Field(
        None, description="N, daN, kN, kg or lb, or the newtons that one volt or count stands for."
    )
    force_zero: str | None = Field(
        None, description="What an empty plate reads in the file: one number, or one for each column."
    )
    centre_columns: list[str] | None = Field(None, description="The x and y columns of each centre of pressure.")
    centre_unit: str | None = Field(None, description="m, cm, mm or in, or the metres that one unit stands for.")
    floor: str | None = Field(None, description="Use this floor's model instead of the shipped one.")
    detail: bool = Field(False, description="Give every sample of the traces, and each plate's own force too.")

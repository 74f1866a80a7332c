"""The query parameters of the routes. An unknown one is refused, so that a misspelt filter never passes for none."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from sentient.generated import MAX_PAGE, Area, EventKind, Filter, Query

Seq = Annotated[int, Field(ge=0, lt=2**63)]
_Split = BeforeValidator(lambda values: [part for value in values for part in value.split(",")])


class _Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class MovementParameters(_Parameters):
    type: str | None = Field(None, description="A type's name, such as jump.")
    source: str | None = Field(None, description="A floor's or a wearable's name.")
    from_s: float | None = Field(None, description="They start at this Unix time or later.")
    to_s: float | None = Field(None, description="They start before this Unix time.")
    within: Annotated[list[float], _Split] = Field([], description="min_x_m,min_y_m,max_x_m,max_y_m")
    order: Literal["oldest", "newest"] = Field("oldest", description="Which start comes first.")
    limit: int = Field(100, ge=1, le=MAX_PAGE, description="The most movements in the page.")
    cursor: str | None = Field(None, description="From the page before, with the other parameters as they were.")

    @field_validator("within")
    @classmethod
    def _rectangle(cls, values: list[float]) -> list[float]:
        if values and (len(values) != 4 or values[0] > values[2] or values[1] > values[3]):
            raise ValueError("give min_x_m,min_y_m,max_x_m,max_y_m")
        return values

    def query(self) -> Query:
        edges = self.within
        area = Area(min_x_m=edges[0], min_y_m=edges[1], max_x_m=edges[2], max_y_m=edges[3]) if edges else None
        return Query(
            type=self.type,
            source=self.source,
            from_s=self.from_s,
            to_s=self.to_s,
            within=area,
            newest_first=self.order == "newest",
        )


class EventParameters(_Parameters):
    type: Annotated[list[str], _Split] = Field([], description="Any of these types.")
    kind: Annotated[list[EventKind], _Split] = Field([], description="Any of these kinds.")
    source: list[str] = Field([], description="Any of these floors and wearables.")
    since: Seq | None = Field(None, description="Begin with the stored events after this number.")

    def filter(self) -> Filter:
        return Filter(
            types=tuple(self.type) or None, kinds=tuple(self.kind) or None, sources=tuple(self.source) or None
        )


class ForceParameters(_Parameters):
    floor: str = Field(description="A floor's name.")


class SnapshotParameters(_Parameters):
    at_s: float | None = Field(None, description="An earlier Unix time, in place of now.")


class ChangeParameters(_Parameters):
    since: Seq | None = Field(None, description="A snapshot's seq, or a change's. Without it a reset comes first.")


class UploadParameters(_Parameters):
    name: str = Field("upload", min_length=1, max_length=255, description="What the reply calls the file.")
    rate_hz: float | None = Field(None, ge=1, description="The sample rate of a file that holds none.")
    floor: str | None = Field(None, description="Use this floor's model in place of the shipped one.")

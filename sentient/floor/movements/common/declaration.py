"""`MovementType`, which holds everything that is particular to one type of movement."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from sentient.floor.blocks import Floats, Forces
from sentient.floor.movements.common.grammar import Condition, Role
from sentient.floor.movements.common.labels import LabelledSpan, Segment
from sentient.floor.movements.common.observation import Observation
from sentient.generated import Movement, Posture

Attributes = dict[str, Any]
"""Values for some of a movement's attributes, by name."""

MARGIN = 300
"""The ticks of force that go with every result, before and after it."""


class Candidate(NamedTuple):
    """A movement as the decoder found it. `start` and `stop` count from the first tick of `forces`."""

    role: str
    forces: Forces
    start: int
    stop: int
    weight_n: float | None


class Ends(NamedTuple):
    """A movement's exact first tick and the tick after its last, counted as in its `Candidate`."""

    start: int
    stop: int
    contact: int | None = None
    """The column of the forces that holds a movement of one foot."""


@dataclass(frozen=True)
class Prediction:
    """A movement that may come next, and when and where it would be."""

    type: str
    earliest_s: float
    """Its earliest start, in seconds after the end of the movement that predicts it."""
    latest_s: float
    reach_m: float
    """Its greatest distance from that movement."""
    onward: bool = False
    """It must not lie behind, against the direction that the last two movements took."""


class Detection(NamedTuple):
    """A movement that a `Detector` found, in frames from the first that it was fed."""

    start: int
    stop: int
    decided: int
    confidence: float
    weight_n: float


class Detector(Protocol):
    """Finds a movement that overlaps others, and so cannot be a part of the decoder's single path."""

    def feed(self, force_n: Floats, weighable: Floats) -> list[Detection]:
        """Take each new frame's mean force, and the probability that its role is `Role.weighable`."""


@dataclass(frozen=True)
class MovementType:
    """The declaration of a type of movement. Only its name is required."""

    name: str
    """The name of its IDL interface in snake case, which is also the name of its labels."""
    interface: type[Movement] = Movement

    # Recognition
    roles: tuple[Role, ...] = ()
    """Its HMMs, and what may precede and follow each."""
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    """Conditions that its roles name, beyond the common ones."""
    segments: Callable[[LabelledSpan], list[Segment]] | None = None
    """Gives the frames that one label trains. Without it, the whole label trains the first role."""
    place_ends: Callable[[Candidate], Ends] | None = None
    """Moves its ends from the decoder's frames to the ticks that define them."""
    is_possible: Callable[[Observation], bool] | None = None
    """Whether a body could have made it. If not, it is reported as `unknown`."""
    may_announce: Callable[[Observation], bool] | None = None
    """The same question for an early result, which is dropped if the answer is no."""
    last_tick_needed: Callable[[Candidate], int] | None = None
    """For a movement that outlasts its HMM: the tick for which its result must wait."""
    detector: Callable[[float], Detector] | None = None
    """Makes a detector for frames of so many seconds, for a movement that has no HMM."""
    min_rest_s: float | None = None
    """Makes it a rest, which is never announced early and is reported only if it lasts this long."""
    ends_sharply: bool = False
    """Its end is beyond doubt, so it is reported even if most of it was first taken for another movement."""
    of_one_foot: bool = False
    """It is one foot's movement, so it keeps its type where people are too close to separate."""

    # Characterisation
    lead_in: int = MARGIN
    """The ticks of force before it that its ends and measures need."""
    measure: Callable[[Observation], Attributes] | None = None
    """Gives the attributes that its own forces determine. Any `flags` among them add to the signal's flags."""
    flagged_from: int = 15
    """A gap or clipping up to so many ticks before its start flags it."""
    grows_from: tuple[str, ...] = ()
    """Types that are its `previous` if they end where it starts."""
    predictions: tuple[Prediction, ...] = ()
    relate: Callable[[Sequence[Movement]], tuple[Attributes, Attributes]] | None = None
    """Takes a run of related movements, of which this is the last but one. Gives new attributes for the last two."""
    looks_back_at: tuple[str, ...] = ()
    """For a movement that overlaps others: the types that `look_back` is given."""
    look_back: Callable[[Movement, Sequence[Movement]], Attributes] | None = None
    """Gives a movement new attributes from the recent ones of its track."""

    # Presentation
    posture: Posture | None = None
    """The posture in which it leaves a person, or None if it does not change that."""
    colour: str | None = None
    """Its colour in plots, as `#rrggbb`."""
    hue: int | None = None
    """Its OKLCH hue on the dashboard, in degrees. The theme sets the lightness, and a rest is grey."""
    icon: str | None = None
    """Its icon on the dashboard: an SVG path in a square of side 20."""

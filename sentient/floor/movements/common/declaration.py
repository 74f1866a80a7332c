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

MARGIN_TICKS = 300
"""How many ticks of force before and after a movement are kept with it. A type's `lead_in` may keep more before it."""


class Candidate(NamedTuple):
    """A movement as the decoder found it. `start` and `stop` count from the first tick of `forces`."""

    role: str
    forces: Forces
    start: int
    stop: int
    weight_n: float | None
    """The person's weight, or None if it is not yet known."""
    earlier_starts: tuple[int, ...] = ()
    """The starts of the last few movements, if they were of the same type. They count from the same tick."""


class Ends(NamedTuple):
    """A movement's exact first tick and the tick after its last, counted as in its `Candidate`."""

    start: int
    stop: int
    contact: int | None = None
    """For a movement of one foot, the column of the forces that holds that foot. Otherwise None."""


@dataclass(frozen=True)
class Prediction:
    """A movement that may come next, and when and where it would be."""

    type: str
    earliest_s: float
    """Its earliest start, in seconds after the end of the movement that predicts it."""
    latest_s: float
    """Its latest start, counted in the same way."""
    reach_m: float
    """Its greatest distance from that movement."""
    onward: bool = False
    """Whether it must go on in roughly the direction of the last two movements, and not turn back."""
    on_any_track: bool = False
    """Whether it may be on another track, because the floor may seem empty in between."""


class Detection(NamedTuple):
    """A movement that a `Detector` found, in frames counted from the first frame that the detector was given."""

    start: int
    stop: int
    decided: int
    """The frame at which the detector found the movement."""
    confidence: float
    weight_n: float
    """The person's own weight, as the detector measured it."""


class Detector(Protocol):
    """Finds a movement that overlaps others, and so cannot be a part of the decoder's single path."""

    def feed(self, force_n: Floats, weighable: Floats) -> list[Detection]:
        """Process the next frames, and return the movements that they complete.

        Args:
            force_n: Each frame's mean force.
            weighable: For each frame, the probability that the person is in a role that is `Role.weighable`.
        """


@dataclass(frozen=True)
class MovementType:
    """The declaration of a type of movement. Only its name is required.

    In the descriptions of the fields, "it" is a movement of this type.
    """

    name: str
    """The name of its IDL interface in snake case, which is also the name of its labels."""
    interface: type[Movement] = Movement
    """The class that is generated from its IDL interface."""

    # Recognition
    roles: tuple[Role, ...] = ()
    """Its HMMs, and what may precede and follow each."""
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    """Conditions that its roles name, beyond the common ones."""
    segments: Callable[[LabelledSpan], list[Segment]] | None = None
    """A function that divides a label's frames among the roles. By default, they all train the first role."""
    find_ends: Callable[[Candidate], Ends] | None = None
    """A function that finds its exact start and end, given the decoder's, which are only exact to a frame."""
    is_possible: Callable[[Observation], bool] | None = None
    """A function that says whether a body could have made it. If not, it is reported as `unknown`."""
    may_announce: Callable[[Observation], bool] | None = None
    """A function like `is_possible`, for an early announcement. The announcement is dropped if it returns False."""
    last_tick_needed: Callable[[Candidate], int] | None = None
    """For a movement that outlasts its HMM: a function that gives the tick which must arrive before it is reported."""
    find_missed: Callable[[Candidate], list[Ends]] | None = None
    """For a repeated movement: a function that finds repeats which the decoder missed just before this one.

    Its candidate's forces reach back to the last of `earlier_starts`. The repeats are reported in `missed_role`.
    """
    missed_role: str = ""
    """The name of the role that is given to the repeats which `find_missed` finds."""
    detector: Callable[[float], Detector] | None = None
    """For a movement that has no HMM: a function that makes its detector, given the length of a frame in seconds."""
    min_rest_s: float | None = None
    """If this is set, the type is a rest: it is never announced early, and is reported only if it lasts this long."""
    ends_sharply: bool = False
    """Whether its end is unmistakable.

    If so, it is reported even if most of it was first taken for another movement.
    """
    of_one_foot: bool = False
    """Whether one foot makes it. If so, it keeps its type where people are too close to separate."""

    # Characterisation
    lead_in: int = MARGIN_TICKS
    """The ticks of force before it that its ends and measures need."""
    measure: Callable[[Observation], Attributes] | None = None
    """A function that computes its attributes from its own forces. Any `flags` are added to the signal's flags."""
    flagged_from: int = 15
    """A gap or clipping up to this many ticks before its start flags it."""
    grows_from: tuple[str, ...] = ()
    """If a movement of one of these types ends where it starts, that is its `previous` already when it is created."""
    predictions: tuple[Prediction, ...] = ()
    """The movements that may follow it. One that does is linked to it by `next` and `previous`."""
    adjust_prediction: Callable[[Movement, Prediction], Prediction | None] | None = None
    """A function that narrows one of `predictions` by the movement's own attributes, or rules it out with None."""
    relate: Callable[[Sequence[Movement]], tuple[Attributes, Attributes]] | None = None
    """A function that takes a run of linked movements, and returns new attributes for each of the last two.

    The second to last is of this type.
    """
    looks_back_at: tuple[str, ...] = ()
    """For a movement that overlaps others: the types that `look_back` is given."""
    look_back: Callable[[Movement, Sequence[Movement]], Attributes] | None = None
    """A function that gives it attributes from the recent movements of its track."""

    # Presentation
    posture: Posture | None = None
    """The posture in which it leaves a person, or None if it does not change that."""
    colour: str | None = None
    """Its colour in plots, as `#rrggbb`."""
    hue: int | None = None
    """Its OKLCH hue on the dashboard, in degrees. The theme sets the lightness, and a rest is grey."""
    icon: str | None = None
    """Its icon on the dashboard: an SVG path in a square of side 20."""

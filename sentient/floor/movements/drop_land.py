"""A landing: from touch-down until the force settles or the next push starts."""

import numpy as np

from sentient.floor.blocks import MIN_WEIGHT_N, RATE_HZ
from sentient.floor.movements.common.ballistics import flight_is_unexplained
from sentient.floor.movements.common.conditions import Support
from sentient.floor.movements.common.declaration import Attributes, Candidate, Ends, MovementType, Prediction
from sentient.floor.movements.common.edges import contact_threshold_n, touch_down, turning_point
from sentient.floor.movements.common.grammar import Range, Requirement, Role, Rule
from sentient.floor.movements.common.labels import LabelledSpan, Segment
from sentient.floor.movements.common.motion import LEAD_IN_TICKS
from sentient.floor.movements.common.observation import EDGE_TICKS, Observation
from sentient.generated import DropLand, Movement

# These were set by trial on real landings.
_LONGEST_TICKS = 1400  # The longest landing. Any later force belongs to the next movement.
_SETTLED = 0.1  # A force within this share of its final level has settled.
_FINAL_TICKS = 200  # The final level is the mean force over this many ticks at the end.
_MIN_PEAK_WEIGHTS = 1.3  # The least peak force, in multiples of `MIN_WEIGHT_N`. A weaker one cannot stop a fall.
_RISE_FROM, _RISE_TO = 0.2, 0.8  # The loading rate is the mean slope between these shares of the peak.


def _segments(span: LabelledSpan) -> list[Segment]:
    start = span.find(span.support == Support.TOUCH_DOWN, span.start - span.frames(0.1), span.start + span.frames(0.1))
    if start is None:
        return []
    after = span.after
    if after and after.type == "jump" and after.start - span.stop <= span.frames(0.12):
        return [Segment("brake", start, after.start)]
    return [Segment("land", start, span.stop)]


def _find_ends(candidate: Candidate) -> Ends:
    force_n = candidate.forces.total_n
    stop = (
        turning_point(force_n, candidate.stop)
        if candidate.role == "brake"
        else min(candidate.stop, candidate.start + _LONGEST_TICKS)
    )
    return Ends(touch_down(force_n, candidate.start, contact_threshold_n(candidate)), stop)


def _is_possible(observed: Observation) -> bool:
    return bool(observed.context_n[observed.start :].max() > _MIN_PEAK_WEIGHTS * MIN_WEIGHT_N)


def _measure(observed: Observation) -> Attributes:
    force, peak = observed.force_n, observed.peak_force_n
    measures: Attributes = {"peak_force_n": peak}
    if not observed.has_gap(observed.start - EDGE_TICKS, observed.start + EDGE_TICKS):
        measures["impact"] = observed.phase(observed.start, observed.start + int(force.argmax()))
    if peak is not None:
        low, high = (int((force >= share * peak).argmax()) for share in (_RISE_FROM, _RISE_TO))
        measures["loading_rate_n_s"] = (_RISE_TO - _RISE_FROM) * peak * RATE_HZ / max(high - low, 1)
    if observed.result.role == "land" and not observed.has_gap(observed.start, observed.stop):
        measures["settling_s"] = _settling(observed)
    if flight_is_unexplained(observed):
        measures["flags"] = ("unbalanced",)
    return measures


def _settling(observed: Observation) -> float | None:
    """The time until the force enters a band around its final level and stays there, or None if not recorded."""
    force = observed.context_n[observed.start :]
    if len(force) < 1.5 * _FINAL_TICKS:
        return None
    outside = np.flatnonzero(np.abs(force / max(force[-_FINAL_TICKS:].mean(), 1.0) - 1) > _SETTLED)
    return (int(outside[-1]) + 1) / RATE_HZ if len(outside) and outside[-1] < len(force) - _FINAL_TICKS else None


def _unless_settled(landing: Movement, rebound: Prediction) -> Prediction | None:
    """A landing whose force has settled leads to no rebound."""
    return None if isinstance(landing, DropLand) and landing.settling_s is not None else rebound


# The situations that a landing may follow.
_AFTER = ("flown", "bounced", "empty", "left", "ran", "lightly_loaded")

MOVEMENT = MovementType(
    "drop_land",
    DropLand,
    roles=(
        Role(
            "land",
            "drop_land",
            states=9,
            rules=(Rule(_AFTER, "landed"),),
            requirements=(Requirement("on_feet"),),
            first_frame="touch_down",
            early_from=0.0,
            early_condition="falling_body",
            early_posterior=0.7,
            cut_from=0.2,
        ),
        # The first half of the contact in a rebound (a jump straight from a landing). It stops the fall.
        Role(
            "brake",
            "drop_land",
            states=4,
            rules=(Rule(_AFTER, "braked"),),
            requirements=(Requirement("on_feet"),),
            first_frame="touch_down",
            early_from=0.0,
            early_condition="falling_body",
            early_posterior=0.7,
            waits_for="jump",
            cut_from=0.2,
        ),
    ),
    # If the person's weight is unknown, a landing is announced only when it is harder than a brisk walker's step.
    conditions={"falling_body": ((Range("weight_n", above=0.0),), (Range("force_n", above=1450.0),))},
    segments=_segments,
    find_ends=_find_ends,
    is_possible=_is_possible,
    lead_in=LEAD_IN_TICKS,
    measure=_measure,
    predictions=(Prediction("jump", -0.3, 0.3, 0.5),),
    adjust_prediction=_unless_settled,
    posture="standing",
    colour="#b54249",
    hue=20,
    icon="M10 3v10M6 9l4 4 4-4M4 17h12",
)

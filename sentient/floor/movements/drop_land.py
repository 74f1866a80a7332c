"""A landing: from touch-down until the force settles or the next push starts."""

import numpy as np

from sentient.floor.blocks import MIN_WEIGHT_N, RATE_HZ
from sentient.floor.movements.common.ballistics import flight_is_unexplained
from sentient.floor.movements.common.conditions import Support
from sentient.floor.movements.common.declaration import Attributes, Candidate, Ends, MovementType, Prediction
from sentient.floor.movements.common.edges import contact_threshold_n, touch_down, turning_point
from sentient.floor.movements.common.grammar import Range, Requirement, Role, Rule
from sentient.floor.movements.common.labels import LabelledSpan, Segment
from sentient.floor.movements.common.motion import LEAD_IN
from sentient.floor.movements.common.observation import EDGE, Observation
from sentient.generated import DropLand

_LONGEST = 1400  # Ticks. A force that has not settled by then belongs to what comes next.
_SETTLED = 0.1  # A force within this share of its final level has settled.
_FINAL = 200  # The ticks whose mean is that final level.
_LEAST_PEAK = 1.3  # In weights of the lightest person. A weaker impact stops nobody's fall.


def _segments(span: LabelledSpan) -> list[Segment]:
    start = span.find(span.support == Support.TOUCH_DOWN, span.start - span.frames(0.1), span.start + span.frames(0.1))
    if start is None:
        return []
    after = span.after
    if after and after.type == "jump" and after.start - span.stop <= span.frames(0.12):
        return [Segment("brake", start, after.start)]
    return [Segment("land", start, span.stop)]


def _place_ends(found: Candidate) -> Ends:
    force_n = found.forces.total_n
    stop = turning_point(force_n, found.stop) if found.role == "brake" else min(found.stop, found.start + _LONGEST)
    return Ends(touch_down(force_n, found.start, contact_threshold_n(found)), stop)


def _is_possible(seen: Observation) -> bool:
    return bool(seen.around_n[seen.start :].max() > _LEAST_PEAK * MIN_WEIGHT_N)


def _measure(seen: Observation) -> Attributes:
    force, peak = seen.force_n, seen.peak_force_n
    measures: Attributes = {"peak_force_n": peak}
    if not seen.has_gap(seen.start - EDGE, seen.start + EDGE):
        measures["impact"] = seen.phase(seen.start, seen.start + int(force.argmax()))
    if peak is not None:
        low, high = (int((force >= share * peak).argmax()) for share in (0.2, 0.8))
        measures["loading_rate_n_s"] = 0.6 * peak * RATE_HZ / max(high - low, 1)
    if seen.result.role == "land" and not seen.has_gap(seen.start, seen.stop):
        measures["settling_s"] = _settling(seen)
    if flight_is_unexplained(seen):
        measures["flags"] = ("unbalanced",)
    return measures


def _settling(seen: Observation) -> float | None:
    """The time until the force enters a band around the weight for good, if it is seen to."""
    force = seen.around_n[seen.start :]
    if len(force) < 1.5 * _FINAL:
        return None
    outside = np.flatnonzero(np.abs(force / max(force[-_FINAL:].mean(), 1.0) - 1) > _SETTLED)
    return (int(outside[-1]) + 1) / RATE_HZ if len(outside) and outside[-1] < len(force) - _FINAL else None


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
        # The first half of a rebound's contact, which stops the fall.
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
    # Of someone who has not been weighed, a landing is announced only when it is harder than a brisk walker's step.
    conditions={"falling_body": ((Range("weight_n", above=0.0),), (Range("force_n", above=1450.0),))},
    segments=_segments,
    place_ends=_place_ends,
    is_possible=_is_possible,
    lead_in=LEAD_IN,
    measure=_measure,
    predictions=(Prediction("jump", -0.1, 0.1, 0.5),),
    posture="standing",
    colour="#0072b2",
    hue=20,
    icon="M10 3v10M6 9l4 4 4-4M4 17h12",
)

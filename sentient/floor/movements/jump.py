"""A jump: from the start of the push to take-off. docs/measures.md gives the formulas and their sources."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sentient.floor.blocks import CONTACT_N, FRAME, GRAVITY_M_S2, MIN_WEIGHT_N, RATE_HZ, Floats
from sentient.floor.movements.common.ballistics import HIGHEST_M, flight_height_m, heights_agree
from sentient.floor.movements.common.conditions import UPRIGHT, Support, support_from
from sentient.floor.movements.common.declaration import Attributes, Candidate, Ends, MovementType, Prediction
from sentient.floor.movements.common.edges import (
    SEARCH_TICKS,
    contact_threshold_n,
    lift_off,
    lowest_point,
    turning_point,
)
from sentient.floor.movements.common.grammar import START, Range, Requirement, Role, Rule
from sentient.floor.movements.common.labels import LabelledSpan, Segment
from sentient.floor.movements.common.motion import DEEPEST_M, LEAD_IN_TICKS, VerticalMotion
from sentient.floor.movements.common.observation import EDGE_TICKS, Observation, as_complex
from sentient.generated import DropLand, Jump, Movement, Phase

HORIZONTAL_M = 0.3
"""A jump that lands further than this from where it started has the `form` horizontal."""

_MAINS_PERIODS_TICKS = 100  # A whole number of periods of both 50 Hz and 60 Hz.
# The next six were set by trial on real jumps.
_MIN_PEAK_WEIGHTS = 1.3  # The least peak force, in multiples of `MIN_WEIGHT_N`. A weaker push lifts nobody.
_LEAST_LEAD_IN_TICKS = 100  # The ticks that must have been recorded before the push.
_COUNTERMOVEMENT_M_S = 0.1  # A jump that sinks faster than this begins with a countermovement.
_LATE_IN_PUSH_TICKS = 50  # Without a countermovement, the onset is sought back from this long before take-off.
_NEARLY_OFF = 4  # A first, rough take-off is where the force falls below this multiple of the contact threshold.
_BEFORE_ROUGH_TICKS, _AFTER_ROUGH_TICKS = (
    10,
    30,
)  # The ticks around the rough take-off in which the exact one is looked for.
# How far a flight may differ from what the take-off speed predicts. Real jumps in the corpus differ by up to 0.33 s.
_FLIGHT_TOLERANCE_S = 0.5
# The attributes that are cleared if the heights from the impulse and from the flight time disagree.
_FROM_IMPULSE = ("height_impulse_m", "peak_power_w", "countermovement_depth_m", "rsi_modified_m_s")


def _segments(span: LabelledSpan) -> list[Segment]:
    before, start = span.before, span.start
    role = "squat_jump"
    if before and before.type == "crouch" and abs(start - before.stop) <= 2:
        role = "jump"
    elif before and before.type == "drop_land" and start - before.stop <= span.frames(0.12):
        role = "rebound"
    take_off = span.find(span.in_air, (start + span.stop) // 2, span.stop + span.frames(0.2))
    if take_off is None:
        return [Segment(role, start, span.stop)]
    ends = ~span.in_air | (span.support == Support.EMPTY)
    landing = span.find(ends, take_off, len(ends)) or len(ends)
    return [Segment(role, start, take_off), Segment("flight", take_off, landing)]


def _find_ends(candidate: Candidate) -> Ends:
    force_n, start = candidate.forces.total_n, candidate.start
    if candidate.role == "jump":
        start = lowest_point(force_n, start)
    elif candidate.role == "rebound":
        start = turning_point(force_n, start)
    return Ends(
        start, _take_off(force_n, min(start, candidate.stop - 1), candidate.stop, contact_threshold_n(candidate))
    )


def _take_off(force_n: Floats, start: int, stop: int, threshold_n: float) -> int:
    """The tick of take-off, for a push that the decoder found between two ticks."""
    peak = start + int(force_n[start:stop].argmax())
    rough = lift_off(force_n[: stop + SEARCH_TICKS], peak, _NEARLY_OFF * threshold_n) or stop
    if off := _extrapolated_take_off(force_n[: rough + 2 * FRAME], peak, threshold_n):
        return off
    first, last = max(rough - _BEFORE_ROUGH_TICKS, peak), rough + _AFTER_ROUGH_TICKS
    flight = force_n[first + _MAINS_PERIODS_TICKS : last + _MAINS_PERIODS_TICKS]
    if len(flight) == last - first and force_n[last : last + _MAINS_PERIODS_TICKS].max() < _NEARLY_OFF * threshold_n:
        # Subtract the empty plate's readings from `_MAINS_PERIODS_TICKS` later, to cancel its offset and mains hum.
        off = lift_off(np.convolve(force_n[first:last] - flight, np.ones(3) / 3, "same"), 1, threshold_n)
        if off:
            return first + off
    return lift_off(force_n[: stop + SEARCH_TICKS], peak, threshold_n) or stop


def _extrapolated_take_off(force_n: Floats, peak: int, threshold_n: float) -> int | None:
    """Take-off on a slow sensor, by extrapolating the force's last slope. It is None for a fast sensor.

    Interpolating to the first reading in flight would put take-off too late. The readings are found as the corners
    of the interpolated force.
    """
    off = lift_off(force_n, peak, threshold_n)
    if not off or off < 3 * FRAME:
        return None
    readings = off - 3 * FRAME + 1 + np.flatnonzero(np.abs(np.diff(force_n[off - 3 * FRAME : off + 1], 2)) > 1e-3)
    if not 0 < len(readings) < FRAME:
        return None
    last = int(readings[-1])
    fall = force_n[last - 1] - force_n[last]
    return min(off, last + int(np.ceil((force_n[last] - threshold_n) / fall))) if fall > 0 else off


def _is_possible(observed: Observation) -> bool:
    """Whether the push is strong enough, and began after the track did. If it began before, it may be a step."""
    return bool(observed.force_n.max() > _MIN_PEAK_WEIGHTS * MIN_WEIGHT_N) and observed.start >= _LEAST_LEAD_IN_TICKS


def _measure(observed: Observation) -> Attributes:
    motion = observed.motion(observed.start, observed.stop) if observed.result.role != "rebound" else None
    measures: Attributes = {"peak_force_n": observed.peak_force_n}
    if observed.peak_force_n is not None:
        measures |= {"mean_force_n": observed.force_n.mean(), "asymmetry": observed.asymmetry}
    if not observed.has_gap(observed.stop - EDGE_TICKS, observed.stop + EDGE_TICKS):
        measures |= _phases(observed, motion.weight_n if motion else observed.result.weight_n)
        if observed.result.role == "rebound":
            measures["contact_time_s"] = _contact_time(observed)
    return measures | _from_impulse(observed, motion) if motion else measures


def _from_impulse(observed: Observation, motion: VerticalMotion) -> Attributes:
    velocity = motion.velocity_m_s[: observed.stop - motion.rest]
    height, depth = velocity[-1] ** 2 / (2 * GRAVITY_M_S2), motion.depth_m(observed.stop)
    if velocity[-1] <= 0 or height > HIGHEST_M or depth > DEEPEST_M:
        return {"flags": ("unbalanced",)}
    lowest = motion.rest + int(velocity.argmin())
    duration = (
        observed.stop
        - motion.onset(lowest if velocity.min() < -_COUNTERMOVEMENT_M_S else observed.stop - _LATE_IN_PUSH_TICKS)
    ) / RATE_HZ
    return {
        "height_impulse_m": height,
        "height_m": height,
        "height_method": "impulse",
        "peak_power_w": (velocity * observed.context_n[motion.rest : observed.stop]).max(),
        "countermovement_depth_m": depth,
        "time_to_takeoff_s": duration,
        "rsi_modified_m_s": height / duration,
    }


def _phases(observed: Observation, weight_n: float | None) -> Attributes:
    """The `thrust` and `takeoff` phases.

    Thrust ends when the force last falls below the weight, or below a third of the peak if the weight is unknown.
    """
    above = np.flatnonzero(observed.force_n >= min(weight_n or observed.force_n.max() / 3, observed.force_n.max()))
    turn = observed.start + int(above[-1]) + 1
    return {"thrust": observed.phase(observed.start, turn), "takeoff": observed.phase(turn, observed.stop)}


def _contact_time(observed: Observation) -> float | None:
    air = np.flatnonzero(observed.context_n[: observed.start] < CONTACT_N)
    if not len(air) or observed.has_gap(int(air[-1]) - EDGE_TICKS, int(air[-1]) + EDGE_TICKS):
        return None
    return (observed.stop - int(air[-1]) - 1) / RATE_HZ


def _when_it_lands(jump: Movement, landing: Prediction) -> Prediction:
    """Expect the landing when the take-off speed v says, which is after 2 v / g."""
    if not isinstance(jump, Jump) or jump.height_impulse_m is None:
        return landing
    flight_s = 2 * math.sqrt(2 * jump.height_impulse_m / GRAVITY_M_S2)
    earliest_s, latest_s = flight_s - _FLIGHT_TOLERANCE_S, flight_s + _FLIGHT_TOLERANCE_S
    return replace(landing, earliest_s=max(earliest_s, landing.earliest_s), latest_s=min(latest_s, landing.latest_s))


def _relate(run: Sequence[Movement]) -> tuple[Attributes, Attributes]:
    """The attributes of a jump that its landing gives."""
    jump, landing = run[-2:]
    if not (isinstance(jump, Jump) and isinstance(landing, DropLand)):
        return {}, {}
    changes = _flight(jump, landing)
    origin, target = as_complex(jump.location), as_complex(landing.location)
    if origin is not None and target is not None:
        leap = target - origin
        changes |= {"distance_m": abs(leap), "form": "horizontal" if abs(leap) > HORIZONTAL_M else "vertical"}
        if abs(leap) > HORIZONTAL_M:
            changes["direction_rad"] = math.atan2(leap.imag, leap.real)
    return changes, {}


def _flight(jump: Jump, landing: DropLand) -> Attributes:
    """The attributes from the flight time, or only a flag if that time is unknown or was not all spent in the air."""
    if not (jump.takeoff and landing.impact):
        return _flagged(jump, "gap")
    time_s = round(landing.start_s - jump.end_s, 3)
    height = flight_height_m(time_s)
    if "unbalanced" in landing.flags or height > HIGHEST_M:
        return _flagged(jump, "unbalanced")
    changes: Attributes = {
        "flight": Phase(start_s=jump.end_s, end_s=landing.start_s),
        "flight_time_s": time_s,
        "height_flight_m": height,
    }
    if jump.height_m is not None and not heights_agree(jump.height_m, height):
        changes |= dict.fromkeys(_FROM_IMPULSE) | _flagged(jump, "unbalanced")
    if jump.height_m is None or "height_impulse_m" in changes:
        changes |= {"height_m": height, "height_method": "flight_time"}
    if jump.contact_time_s:
        changes["reactive_strength_m_s"] = height / jump.contact_time_s
    return changes


def _flagged(jump: Jump, flag: str) -> Attributes:
    return {} if flag in jump.flags else {"flags": (*jump.flags, flag)}


_ON_FEET = (Requirement("on_feet"),)
# A `cut_from` that no path can reach. A jump needs its take-off, so it is not reported if the track ends before that.
_NEVER_CUT = 2.0

MOVEMENT = MovementType(
    "jump",
    Jump,
    roles=(
        Role(
            "jump",
            "jump",
            states=7,
            rules=(Rule(("dipped", "crouching"), "pushed"),),
            requirements=(*_ON_FEET, Requirement("moving")),
            early_from=0.25,
            early_condition="taking_off",
            early_posterior=0.0,
            cut_from=_NEVER_CUT,
        ),
        Role(
            "squat_jump",
            "jump",
            states=7,
            rules=(Rule((START, *UPRIGHT, "crouching"), "pushed"),),
            requirements=(*_ON_FEET, Requirement("moving")),
            early_from=0.25,
            early_condition="taking_off",
            early_posterior=0.0,
            cut_from=_NEVER_CUT,
        ),
        Role(
            "rebound",
            "jump",
            states=4,
            rules=(Rule(("braked", "landed"), "rebounded"),),
            requirements=_ON_FEET,
            early_from=0.75,
            early_condition="taking_off",
            early_posterior=0.0,
            cut_from=_NEVER_CUT,
        ),
        Role(
            "flight",
            None,
            states=3,
            rules=(Rule(("pushed",), "flown"), Rule(("rebounded",), "bounced")),
            requirements=(Requirement("in_air"),),
            early_from=0.0,
            early_condition="flying",
            confirms="jump",
            weighable=False,
        ),
    ),
    conditions={
        # The load is falling fast, or is almost gone, while the body still goes up. The jump can no longer be stopped.
        "taking_off": (
            (Range("velocity_m_s", above=1.0), Range("fall_weights_s", above=12.0)),
            (Range("velocity_m_s", above=2.0), Range("fall_weights_s", above=6.0)),
            (
                support_from(Support.LIGHT, Support.EMPTY),
                Range("velocity_m_s", above=0.6),
                Range("fall_weights_s", above=7.0),
            ),
        ),
        # If the weight is unknown, only a flight that is too long for a runner shows a jump.
        "flying": ((Range("weight_n", above=0.0),), (support_from(Support.FLIGHT, Support.FLIGHT),)),
    },
    segments=_segments,
    find_ends=_find_ends,
    is_possible=_is_possible,
    may_announce=_is_possible,
    ends_sharply=True,
    lead_in=LEAD_IN_TICKS,
    measure=_measure,
    flagged_from=RATE_HZ,  # One second, because its measures also use the countermovement before it.
    grows_from=("crouch", "drop_land"),
    predictions=(Prediction("drop_land", 0.02, 1.2, 4.0),),
    adjust_prediction=_when_it_lands,
    relate=_relate,
    posture="standing",
    colour="#5763c4",
    hue=275,
    icon="M5 8l5-5 5 5M5 13l5-5 5 5M6 17.5h8",
)

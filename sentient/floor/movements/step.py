"""A step: one foot's contact, from its strike to its toe-off. Successive steps overlap.

The decoder follows a single path, so a step's HMM runs only from its strike to the next strike. The toe-off is then
read from the foot's own contact. docs/measures.md gives the formulas.
"""

from collections.abc import Sequence

import numpy as np

from sentient.floor.blocks import CONTACT_N, FRAME, Floats
from sentient.floor.movements.common.conditions import OFF_FLOOR, UPRIGHT, Support
from sentient.floor.movements.common.declaration import Attributes, Candidate, Ends, MovementType, Prediction
from sentient.floor.movements.common.edges import SEARCH, lift_off, touch_down
from sentient.floor.movements.common.grammar import Range, Requirement, Role, Rule
from sentient.floor.movements.common.labels import LabelledSpan, Segment
from sentient.floor.movements.common.observation import Observation, as_complex, thin
from sentient.generated import Movement, Step

_LONGEST_RUN_S = 0.5  # A longer contact is a walking step.
_TOE_OFF_FROM = 0.84  # The share of a walking step's contact after which the other foot usually takes over.
_STAYING = 900  # Ticks: the longest step of a foot that then stays where it is.
_RESIDUAL_N = 70.0  # A sensor may show this much under a lifted foot, as insoles and noisy treadmills do.
_BELT_M = 0.16  # A centre of pressure that moves further under one foot is being dragged by a treadmill.
_ROLL_M = 0.04  # A foot whose centre of pressure moves less shows no direction.
_NARROWEST_M = 0.025  # A narrower step does not show which foot made it.
_NARROWEST_STANCE_M = 0.06
_OTHER_FOOT = {"left": "right", "right": "left"}


def _segments(span: LabelledSpan) -> list[Segment]:
    start, stop, middle = span.start, span.stop, (span.start + span.stop) // 2
    strikes = (span.support == Support.STRIKE) | (span.support == Support.TOUCH_DOWN)
    strike = span.find(strikes, start - span.frames(0.08), start + (stop - start) // 3)
    handover = span.after.start if span.after and span.after.start < stop else None
    if strike is None:
        return [Segment("tread", start, handover or stop)] if span.has_centre[start:stop].mean() > 0.8 else []
    air = span.find(span.in_air, middle, stop + span.frames(0.1))
    following = span.find(strikes, middle, air or stop + 2) or (None if air else handover)
    one_hump = span.force_n[middle] > 0.8 * span.force_n[strike:stop].max()
    runs = span.label.end_s - span.label.start_s < _LONGEST_RUN_S and one_hump
    if end := following or (air if runs else None):
        return [Segment("run" if runs else "walk", strike, end)]
    turn = strike + round(_TOE_OFF_FROM * ((air or stop) - strike))
    return [Segment("walk", strike, turn), *([Segment("toe_off", turn, air)] if air else [])]


def _place_ends(found: Candidate) -> Ends:
    if found.role == "tread":
        return Ends(found.start, min(found.stop, found.start + _STAYING))
    contact = _striking_contact(found)
    force_n = found.forces.force_n[:, contact]
    stop = _toe_off(force_n, found) or min(found.stop, found.start + _STAYING)
    return Ends(touch_down(force_n, found.start), stop, contact)


def _last_tick_needed(found: Candidate) -> int:
    """A walking step is reported only once its foot has left, or should have."""
    if found.role != "walk":
        return found.stop - 1
    off = lift_off(found.forces.force_n[: _latest_toe_off(found), _striking_contact(found)], _middle(found))
    return _latest_toe_off(found) if off is None else off


def _striking_contact(found: Candidate) -> int:
    """The column of the forces whose load begins at the step's start."""
    force_n, start = found.forces.force_n, found.start
    before, after = force_n[max(start - 2 * FRAME, 0) : start + 1], force_n[start : start + 5 * FRAME]
    return int((after.mean(axis=0) - 2 * before.mean(axis=0)).argmax())


def _toe_off(force_n: Floats, found: Candidate) -> int | None:
    """The tick at which the foot leaves the floor, if it does so in time."""
    force_n = force_n[: _latest_toe_off(found)]
    return lift_off(force_n, _middle(found), CONTACT_N) or lift_off(force_n, _middle(found), _RESIDUAL_N)


def _middle(found: Candidate) -> int:
    return (found.start + found.stop) // 2


def _latest_toe_off(found: Candidate) -> int:
    """A foot that is still down at this tick has stayed."""
    return found.stop + SEARCH + (found.stop - found.start) // 2


def _is_possible(seen: Observation) -> bool:
    """On one board, a step must take the centre of pressure from one foot to the other."""
    if seen.result.role != "tread":
        return True
    places = thin(seen.places)
    places = places[:, ~np.isnan(places[0])]
    return not places.size or bool(np.hypot(*np.ptp(places, axis=1)) > _NARROWEST_STANCE_M)


def _measure(seen: Observation) -> Attributes:
    force = seen.force_n
    measures: Attributes = {"gait": "run" if seen.result.role == "run" else "walk"}
    if seen.result.role == "tread":
        return measures | {"location": seen.place(len(force) // 2)}
    measures |= {"heel": seen.place(0, len(force) // 4), "toe": seen.place(3 * len(force) // 4)}
    if seen.peak_force_n is not None:
        high = seen.start + np.flatnonzero(force >= min(0.8 * seen.peak_force_n, seen.peak_force_n))
        loaded, pushing = int(high[0]), int(high[-1]) + 1
        measures |= {
            "peak_force_n": seen.peak_force_n,
            "heel_contact": seen.phase(seen.start, loaded),
            "mid_stance": seen.phase(loaded, pushing),
            "push_off": seen.phase(pushing, seen.stop),
        }
    return measures


def _relate(run: Sequence[Movement]) -> tuple[Attributes, Attributes]:
    """The foot, length, width and cadence that two successive steps give."""
    *earlier, before, step = run
    if not (isinstance(before, Step) and isinstance(step, Step)):
        return {}, {}
    changes: Attributes = {"cadence_hz": 1 / round(step.start_s - before.start_s, 3)}
    origin, goal = as_complex(before.location), as_complex(step.location)
    if origin is None or goal is None:
        return {}, changes
    heading, on_belt = _heading(earlier[-1] if earlier else None, before, step)
    if not heading:
        return {}, changes
    move = (goal - origin) * abs(heading) / heading
    changes |= {"width_m": abs(move.imag), "length_m": None if on_belt else abs(move.real)}
    if abs(move.imag) < _NARROWEST_M:
        return {}, changes | {"foot": _OTHER_FOOT.get(before.foot or "")}
    foot = "left" if move.imag > 0 else "right"
    return {"foot": _OTHER_FOOT[foot]}, changes | {"foot": foot}


def _heading(earlier: Movement | None, before: Step, step: Step) -> tuple[complex, bool]:
    """The line of progression, or 0 where nothing shows it, and whether the floor moves under the walker."""
    origin, goal = as_complex(before.location) or 0j, as_complex(step.location) or 0j
    short, long = sorted((_roll(before), _roll(step)), key=abs)
    # Each foot turns out, but the two of them together point straight ahead.
    roll = short / abs(short) + long / abs(long) if short and (short / long).real > abs(short / long) * 0.7 else 0j
    # A treadmill drags each foot back much further than the next one lands ahead.
    if abs(long) > _BELT_M and abs(((goal - origin) / long).real) < 0.7:
        return -(roll or long), True
    start = as_complex(earlier.location) if earlier else None
    if start is not None and abs(goal - start) > 0.4:
        return goal - start, False
    return roll, False


def _roll(step: Step) -> complex:
    """The way that the centre of pressure went from heel to toe, or 0 if that is too short to trust."""
    heel, toe = as_complex(step.heel), as_complex(step.toe)
    return toe - heel if heel is not None and toe is not None and abs(toe - heel) > _ROLL_M else 0j


_STANCE = (Requirement("stance"),)
_BEFORE_STRIKE = (*UPRIGHT, *OFF_FLOOR, "walking", "running", "stepped_off", "flown")

MOVEMENT = MovementType(
    "step",
    Step,
    roles=(
        Role(
            "walk",
            "step",
            states=10,
            rules=(Rule(_BEFORE_STRIKE, "walking", requirements=(Requirement("lately_struck"),)),),
            requirements=_STANCE,
            first_frame="new_foot",
            early_from=0.1,
            early_posterior=0.9,
            weighable=False,
        ),
        Role(
            "run",
            "step",
            states=5,
            rules=(Rule(_BEFORE_STRIKE, "running"),),
            requirements=_STANCE,
            first_frame="new_foot",
            early_from=0.1,
            early_posterior=0.9,
            weighable=False,
        ),
        # Both feet are on one board, and only the centre of pressure shows that the weight passes between them.
        Role(
            "tread",
            "step",
            states=8,
            rules=(Rule((*UPRIGHT, "walking"), "walking"),),
            requirements=(*_STANCE, Requirement("treading", 0.3, 0.3)),
            early_from=0.2,
            early_posterior=0.98,
            weighable=False,
        ),
        # The end of a walking step after which the next foot lands beside the floor.
        Role("toe_off", None, 2, (Rule(("walking",), "stepped_off"),), _STANCE, confirms="step", weighable=False),
    ),
    conditions={
        # The centre of pressure passes from one foot to the other.
        "treading": ((Range("travel_m", above=0.06),),),
        # Even the slowest walker's next foot has come down by now.
        "lately_struck": ((Range("strike_s", below=2.2),),),
    },
    segments=_segments,
    place_ends=_place_ends,
    is_possible=_is_possible,
    last_tick_needed=_last_tick_needed,
    of_one_foot=True,
    measure=_measure,
    predictions=(Prediction("step", -1.0, 0.3, 2.6, onward=True),),
    relate=_relate,
    posture="standing",
    colour="#3f7f88",
    hue=220,
    icon="M4.5 12v-2a2 3 0 0 1 4 0v2zM5.5 15.5h2M11.5 8V6a2 3 0 0 1 4 0v2zM12.5 11.5h2",
)

"""What two related movements tell of each other. docs/measures.md has the formulas."""

import math
from typing import Any

from sentient.floor.blocks import GRAVITY_M_S2
from sentient.generated import DropLand, Jump, Phase, Point, Step

HORIZONTAL_M = 0.3
"""A jump that lands further away than this is a leap."""

_DISAGREE_M = 0.15  # Landing with bent legs explains less than this, so the body was not at rest when it seemed so.
_BELT_M = 0.16
_ROLL_M = 0.04  # A foot whose centre of pressure travels less shows no direction.
_NARROWEST_M = 0.025
_OTHER = {"left": "right", "right": "left"}


def place(point: Point | None) -> complex | None:
    """A point as x + iy, which makes turning and projecting short."""
    return complex(point.x_m, point.y_m) if point else None


def flight(jump: Jump, landing: DropLand) -> dict[str, Any]:
    """The attributes of a jump that its landing gives."""
    changes: dict[str, Any] = {}
    if jump.takeoff and landing.impact:
        time = round(landing.start_s - jump.end_s, 3)
        height = GRAVITY_M_S2 * time**2 / 8
        changes = {"flight": Phase(start_s=jump.end_s, end_s=landing.start_s)}
        changes |= {"flight_time_s": time, "height_flight_m": height}
        if jump.height_m is None or abs(jump.height_m - height) > _DISAGREE_M:
            changes |= {"height_m": height, "height_method": "flight_time"}
        if jump.contact_time_s:
            changes["reactive_strength_m_s"] = height / jump.contact_time_s
    elif "gap" not in jump.flags:
        changes["flags"] = ("gap", *jump.flags)
    origin, goal = place(jump.location), place(landing.location)
    if origin is not None and goal is not None:
        leap = goal - origin
        changes |= {"distance_m": abs(leap), "form": "horizontal" if abs(leap) > HORIZONTAL_M else "vertical"}
        if abs(leap) > HORIZONTAL_M:
            changes["direction_rad"] = math.atan2(leap.imag, leap.real)
    return changes


def stride(earlier: Step | None, before: Step, step: Step) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes of `before` and of `step` that their order gives. `earlier` is the step before both."""
    changes: dict[str, Any] = {"cadence_hz": 1 / round(step.start_s - before.start_s, 3)}
    origin, goal = place(before.location), place(step.location)
    if origin is None or goal is None:
        return {}, changes
    heading, on_belt = _heading(earlier, before, step)
    if not heading:
        return {}, changes
    move = (goal - origin) * abs(heading) / heading
    changes |= {"width_m": abs(move.imag), "length_m": None if on_belt else abs(move.real)}
    if abs(move.imag) < _NARROWEST_M:
        return {}, changes | {"foot": _OTHER.get(before.foot or "")}
    foot = "left" if move.imag > 0 else "right"
    return {"foot": _OTHER[foot]}, changes | {"foot": foot}


def _heading(earlier: Step | None, before: Step, step: Step) -> tuple[complex, bool]:
    """The line of progression, or 0 where nothing shows it, and whether the floor moves under the walker."""
    origin, goal = place(before.location) or 0j, place(step.location) or 0j
    short, long = sorted((_roll(before), _roll(step)), key=abs)
    # Each foot turns out, but the two of them together point straight ahead.
    roll = short / abs(short) + long / abs(long) if short and (short / long).real > abs(short / long) * 0.7 else 0j
    # A treadmill drags each foot back much further than the next one lands ahead.
    if abs(long) > _BELT_M and abs(((goal - origin) / long).real) < 0.7:
        return -(roll or long), True
    start = place(earlier.location) if earlier else None
    if start is not None and abs(goal - start) > 0.4:
        return goal - start, False
    return roll, False


def _roll(step: Step) -> complex:
    heel, toe = place(step.heel), place(step.toe)
    return toe - heel if heel is not None and toe is not None and abs(toe - heel) > _ROLL_M else 0j

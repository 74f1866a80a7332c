"""Estimates one person's position, heading, posture and mass from their forces and movements.

The constants were chosen by judgement. benchmarks/world.py measures the resulting positions on simulated people.
"""

import cmath
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median_low

import numpy as np

from sentient.floor.blocks import GRAVITY_M_S2, MIN_WEIGHT_N
from sentient.floor.movements import type_of
from sentient.floor.movements.common.observation import as_complex
from sentient.floor.movements.jump import HORIZONTAL_M
from sentient.floor.world.force_summary import ForceSummary
from sentient.floor.world.zones import Zones, ZoneTracker, point_distance_m
from sentient.generated import DropLand, Jump, LastMovement, Movement, Occupant, Point, Static, Step

MOVED_M = 0.1
"""The location changes only when the person has moved this far, so swaying sends no updates."""

_SUMMARIES_FOR_MASS = 11  # The first mass is estimated from about two seconds of force.
_MASSES_KEPT = 5  # The mass is the median of this many, so a load that is held for a while does not change it.
_STILL_RANGE = 0.05  # Someone stands still if their force ranges over less than this share of its mean.
# Someone walks if their centre of pressure travels this far, and their force stays above this share of its mean.
_WALKED_M, _LEAST_WALKING_FORCE = 1.0, 0.1
_CARRIER_M = 2.0  # Anyone this close to a new object may have been weighed with it.
_STRIDE_M = 0.4  # Steps that are closer than this may be those of someone who stays where they are.
_STRIDE_S = 2.5  # An older step says nothing about the heading.


class OccupantEstimator:
    """Keeps `occupant` up to date.

    Forces arrive in order of time and so do movements, but either may be ahead of the other.
    """

    def __init__(self, occupant: Occupant, zones: Zones) -> None:
        self.occupant = occupant
        self._zones = ZoneTracker(zones, occupant.zones)
        self._summaries: deque[ForceSummary] = deque(maxlen=_SUMMARIES_FOR_MASS)
        self._masses_kg: deque[float] = deque(maxlen=_MASSES_KEPT)
        self._recent_moves: deque[Movement] = deque(maxlen=3)

    def on_forces(self, summary: ForceSummary) -> None:
        """Update the location and the zones, and estimate a mass if there is none yet."""
        occupant = self.occupant
        self._summaries.append(summary)
        if not self._masses_kg and occupant.posture != "seated" and (mass_kg := _first_mass_kg(list(self._summaries))):
            self._masses_kg.append(mass_kg)
        location = next_location(occupant.location, summary.position)
        self.occupant = replace(
            occupant,
            location=location,
            zones=self._zones.feed(location, summary.time_s),
            crowded=summary.crowded,
            mass_kg=self._mass_kg(),
        )

    def on_movement(self, movement: Movement) -> None:
        """Update the posture, the heading, the mass and the last movement."""
        occupant = self.occupant
        is_reliable = set(movement.flags) <= {"zeroed_under_load"}  # Such a zero has been corrected.
        if isinstance(movement, Static) and movement.mass_kg and is_reliable and occupant.posture != "seated":
            self._masses_kg.append(movement.mass_kg)
            occupant = replace(occupant, posture=occupant.posture or "standing")
        if isinstance(movement, Step | Jump | DropLand):
            self._recent_moves.append(movement)
            if displacement := _displacement(list(self._recent_moves)):
                occupant = replace(occupant, heading_rad=round(cmath.phase(displacement), 2))
        if occupant.last_movement is None or movement.end_s >= occupant.last_movement.end_s:
            last = LastMovement(id=movement.id, type=movement.type, end_s=movement.end_s)
            occupant = replace(occupant, last_movement=last)
        posture = type_of(movement).posture or occupant.posture
        self.occupant = replace(occupant, posture=posture, mass_kg=self._mass_kg())

    def on_object_left(self, position: Point | None) -> None:
        """Weigh the person again if they are near the object, since they may have been weighed while carrying it."""
        if position and self.occupant.location and point_distance_m(position, self.occupant.location) < _CARRIER_M:
            self._masses_kg.clear()
            self._summaries.clear()

    def _mass_kg(self) -> float | None:
        return round(median_low(self._masses_kg), 1) if self._masses_kg else self.occupant.mass_kg


def next_location(old: Point | None, measured: Point | None) -> Point | None:
    """Return the measured position if it is at least `MOVED_M` from the old one, and otherwise the old one."""
    return old if measured is None or (old and point_distance_m(old, measured) < MOVED_M) else measured


def _first_mass_kg(summaries: Sequence[ForceSummary]) -> float | None:
    """The mass from two seconds of standing or walking. A Hann window cancels the rhythm of the steps."""
    if len(summaries) < _SUMMARIES_FOR_MASS or any(summary.crowded for summary in summaries):
        return None
    inner = summaries[1:-1]  # The outer two only show that the person was not stepping on or off meanwhile.
    forces_n = np.array([summary.force_n for summary in inner])
    weight_n = float(np.average(forces_n, weights=np.hanning(len(inner) + 2)[1:-1]))
    path_m = sum(point_distance_m(a.position, b.position) for a, b in pairwise(inner) if a.position and b.position)
    is_still = np.ptp(forces_n) < _STILL_RANGE * weight_n
    is_walking = path_m > _WALKED_M and min(summary.force_n for summary in summaries) > _LEAST_WALKING_FORCE * weight_n
    return round(weight_n / GRAVITY_M_S2, 1) if (is_still or is_walking) and weight_n > MIN_WEIGHT_N else None


def _displacement(moves: Sequence[Movement]) -> complex:
    """How the last movement has moved the person: along a leap, a stride or else a step. It is 0 if that is unclear."""
    *earlier, last = moves
    if isinstance(last, Jump):
        return 0j
    origins: list[Movement]
    if isinstance(last, Step):
        origins, least_m = [move for move in earlier if isinstance(move, Step)], _STRIDE_M
    else:
        origins, least_m = [move for move in earlier[-1:] if isinstance(move, Jump)], HORIZONTAL_M
    start = next((as_complex(move.location) for move in origins if last.start_s - move.start_s < _STRIDE_S), None)
    end = as_complex(last.location)
    return end - start if start is not None and end is not None and abs(end - start) > least_m else 0j

"""Matches another location system's report to a track."""

import math
from collections.abc import Sequence

from sentient.errors import InputError
from sentient.floor.world.zones import apart_m
from sentient.generated import Occupant, Report

WITHIN_M = 1.0
"""How far from a reported place the nearest occupant may be, unless the report says otherwise."""


def check(report: Report) -> None:
    if not report.person.strip():
        raise InputError("person is empty. Give a name")
    numbers = {**vars(report.location), "time_s": report.time_s, "within_m": report.within_m}
    for name, value in numbers.items():
        if value is not None and not math.isfinite(value):
            raise InputError(f"{name} is {value}. Give a finite number")
    if report.within_m is not None and report.within_m <= 0:
        raise InputError(f"within_m is {report.within_m:g}. Give a distance above 0")


def nearest(report: Report, occupants: Sequence[Occupant]) -> Occupant | None:
    """Who of a floor's occupants is meant. On a floor that gives no place, that can only be its one occupant."""
    if len(occupants) == 1 and occupants[0].location is None:
        return occupants[0]
    distances = {one: apart_m(one.location, report.location) for one in occupants if one.location}
    near = [one for one, distance_m in distances.items() if distance_m <= (report.within_m or WITHIN_M)]
    return min(near, key=distances.__getitem__, default=None)

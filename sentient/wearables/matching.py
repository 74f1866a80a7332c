"""Finds the track on a floor whose steps keep time with a wearable's strides.

The two clocks may differ by an unknown offset, and a stride may be timed at any fixed point of its cycle. So only the
rhythm counts: the pace, its changes, and the pauses. One foot's steps must each meet a stride at one common offset,
with no stride left over between them.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import TypeVar

import numpy as np

from sentient.wearables.signal import Array

OFFSET_S = 3.0
"""The most by which the clocks may differ."""
STEPS = 24
"""A track is judged by its last so many steps."""
LEAST_STRIDES = 8
"""So many strides must meet a step."""
SCATTER_S = 0.018
"""They keep time if the root mean square of their distances from the steps is below this."""
SHARE = 0.75
"""The least share of the strides that must meet a step, and of the half of the steps that must meet a stride."""

_MEETS_S = 0.1
_RIVAL = 2.0  # What misses the limits of count and scatter by less than this factor is still a rival.

T = TypeVar("T", bound=Hashable)


@dataclass(frozen=True)
class Wearer:
    """What one wearable has felt. With no person it can only be a rival."""

    person: str | None
    strides_s: Sequence[float]


def match(wearers: Sequence[Wearer], tracks: Mapping[T, Sequence[float]]) -> dict[T, str]:
    """The person of each track, given the rising times of its steps, that clearly has one.

    It has none if another track at that time nearly fits the same wearable, or another person's wearable the track.
    """
    steps = {track: np.array(times[-STEPS:]) for track, times in tracks.items() if len(times) >= LEAST_STRIDES}
    fits = {
        (index, track): fit
        for index, one in enumerate(wearers)
        for track, times in steps.items()
        if (fit := misfit(np.array(one.strides_s), times)) < _RIVAL
    }
    clear = {pair for pair, fit in fits.items() if fit <= 1}
    for (one, track), (other, rival) in permutations(fits, 2):
        same_time = steps[track][0] < steps[rival][-1] and steps[rival][0] < steps[track][-1]
        alike = one == other or wearers[one].person == wearers[other].person is not None
        if (track == rival and not alike) or (track != rival and alike and same_time):
            clear.discard((one, track))
    return {track: person for index, track in clear if (person := wearers[index].person)}


def misfit(strides_s: Array, steps_s: Array) -> float:
    """At the best offset, the greater of scatter / SCATTER_S and LEAST_STRIDES / count. Up to 1 they keep time.

    It is infinite if there is no offset at which SHARE of both meet.
    """
    near = strides_s[(strides_s > steps_s[0] - OFFSET_S - _MEETS_S) & (strides_s < steps_s[-1] + OFFSET_S + _MEETS_S)]
    if len(near) < LEAST_STRIDES / _RIVAL:
        return np.inf
    offsets = np.arange(-OFFSET_S, OFFSET_S, _MEETS_S / 4)
    moved = near - offsets[:, None]
    errors = moved - steps_s[np.searchsorted((steps_s[1:] + steps_s[:-1]) / 2, moved)]
    met = np.abs(errors) < _MEETS_S
    count = met.sum(axis=1)
    between = ((moved > steps_s[0] - _MEETS_S) & (moved < steps_s[-1] + _MEETS_S)).sum(axis=1)
    enough = (count >= SHARE * np.maximum(between, len(steps_s) / 2)) & (count > 1)
    if not enough.any():
        return np.inf
    scatter_s = np.std(errors[enough], axis=1, where=met[enough], ddof=1)
    return float(np.maximum(scatter_s / SCATTER_S, LEAST_STRIDES / count[enough]).min())
